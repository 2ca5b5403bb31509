"""A user's modules are part of a run's identity, whether from files or from a notebook."""

import functools
import shutil
from pathlib import Path

import numpy as np
import pytest

import runner
from runner.experiment.resolve import resolve
from solver.errors import InputError
from tests.support.data import ROOT
from tests.support.sweeps import experiment, finish, start

pytestmark = pytest.mark.usefixtures("no_figures")
SEARCH = """
def search(problem, rng):
    {importing}
    for _ in range(count):
        problem.evaluate(problem.random_order(rng))
"""


def _write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def _counts(*algorithms):
    """How many schedules each scores, and its ids."""
    study = {
        "instances": [{"generate": {"activities": 12}}],
        "configs": [{"name": str(n), "algorithm": a} for n, a in enumerate(algorithms)],
    }
    runs = runner.run(study, "out", workers=0)
    return list(runs["schedules"]), list(runs["run_id"])


@pytest.mark.parametrize(
    ("helper", "importing"),
    [
        ("helpers.py", "from helpers import count"),
        ("solver.py", "import solver; count = solver.count"),
        ("kit/deep/ops.py", "import kit.deep.ops; count = kit.deep.ops.count"),
        ("kit/__init__.py", "from kit import count"),
        ("ops.py", "from .ops import count"),
        ("ops.py", "import importlib; count = importlib.import_module('ops').count"),
    ],
)
def test_helpers_of_one_name_stay_apart_and_are_tracked(helper, importing):
    for folder, count in (("v1", 2), ("v2", 3)):
        _write(
            {
                f"{folder}/algo.py": SEARCH.format(importing=importing),
                f"{folder}/{helper}": f"count = {count}",
            }
        )
    counts, ids = _counts("v1/algo.py:search", "v2/algo.py:search")
    assert counts == [2, 3]
    _write({"v1/unused.py": "count = 9", f"v2/{helper}": "count = 4"})
    counts, again = _counts("v1/algo.py:search", "v2/algo.py:search")
    assert counts == [2, 4] and again[0] == ids[0] and again[1] != ids[1]


def test_packages_with_the_same_text_and_other_helpers(monkeypatch):
    for name, count in (("v1", 2), ("v2", 3)):
        text = SEARCH.format(importing="from .ops import count")
        _write(
            {
                f"lib/{name}/__init__.py": "",
                f"lib/{name}/algo.py": text,
                f"lib/{name}/ops.py": f"count = {count}",
            }
        )
    monkeypatch.syspath_prepend("lib")
    assert _counts("v1.algo:search", "v2.algo:search")[0] == [2, 3]


def test_helpers_reached_through_sys_path():
    head = "import sys, pathlib; sys.path.append(str(pathlib.Path(__file__).parent / 'lib'))"
    head += "\nimport ops"
    for folder, count in (("v1", 2), ("v2", 3)):
        _write(
            {
                f"{folder}/algo.py": head + SEARCH.format(importing="count = ops.count"),
                f"{folder}/lib/ops.py": f"count = {count}",
            }
        )
    assert _counts("v1/algo.py:search", "v2/algo.py:search")[0] == [2, 3]


def test_a_single_file_keeps_its_released_identity_beside_namesakes_of_what_it_imports():
    text = "import random, solver\ndef search(problem, rng): "
    text += "problem.evaluate(range(14)); random.random; solver.decode\n"
    _write({"mine.py": text, "random.py": "1 / 0", "solver.py": "1 / 0"})
    plan, _ = resolve(experiment(configs='[[configs]]\nalgorithm = "mine.py:search"'), None)
    assert plan.configs[0].method_id == "0ab8271cdd136578c35d5537966da651"


def test_cached_machine_code_survives_a_renamed_folder_and_is_never_stale():
    head = "import numba\nfrom ops import amount\n"
    head += "@numba.njit(cache=True)\ndef total(): return amount()\n"
    helper = "import numba\n@numba.njit(cache=True)\ndef amount(): return {}"
    _write(
        {
            "a/mine.py": head + SEARCH.format(importing="count = total()"),
            "a/ops.py": helper.format(2),
        }
    )
    shutil.copy(ROOT / "examples/house.csv", "p.csv")

    def said(folder):
        return finish(start("solve", "p.csv", "--algorithm", f"{folder}/mine.py:search")).out

    assert "2 schedules" in said("a")
    Path("a").rename("b")
    assert "2 schedules" in said("b")
    _write({"b/ops.py": helper.format(3)})
    assert "3 schedules" in said("b")


def _notebook(**values):
    """Defines functions as a notebook's cells do."""
    cells = (
        "import numpy as np\n"
        "def amount(extra=DEFAULT): return int(np.sum(TABLE['sizes'])) + extra\n"
        + SEARCH.format(importing="count = amount()")
    )
    Path("cells.py").write_text(cells)
    namespace = {"__name__": "__main__", "DEFAULT": 0, **values}
    exec(compile(cells, str(Path("cells.py").absolute()), "exec"), namespace)
    return namespace["search"]


def test_a_notebooks_function_is_known_by_what_it_uses():
    table = {"sizes": np.array([1, 2])}
    counts, ids = _counts(
        _notebook(TABLE=table),
        _notebook(TABLE=table, UNUSED=object()),
        _notebook(TABLE={"sizes": np.array([1, 3])}),
        _notebook(TABLE=table, DEFAULT=2),
    )
    assert counts == [3, 3, 4, 5] and ids[0] == ids[1] and len(set(ids)) == 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: _notebook(TABLE={"sizes": np.random.default_rng()}),
            "TABLE is, or holds, a Generator",
        ),
        (lambda: functools.partial(_notebook(TABLE={})), "is a partial"),
    ],
)
def test_what_cannot_be_tracked_is_refused_with_the_remedy(make, message):
    with pytest.raises(InputError, match=f"{message}.*move it into a file"):
        _counts(make())

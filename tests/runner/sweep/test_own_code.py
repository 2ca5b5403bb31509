"""The modules of a function in a file are part of a run's identity, and runs do not touch."""

import random
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import runner
from runner.experiment.resolve import resolve
from solver.algorithms.annealing import Annealing
from solver.algorithms.genetic import Genetic
from solver.hosting.shipping import importing, machine_code
from tests.support.data import ROOT
from tests.support.sweeps import experiment, finish, milesweep, own_algorithm, start, write

pytestmark = pytest.mark.usefixtures("no_figures")
SEARCH = """
def search(problem, rng):
    {importing}
    for _ in range(count):
        problem.evaluate(problem.random_order(rng))
"""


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
        write(
            {
                f"{folder}/algo.py": SEARCH.format(importing=importing),
                f"{folder}/{helper}": f"count = {count}",
            }
        )
    counts, ids = _counts("v1/algo.py:search", "v2/algo.py:search")
    assert counts == [2, 3]
    write({"v1/unused.py": "count = 9", f"v2/{helper}": "count = 4"})
    counts, again = _counts("v1/algo.py:search", "v2/algo.py:search")
    assert counts == [2, 4] and again[0] == ids[0] and again[1] != ids[1]


def test_packages_with_the_same_text_and_other_helpers(monkeypatch):
    for name, count in (("v1", 2), ("v2", 3)):
        text = SEARCH.format(importing="from .ops import count")
        write(
            {
                f"lib/{name}/__init__.py": "",
                f"lib/{name}/algo.py": text,
                f"lib/{name}/ops.py": f"count = {count}",
            }
        )
    monkeypatch.syspath_prepend("lib")
    assert _counts("v1.algo:search", "v2.algo:search")[0] == [2, 3]


def test_helpers_reached_through_sys_path(monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))  # or later tests could import this `ops`
    head = "import sys, pathlib; sys.path.append(str(pathlib.Path(__file__).parent / 'lib'))"
    head += "\nimport ops"
    for folder, count in (("v1", 2), ("v2", 3)):
        write(
            {
                f"{folder}/algo.py": head + SEARCH.format(importing="count = ops.count"),
                f"{folder}/lib/ops.py": f"count = {count}",
            }
        )
    assert _counts("v1/algo.py:search", "v2/algo.py:search")[0] == [2, 3]


def test_a_single_file_keeps_its_released_identity_beside_namesakes_of_what_it_imports():
    text = "import random, solver\ndef search(problem, rng): "
    text += "problem.evaluate(range(14)); random.random; solver.decode\n"
    write({"mine.py": text, "random.py": "1 / 0", "solver.py": "1 / 0"})
    plan, _ = resolve(experiment(configs='[[configs]]\nalgorithm = "mine.py:search"'), None)
    assert plan.configs[0].method_id == "0ab8271cdd136578c35d5537966da651"


@pytest.mark.slow
def test_cached_machine_code_survives_a_renamed_folder_and_is_never_stale():
    head = "import numba\nfrom ops import amount\n"
    head += "@numba.njit(cache=True)\ndef total(): return amount()\n"
    helper = "import numba\n@numba.njit(cache=True)\ndef amount(): return {}"
    write(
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
    write({"b/ops.py": helper.format(3)})
    assert "3 schedules" in said("b")


def test_damaged_machine_code_is_compiled_again(monkeypatch):
    monkeypatch.setattr(machine_code, "folder", lambda: Path("cache").absolute())
    write({"mine.py": "import numba\n@numba.njit(cache=True)\ndef amount(): return 7"})
    code = importing.find("mine.py:amount", Path.cwd())

    def value_and_hits():
        importing.forget(importing.top_package(code, None))
        amount = importing.function_of(code)
        return amount(), amount.stats.cache_hits.total()

    assert [value_and_hits(), value_and_hits()] == [(7, 0), (7, 1)]
    (path,) = Path("cache").glob("*/*")
    whole = path.read_bytes()
    for damaged in (b"", whole[:500], whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        path.write_bytes(damaged)
        assert [value_and_hits(), value_and_hits()] == [(7, 0), (7, 1)]


@pytest.mark.parametrize("edited", ["hosting/functions/compiled_metrics.py", "model/metrics.py"])
def test_machine_code_is_not_kept_over_an_edit_to_what_it_can_embed(monkeypatch, edited):
    shutil.copytree(ROOT / "solver", "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(machine_code, "_SOLVER", Path("copy"))
    before = machine_code.folder.__wrapped__()
    assert machine_code.folder.__wrapped__() == before
    write({f"copy/{edited}": Path("copy", edited).read_text() + "# edited"})
    assert machine_code.folder.__wrapped__() != before


@pytest.mark.parametrize("decorator", ["", "@numba.njit"])
def test_the_global_generators_are_seeded_for_each_run_and_left_as_they_were(decorator):
    write(
        {
            "alg.py": "import random, numba, numpy as np\nSHIFT = random.random()\n"
            f"{decorator}\ndef search(problem, rng):\n"
            "    keys = np.random.random(len(problem.project.durations))\n"
            "    for j in range(len(keys)):\n"
            "        keys[j] += SHIFT * random.random()\n"
            "    problem.evaluate(problem.order_by(keys))\n"
        }
    )
    parts = {"instances": "[[instances]]\ngenerate = { activities = 60, resource_strength = 0.1 }"}
    parts["configs"] = '[[configs]]\nalgorithm = "alg.py:search"'
    before = random.getstate(), str(np.random.get_state())
    both = runner.run(experiment("seeds = [1, 2]", **parts), "both", workers=0)
    assert (random.getstate(), str(np.random.get_state())) == before
    finish(start("run", experiment("seeds = [2]", **parts), "--out", "alone", "--workers", 0))
    first, second, alone = map(list, [*both["starts"], *runner.load("alone")["starts"]])
    assert first != second == alone


def test_a_function_is_computed_again_when_an_algorithm_that_it_calls_is_revised(monkeypatch):
    calling = own_algorithm("solver.solve(problem.project, 'sa')", "calling", "import solver")
    experiment("", configs=calling + own_algorithm("'sa'", "other"))

    def said():
        return milesweep("run", "e.toml", "--out", "out", "--workers", 0).err

    assert "warning" not in said()
    monkeypatch.setattr(Genetic, "revision", 2)
    assert "0 to compute" in said()
    monkeypatch.setattr(Annealing, "revision", 2)
    words = said()
    assert "2 to compute" in words and "it calls sa, which went from revision 1 to 2" in words
    own_algorithm("solver.solve(problem.project, 'GA'.lower())", "calling", "import solver")
    assert "calls 'ga' without naming it" in said()


def test_a_users_logging_does_not_let_the_libraries_talk():
    logging_all = "import logging; logging.basicConfig(level=logging.DEBUG)"
    experiment("", configs=own_algorithm("pass", before=logging_all))
    said = finish(start("run", "e.toml", "--workers", 0))
    assert said.code == 0 and len(said.err.splitlines()) < 6, said.err

"""A function that is passed as an object runs as it is, and is known by all that it reaches."""

import importlib
import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import runner
import solver
from solver.errors import InputError, MilesweepWarning
from solver.hosting.shipping.pickling import pickled
from tests.support.data import copy_case
from tests.support.projects import generated
from tests.support.sweeps import write

pytestmark = pytest.mark.usefixtures("no_figures")
SEARCH = """
def search(problem, rng):
    for _ in range(amount()):
        problem.evaluate(problem.random_order(rng))
"""
IMPORTS = "import collections, dataclasses, enum, functools, logging, numba, numpy as np, threading"
# Each makes `amount()` give 3, and 4 once the 3 in it is changed.
CELLS = {
    "array": "T = {'a': np.array([0, 3])}\ndef amount(): return int(np.sum(T['a']))",
    "default": "def amount(n=3): return n",
    "closure": "amount = (lambda n: lambda: n)(3)",
    "partial": "amount = functools.partial(max, 1, 3)",
    "set": "S = {'a', 'b', 'c', ('d', 3)}\ndef amount(): return max(s[-1] for s in S if s[1:])",
    "dataclass": "@dataclasses.dataclass\nclass C:\n    n: int = 3\ndef amount(): return C().n",
    "method": "class C:\n    @property\n    def n(self): return N\nN = 3\nc = C()\n"
    "def amount(): return c.n",
    "enum": "class E(enum.Enum):\n    A = 3\ndef amount(): return E.A.value",
    "namedtuple": "P = collections.namedtuple('P', 'n')\np = P(3)\ndef amount(): return p.n",
    "logger": "log = logging.getLogger('a')\ndef amount(): log.info('x'); return 3",
    "cached": "@functools.cache\ndef amount(n=3): return n and 1 + amount(n - 1)",
    "handler": "def amount():\n    try: 1 / 0\n    except ZeroDivisionError: return 3",
    "signature": "@numba.njit('int64(float64)')\ndef cut(x): return x\n"
    "def amount(): return int(2 * cut(3.9)) // 2 + int(cut(0.9) * 9)",
    "cached_property": "class C:\n    @functools.cached_property\n    def n(self): return 3\n"
    "def amount(): return C().n",
    "singledispatch": "@functools.singledispatch\ndef f(x): return 0\n"
    "@f.register\ndef _(x: int): return 3 + f('')\ndef amount(): return f(1)",
    "singledispatchmethod": "class C:\n    @functools.singledispatchmethod\n    def f(self, x): 0\n"
    "    @f.register\n    def _(self, x: int): return 3\ndef amount(): return C().f(1)",
    "abstract": "import abc\nclass A(abc.ABC):\n    n: int = 3\n    @abc.abstractmethod\n"
    "    def f(self) -> int: ...\nclass B(A):\n    def f(self): return self.n\n"
    "def amount(): return B().f() * len(A.__annotations__)",
    "inner_class": "def amount():\n    class C:\n        n: int = 3\n    return C.n",
}
COMPILED_CELLS = {
    "vectorize": "@numba.vectorize\ndef f(x): return x + N\nN = 3\ndef amount(): return f(0)",
    "typed_vectorize": "N = 3\n@numba.vectorize(['int64(float64)'])\ndef f(x): return x + N\n"
    "def amount(): return f(0.5)",
    "register_jitable": "@numba.extending.register_jitable\ndef f(): return 3\n"
    "@numba.njit\ndef amount(): return f()",
    "overload": "def f(): ...\n@numba.extending.overload(f)\ndef _(): return lambda: 3\n"
    "@numba.njit\ndef amount(): return f()",
    "jitclass": "from numba.experimental import jitclass\n@jitclass\nclass A:\n    n: int\n"
    "    def __init__(self): self.n = 3\n    def new(self): return A()\n"
    "@jitclass\nclass B:\n    a: A\n    def __init__(self): self.a = A().new()\n"
    "def amount(): return B().a.n",
}
# Each of these is valid from the version of Python that it is listed under.
NEWER_CELLS = {
    (3, 12): {
        "alias": "type Tree[T] = list[Tree[T]] | T\ntype Lost = Missing\n"
        "def amount(a: Tree[int] = 3, b: Lost = 0): return a * len([Tree[int].__value__])",
        "generic": "class C[T]:\n    def f[U](self, n: U) -> U: return n\n"
        "def amount(): return C[int]().f(3)",
    },
    (3, 14): {
        "type_checking": "@dataclasses.dataclass\nclass C:\n    n: list[Missing] = 3\n"
        "    def f(self) -> Missing: return self.n\ndef amount(_: Missing = 0): return C().f()",
    },
}
for version, cells in NEWER_CELLS.items():
    CELLS |= cells if sys.version_info >= version else {}


def _notebook(*cells):
    """Runs cells as a notebook does, and returns what they define."""
    namespace = {"__name__": "__main__"}
    for cell in (IMPORTS, *cells, SEARCH):
        exec(cell, namespace)
    return namespace


def _run(*functions):
    configs = [{"name": str(n), "algorithm": f} for n, f in enumerate(functions)]
    study = {"instances": [{"generate": {"activities": 12}}], "configs": configs}
    return runner.run(study, "out", workers=0)


@pytest.fixture
def importable(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    for name in [name for name in sys.modules if name.startswith("kit")]:
        del sys.modules[name]


@pytest.mark.parametrize(
    "cell",
    [pytest.param(cell, id=name) for name, cell in CELLS.items()]
    + [pytest.param(c, id=name, marks=pytest.mark.slow) for name, c in COMPILED_CELLS.items()],
)
def test_it_runs_as_written_and_any_change_is_another_run(cell):
    notebooks = _notebook(cell), _notebook("UNUSED = threading.Lock()", "\n\n" + cell)
    runs = _run(*(n["search"] for n in notebooks), _notebook(cell.replace("3", "4"))["search"])
    assert list(runs["schedules"]) == [3, 3, 4]
    assert runs["run_id"][0] == runs["run_id"][1] != runs["run_id"][2]
    solver.solve(generated(12), notebooks[0]["search"])
    assert _run(notebooks[0]["search"])["run_id"][0] == runs["run_id"][0]


def test_the_digest_is_the_same_in_any_process_and_however_the_cells_are_cut():
    cells = [cell for cell in (CELLS | COMPILED_CELLS).values() if "int64" not in cell]
    code = (
        "from solver.hosting.shipping.pickling import pickled\n"
        f"for cell in {cells!r}:\n"
        f"    exec({IMPORTS!r} + '\\n' + cell + {SEARCH!r}, found := {{'__name__': '__main__'}})\n"
        "    print(pickled(found['search']).digest)"
    )
    here = [pickled(_notebook(cell)["search"]).digest for cell in cells]
    for seed in ("1", "2"):
        variables = os.environ | {"PYTHONHASHSEED": seed}
        said = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
        assert said.split() == here


@pytest.mark.parametrize(
    ("python", "reason"),
    [("3.9.1", "differs between Python 3.9 and 3."), ("{}.{}.99", "its code or its files changed")],
)
def test_another_python_is_given_as_the_reason_to_compute_again(python, reason, capsys):
    _run(_notebook("def amount(): return 3")["search"])
    plan = json.loads(Path("out/experiment.json").read_text())
    plan["versions"]["python"] = python.format(*sys.version_info)
    Path("out/experiment.json").write_text(json.dumps(plan))
    _run(_notebook("def amount(): return 4")["search"])
    assert reason in " ".join(capsys.readouterr().err.split())


def test_breaking_a_line_keeps_the_digest():
    cell = "def amount(a=1, b=2): return max(a,{}b)"
    assert len({pickled(_notebook(cell.format(gap))["search"]).digest for gap in " \n"}) == 1


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_a_search_may_name_a_type_that_is_imported_only_for_checking():
    text = SEARCH.replace("problem, rng", "problem: Problem, rng") + "def amount(): return 3"
    write({"alg.py": text})
    exec(text, namespace := {"__name__": "__main__"})
    assert list(_run("alg.py:search", namespace["search"])["schedules"]) == [3, 3]


def test_changed_modules_compared_functions_classes_and_partials():
    copy_case("algorithms/notebook")
    said = subprocess.check_output([sys.executable, "notebook.py"], text=True)
    assert said.splitlines() == ["40 40", "21 21", "7 7", "5 5"]


def test_a_scripts_other_variables_play_no_part_whatever_their_names():
    write(
        {
            "script.py": f"{IMPORTS}, time\nfrom solver.hosting.shipping.pickling import pickled\n"
            f"{SEARCH}\ndef amount(): return getattr(np, 'ndim')([1])\n"
            "print(pickled(search).digest)\n"
            "rng, problem, evaluate = np.random.default_rng(), time.time(), threading.Lock()\n"
            "print(pickled(search).digest)"
        }
    )
    before, after = subprocess.check_output([sys.executable, "script.py"], text=True).split()
    assert before == after


def test_the_users_own_objects_are_left_as_they_were():
    found = _notebook(CELLS["method"], "SEEN = []\ndef amount(): SEEN.append(1); return c.n")
    _run(found["search"])
    found["N"] = 5
    assert (found["SEEN"], found["c"].n) == ([], 5)
    assert list(_run(found["search"])["schedules"]) == [5]


def test_compiled_code_is_not_stale_when_a_global_has_changed():
    found = _notebook("N = 3\n@numba.njit\ndef amount(): return N")
    found["amount"]()
    found["N"] = 4
    assert list(_run(found["search"])["schedules"]) == [4]


@pytest.mark.usefixtures("importable")
def test_modules_travel_as_they_are_in_memory_even_if_imported_inside():
    ops = "import time\nLOADED = time.time()\nN = 2\ndef get():\n    from . import more\n"
    write({"kit/ops.py": f"{ops}    return N + more.M", "kit/more.py": "M = 1"})
    found = _notebook(
        "def amount():\n    import kit.ops\n    kit.ops.N *= 2\n    return kit.ops.get()"
    )
    first = _run(found["search"])
    sys.modules["kit.ops"].LOADED = 0
    assert _run(found["search"])["run_id"][0] == first["run_id"][0]
    sys.modules["kit.more"].M = 3
    assert (first["schedules"][0], _run(found["search"])["schedules"][0]) == (5, 7)


@pytest.mark.usefixtures("importable")
def test_a_module_may_become_a_package_without_an_init_file():
    write({"kit.py": ""})
    pickled(_notebook("import kit", "def amount(): return 1")["search"])
    del sys.modules["kit"]
    Path("kit.py").unlink()
    write({"kit/ops.py": "def amount():\n    return 2\n"})
    importlib.invalidate_caches()
    sources = pickled(_notebook("from kit.ops import amount")["search"]).sources
    assert list(sources.values()) == ["def amount():\n    return 2\n"]


@pytest.mark.usefixtures("importable")
def test_a_module_that_cannot_be_pickled_travels_as_source():
    text = "import threading\nLOCK = threading.Lock()\ndef amount():\n    with LOCK: return {}"
    write({"kit.py": text.format(2)})
    search = _notebook("from kit import amount")["search"]
    for count in (2, 3):
        write({"kit.py": text.format(count)})
        with pytest.warns(MilesweepWarning, match="LOCK is, or holds, a lock, so kit will be"):
            assert list(_run(search)["schedules"]) == [count]


def test_methods_of_the_global_generators_are_seeded_too():
    cell = "from random import randint\nfrom numpy.random import rand\n"
    search = _notebook(cell + "def amount(): return randint(1, 999) + int(999 * rand())")["search"]
    first = _run(search)
    np.random.seed(5)
    random.seed(5)
    shutil.rmtree("out")
    assert _run(search)[["run_id", "schedules"]].equals(first[["run_id", "schedules"]])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("T = {'a': np.random.default_rng()}\ndef amount(): T", "T is, or holds, a Generator"),
        ("L = [threading.Lock()]\ndef amount(): L", "L is, or holds, a lock"),
        ("def amount(): return globals()['N']", "amount calls globals"),
    ],
)
def test_what_cannot_be_tracked_is_refused_with_the_remedy(cell, message):
    with pytest.raises(InputError, match=f"{message}.*move it into a file"):
        _run(_notebook(cell)["search"])

"""`reproduce` computes a sample again from the folder alone."""

import json
import os
import shutil
from pathlib import Path

import pytest

import runner
from solver.hosting.named import ALGORITHMS
from tests.support.data import ROOT
from tests.support.sweeps import INSTANCES, experiment, milesweep, own_algorithm, write

SEARCH = (
    "def search(problem, rng):\n    while True:\n        problem.evaluate(draw(problem, rng))\n"
)
DRAW = "def draw(problem, rng):\n    return problem.random_order(rng)\n"


def _run(*arguments, **options):
    return runner.run(experiment(*arguments, **options), "out", workers=0, report=False)


def _reproduce(*options, folder="out"):
    return milesweep("reproduce", folder, "--workers", 0, *options)


def _contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize("head", ['objective = "makespan"', "weights = [9, 3, 2, 1]"])
def test_built_in_runs_reproduce_under_their_own_objective_and_nothing_is_changed(head):
    _run(f"seeds = [1, 2]\n{head}")
    os.remove("e.toml")
    before, said = _contents("out"), _reproduce("--sample", 3)
    assert said.code == 0 and "ga: 3 of 3 runs reproduced" in said.out
    assert said.out.endswith("Computed 9 runs again: all the same.\n")
    assert _contents("out") == before


def test_functions_are_named_and_rebuilt_from_the_stored_source():
    write(
        {
            "lab/algos/deep.py": f"from tools import draw\n{SEARCH}",
            "lab/tools.py": DRAW,
            "lab/pack/__init__.py": "from .inner import search\n",
            "lab/pack/inner.py": f"from .moves import draw\n{SEARCH}",
            "lab/pack/moves.py": DRAW,
            "lab/alone.py": DRAW + SEARCH,
            "lab/pair.py": f"import tools\ndraw = tools.draw\n{SEARCH}",
            "above.py": f"from tools import draw\n\n{SEARCH}",
            "full.py": f"{DRAW}\n{SEARCH}",
        }
    )
    places = ["algos/deep.py", "pack", "pack.inner", "alone", "pair", "../above.py"]
    algorithms = [f"{place}:search" for place in [*places, os.path.abspath("full.py")]]
    _run("", configs=f"[[configs]]\nalgorithm = {algorithms}", path="lab/e.toml", steps=5)
    shutil.rmtree("lab")
    write(dict.fromkeys(["above.py", "full.py"], "raise SystemExit"))
    said = _reproduce()
    assert (said.code, said.out.splitlines()[-1]) == (0, "Computed 14 runs again: all the same.")
    assert "running algos/deep.py:search from the folder's copy of algos/deep.py" in said.err
    assert "runs the Python code that the folder holds" in " ".join(
        _reproduce("--help").out.split()
    )


def test_a_run_that_differs_or_fails_is_named(monkeypatch):
    monkeypatch.setenv("DRAWS", "0")
    body = "problem.evaluate(problem.random_order(rng)); rng.random(int(os.environ['DRAWS']))"
    _run(configs=own_algorithm(body), steps=3)
    assert _reproduce().code == 0
    monkeypatch.setenv("DRAWS", "50")
    said = _reproduce()
    assert said.code == 1 and "did not reproduce" in said.out and "mine, seed" in said.out
    monkeypatch.delenv("DRAWS")
    said = _reproduce()
    assert said.code == 1 and "0 of 4 runs" in said.out and "it failed: KeyError" in said.out


def test_what_the_folder_lacks_comes_from_the_experiment():
    write({"table.txt": "1"})
    _run(configs=own_algorithm("open('table.txt').close()") + 'files = ["table.txt"]', steps=3)
    said = _reproduce()
    assert said.code == 2 and "--experiment FILE" in said.out and "No run was computed" in said.out
    assert "Computed 4 runs again: all the same" in _reproduce("--experiment", "e.toml").out
    write({"table.txt": "2"})
    said = _reproduce("--experiment", "e.toml")
    assert said.code == 2 and "no configuration with the same code" in said.out


def test_timed_runs_and_other_revisions_are_passed_over(monkeypatch):
    configs = '[[configs]]\nalgorithm = ["ga", "sa"]\n[[configs]]\nalgorithm = "random"\n'
    _run("", INSTANCES, configs + "budget = { seconds = 0.002 }")
    stored = ALGORITHMS["ga"].revision
    monkeypatch.setattr(ALGORITHMS["ga"], "revision", stored + 1)
    said = _reproduce()
    assert said.code == 0 and "random: passed over, as a run with a budget in seconds" in said.out
    assert f"revision {stored} of ga, and this Milesweep has revision {stored + 1}" in said.out
    assert "Computed 2 runs again: all the same. Passed over: 2 configurations." in said.out


@pytest.mark.parametrize("fixture", ["format-1", "format-2/results", "chance-6313a80/results"])
def test_released_folders_reproduce(fixture):
    said = _reproduce("--sample", 2, folder=ROOT / "tests/fixtures" / fixture)
    assert said.code == 0 and said.out.endswith("all the same.\n")


def test_a_released_study_reproduces_but_for_its_program_of_another_revision():
    said = _reproduce("--sample", 1, folder=ROOT / "tests/fixtures/study-ee1c199/results")
    assert said.code == 0 and "its rows come from revision 1 of command" in said.out
    assert said.out.endswith("Computed 4 runs again: all the same. Passed over: 1 configuration.\n")


def test_a_stored_source_is_never_written_outside_the_scratch_folder(tmp_path):
    _run("", configs=own_algorithm("pass"), steps=3)
    plan = json.loads(Path("out/experiment.json").read_text())
    plan["configs"][0]["sources"][str(tmp_path / "elsewhere.py")] = ""
    Path("out/experiment.json").write_text(json.dumps(plan))
    assert "cannot be unpacked" in _reproduce().out and not Path("elsewhere.py").exists()
    assert _reproduce("--sample", 0).code == 2

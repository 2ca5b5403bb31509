"""A function may use a `multiprocessing` pool, however its processes are started."""

import subprocess
import sys

import pytest

import runner
from tests.support.sweeps import ONE_INSTANCE, experiment, finish, start, write

pytestmark = pytest.mark.slow
SEARCH = """
import dataclasses, multiprocessing, pathlib, solver
import helper

@dataclasses.dataclass
class Count:
    value: int

def doubled(count):
    return Count(helper.FACTOR * count.value)

def decoded(project):
    return solver.decode(project, project.topological_order).makespan

def search(problem, rng, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        count = pool.apply_async(doubled, [Count(3)]).get(100)
        try:
            pool.apply(decoded, [problem.project])
        except ValueError as error:
            problem.record(refused="in another process" in str(error))
    for _ in range(count.value):
        problem.evaluate(problem.random_order(rng))
"""
METHODS = ["fork", "forkserver", "spawn"]


def test_from_a_file_through_ray():
    write({"code/alg.py": SEARCH, "code/helper.py": "FACTOR = 2", "solver.py": "1 / 0"})
    configs = f'[[configs]]\nalgorithm = "code/alg.py:search"\nmethod = {METHODS}'
    experiment("", ONE_INSTANCE, configs)
    said = finish(start("run", "e.toml", "--out", "out", "--workers", 1))
    assert said.code == 0 and "warning" not in said.err, said.err
    runs = runner.load("out")
    assert list(runs["schedules"]) == [6] * 3 and list(runs["metric_refused"]) == [1] * 3


def test_from_a_script_without_a_guard_whose_module_was_changed_in_memory():
    script = f"""{SEARCH}
import runner, runner.report.figures.catalogue as figures
figures.drawings = lambda *_: []
helper.FACTOR = 3
config = {{"algorithm": search, "method": {METHODS}}}
study = {{"instances": [{{"generate": {{"activities": 12}}}}], "configs": [config]}}
print(*runner.run(study, "out", workers=0)["schedules"])
"""
    write({"script.py": script, "helper.py": "FACTOR = 2"})
    printed = subprocess.check_output([sys.executable, "script.py"], text=True, timeout=180)
    assert printed == "9 9 9\n"


def test_from_a_file_that_solve_is_given():
    write({"code/alg.py": SEARCH, "code/helper.py": "FACTOR = 2"})
    code = (
        "import solver; project = solver.Project([1], [[]], [], [[]])\n"
        "print(solver.solve(project, 'code/alg.py:search', method='spawn').schedules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=180) == "6\n"

"""A function's run is charged for what it uses, and for nothing of ours."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import runner
import solver
from solver.hosting.functions import children
from solver.hosting.registry import configure
from solver.model.budget import Budget
from tests.support.clusters import needs_proc
from tests.support.data import copy_case
from tests.support.projects import generated
from tests.support.sweeps import ONE_INSTANCE, experiment, milesweep, own_algorithm, write

pytestmark = pytest.mark.usefixtures("no_figures")


def _run(workers=0):
    return milesweep("run", "e.toml", "--out", "out", "--workers", workers)


def test_scenarios_count_and_the_budget_ends_the_search():
    copy_case("algorithms/uncounted-stress")
    assert _run().code == 0
    # One list on 32 training scenarios, and one test of 200. The next test would pass 320.
    assert list(runner.load("out")["schedules"]) == [232] * 4


@pytest.mark.parametrize(("budget", "tests", "spent"), [(30, 3, 30), (29, 2, 20), (9, 0, 1)])
def test_a_search_that_only_stresses(budget, tests, spent):
    project, seen = generated(12), []
    starts = solver.solve(project, "rule", objective="makespan").starts

    def search(problem, rng):
        while True:
            solver.stress(generated(13), solver.decode(generated(13), range(15)).starts)
            seen.append(solver.stress(problem.project, starts, scenarios=10))

    result = solver.solve(project, search, objective="makespan", schedules=budget)
    assert (len(seen), result.schedules, result.starts) == (tests, spent, starts)


@pytest.mark.parametrize(("budget", "returns", "spent"), [(100, 2, 82), (60, 1, 42)])
def test_the_test_scenarios_of_a_solve_count(budget, returns, spent):
    options, seen = {"scenarios": 40, "training": 1}, []

    def search(problem, rng):
        for _ in range(2):
            seen.append(
                solver.solve(problem.project, "rule", objective="chance", uncertainty=options)
            )

    result = solver.solve(generated(12), search, schedules=budget)
    assert (len(seen), result.schedules) == (returns, spent)


def test_rows_from_before_test_scenarios_counted_are_computed_again():
    def revision(objective):
        write({"a.py": f"import solver\ndef f(p, r): solver.solve(p, objective={objective!r})"})
        return configure("a.py:f", {}, Budget(schedules=1)).portable().revision

    assert revision("chance") == revision("expected-makespan") == revision("makespan") + 1


def _random_lists(problem, rng):
    while True:
        problem.evaluate(problem.random_order(rng))


def test_what_the_objective_calls_is_not_charged_to_the_search():
    project = generated(12)

    @solver.objective("minimize")
    def delay(schedule):
        solver.decode(project, project.topological_order)
        return solver.stress(project, schedule.starts, scenarios=5).mean_makespan

    values = []

    def search(problem, rng):
        while True:
            values.append(problem.evaluate(problem.random_order(rng)))

    result = solver.solve(project, search, objective=delay, schedules=20)
    assert (len(values), result.schedules, result.value) == (20, 20, min(values))

    def wrapper(problem, rng):
        solver.decode(problem.project, project.topological_order, objective=delay)
        solver.solve(problem.project, "random", objective=delay, schedules=10)

    assert solver.solve(project, wrapper, objective=delay, schedules=20).schedules == 11


def test_a_run_that_an_objective_starts_pays_for_its_own_calls():
    project = generated(12)

    def decode_thrice(problem, rng):
        for _ in range(3):
            solver.decode(project, project.topological_order)

    @solver.objective("minimize")
    def spent_inside(schedule):
        return solver.solve(project, decode_thrice, objective="makespan").schedules

    result = solver.solve(project, _random_lists, objective=spent_inside, schedules=2)
    assert (result.value, result.schedules) == (3, 2)


def test_threads_that_solve_at_once_cannot_overspend():
    all_began = threading.Barrier(3)

    def inner(problem, rng):
        all_began.wait()
        _random_lists(problem, rng)

    def search(problem, rng):
        project = problem.project
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(lambda _: solver.solve(project, inner, schedules=20), range(3)))

    assert solver.solve(generated(12), search, schedules=50).schedules == 40


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_sigterm_ends_a_forked_child_at_once(workers):
    def search(problem, rng):
        problem.evaluate(problem.random_order(rng))
        if not (child := os.fork()):
            try:
                signal.raise_signal(signal.SIGTERM)
            finally:
                os._exit(0)
        problem.record(code=os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))

    keys = {"instances": [{"generate": {"activities": 12}}], "configs": [{"algorithm": search}]}
    runs = runner.run(keys, "out", workers=workers, report=False)
    assert set(runs["metric_code"]) == {-signal.SIGTERM}


@pytest.mark.slow
def test_a_sweep_installs_no_audit_hook_which_would_slow_deepcopy():
    experiment("", ONE_INSTANCE, own_algorithm("pass"), steps=1)
    code = "import sys; del sys.addaudithook; import runner; runner.run('e.toml', 'out', workers=0)"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert len(runner.load("out")) == 1


# Its compilation waits without working, as on a busy machine, and keeps 60 MB.
SLOW_TO_COMPILE = """
from numba.core.compiler_lock import global_compiler_lock
KEPT = []
def compile_and_work():
    with global_compiler_lock:
        time.sleep(0.3)
        KEPT.append(b"x" * 60 * 2**20)
    began = time.thread_time()
    while time.thread_time() < began + 0.1:
        pass
"""


@needs_proc
def test_compiling_costs_a_run_neither_time_nor_memory_and_takes_none_of_its_work_away():
    configs = own_algorithm("compile_and_work()", before=SLOW_TO_COMPILE)
    experiment("memory_limit_mb = 40", ONE_INSTANCE, configs, steps=1)
    assert _run().code == 0
    (row,) = runner.load("out").itertuples()
    assert 0.099 <= row.cpu_seconds < 0.2 and row.peak_memory_mb < 20


KEPT_POOL = """
import functools, multiprocessing
@functools.cache
def pool():
    return multiprocessing.get_context("fork").Pool(1)
HELD = []
def work(mb):
    HELD.append(b"x" * mb * 2**20)
    began = time.process_time()
    while time.process_time() < began + 0.25:
        pass
"""


@pytest.fixture(autouse=True)
def _no_pool_is_left():
    yield
    children.end_all()


@needs_proc
@pytest.mark.slow
@pytest.mark.parametrize("workers", [0, 1])
def test_kept_memory_helps_no_retry_and_a_kept_pool_is_counted_in_every_run(workers):
    copy_case("algorithms/kept-memory")
    write({"alg.py": Path("alg.py").read_text().replace("0.005", "0.001")})
    configs = '[[configs]]\nname = "cached"\nalgorithm = "alg.py:search"\n'
    configs += own_algorithm("pool().apply(work, [36])", "pooled", KEPT_POOL) + own_algorithm(
        "pass"
    )
    experiment("seeds = [1, 2, 3]\nmemory_limit_mb = 100", ONE_INSTANCE, configs, steps=1)
    said = _run(workers)
    assert said.code == 1 and "passed memory_limit_mb" in said.err
    runs = runner.load("out").set_index("config")
    assert sorted(runs.index) == 3 * ["mine"] + 3 * ["pooled"]
    assert runs["cpu_seconds"]["pooled"].between(0.2, 0.6).all()
    assert runs["cpu_seconds"]["mine"].max() < 0.1 and runs["peak_memory_mb"]["mine"].max() < 30
    assert runs["peak_memory_mb"]["pooled"].between(34, 100).all()


@needs_proc
@pytest.mark.slow
def test_what_a_kept_pool_holds_counts_and_past_the_limit_it_is_replaced():
    pooled = own_algorithm("pool().apply(work, [60])", "pooled", KEPT_POOL)
    experiment("seeds = [1, 2, 3]\nmemory_limit_mb = 170", ONE_INSTANCE, pooled, steps=1)
    assert _run().code == 0
    # The third run finds 120 MB in the pool, and so passes the limit. Its retry has a new pool.
    first, second, third = sorted(runner.load("out")["peak_memory_mb"])
    assert 55 < first <= second < 110 < third < 170

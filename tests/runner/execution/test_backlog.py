import numpy as np
import pytest

from runner.errors import Failure
from runner.execution.backlog import ATTEMPTS, Backlog
from runner.execution.node_health import NodeHealth
from runner.execution.work import ShardResult, Update
from runner.experiment.resolve import resolve
from runner.sweep.driver import work_for
from tests.support.sweeps import CONFIGS, experiment, own_algorithm


def _backlog(*nodes, **parts):
    plan, problems = resolve(experiment(f"seeds = {list(range(50))}", **parts), None)
    runs, nodes = (
        np.arange(len(plan)),
        NodeHealth({node: node.upper() for node in nodes}, set(nodes)),
    )
    return Backlog(work_for(plan, problems, runs, None), runs, nodes), nodes


def _drain(backlog, turns, fails):
    """Nodes take shards in the given turns. Returns the update, and every (node, run) tried."""
    update, tried = Update(), []
    while backlog.unsettled:
        backlog.review(update)
        for node in turns:
            if shard := backlog.assign(node, 2):
                tried += [(node, run) for run in shard.runs]
                errors = {
                    at: Failure("broke") for at, run in enumerate(shard.runs) if fails(node, run)
                }
                backlog.settle(
                    node, shard.runs, ShardResult([0.001] * len(shard.runs), errors), update
                )
    return update, tried


def test_a_run_that_kills_its_shard_fails_alone():
    (backlog, _), update, crashes = _backlog("a"), Update(), []
    while backlog.unsettled:
        runs = backlog.assign("a", 2).runs
        if 20 in runs:
            crashes.append(len(runs))
            backlog.lost("a", runs, Failure("crashed", "last words"), update)
        else:
            backlog.settle("a", runs, ShardResult([0.001] * min(len(runs), 7)), update)
    assert crashes[0] > 1 and crashes[1:] == [1] * ATTEMPTS
    assert (update.failures, sorted(update.done)) == (
        {20: Failure("crashed (on A)", "last words")},
        [*range(20), *range(21, 300)],
    )


@pytest.mark.parametrize(("seconds", "size"), [(0.03, 26), (5.0, 1)])
@pytest.mark.parametrize("own", [False, True])
def test_shards_are_sized_by_the_measured_pace(seconds, size, own):
    backlog, _ = _backlog("a", configs=own_algorithm("pass") * own + CONFIGS)
    first = backlog.assign("a", 1).runs
    backlog.settle("a", first, ShardResult([seconds]), Update())
    assert (len(first), len(backlog.assign("a", 1).runs)) == (1, size)


def test_sick_nodes_that_fail_fastest_spoil_nothing_and_are_retired():
    backlog, nodes = _backlog("sick1", "sick2", "sick3", "well")
    turns = ["sick1", "sick2", "sick3"] * 5 + ["well"]
    update, tried = _drain(backlog, turns, lambda node, _: node != "well")
    assert (update.failures, sorted(update.done)) == ({}, list(range(300)))
    assert sorted(warning.partition(" is retired")[0] for warning in nodes.warnings) == [
        "SICK1",
        "SICK2",
        "SICK3",
    ]
    assert len(set(tried)) == len(tried)


def test_a_run_that_fails_everywhere_retires_no_node():
    backlog, nodes = _backlog("a", "b")
    update, tried = _drain(backlog, "ab", lambda _, run: run < 50)
    assert (update.failures, nodes.barred) == (
        dict.fromkeys(range(50), Failure("broke (on A and B)")),
        {},
    )
    assert sum(run == 7 for _, run in tried) == ATTEMPTS


def test_what_no_node_is_able_to_run_fails_and_the_rest_goes_on():
    backlog, nodes = _backlog("a", configs=own_algorithm("pass", before="import scipy") + CONFIGS)
    nodes.bar("a", [needs for needs in backlog.all_needs if needs.packages], "lacks scipy")
    update, _ = _drain(backlog, "a", lambda *_: False)
    assert (set(update.failures.values()), len(update.done)) == (
        {Failure("no node can run it: A lacks scipy")},
        300,
    )


def test_runs_are_grouped_by_the_cores_that_they_use():
    pytest.importorskip("ortools")
    configs = '[[configs]]\nalgorithm = "cp-sat"\nthreads = [1, 2]'
    plan, problems = resolve(experiment("budget = { seconds = 1 }", configs=configs), None)
    assert work_for(plan, problems, np.arange(4), None).cores() == [1, 2]
    assert work_for(plan, problems, np.array([1, 3]), None).cores() == [2]

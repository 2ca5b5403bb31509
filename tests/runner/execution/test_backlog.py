import numpy as np
import pytest

from runner.execution.backlog import ATTEMPTS, Backlog
from runner.execution.work import News, Work
from runner.execution.worker import Outcome
from runner.experiment.resolve import resolve
from tests.support.sweeps import experiment


def _backlog():
    plan, _ = resolve(experiment(f"seeds = {list(range(50))}"), None)
    return Backlog(plan, np.arange(len(plan)))


def test_a_run_that_kills_its_shard_fails_alone():
    backlog, news, crashes = _backlog(), News(), []
    while backlog.unsettled:
        shard = backlog.next_shard(2)
        if 20 in shard:
            crashes.append(len(shard))
            backlog.lost(shard, "crashed", news)
        else:
            backlog.settle(shard, [Outcome(0.001, {})] * min(len(shard), 7), news)
    assert crashes[0] > 1 and crashes[1:] == [1] * ATTEMPTS
    assert (news.failures, sorted(news.rows)) == ({20: "crashed"}, [*range(20), *range(21, 300)])


@pytest.mark.parametrize(("seconds", "size"), [(0.03, 26), (5.0, 1)])
def test_shards_are_sized_by_the_measured_pace(seconds, size):
    backlog = _backlog()
    first = backlog.next_shard(1)
    backlog.settle(first, [Outcome(seconds, {})], News())
    assert (len(first), len(backlog.next_shard(1))) == (1, size)


def test_runs_are_grouped_by_the_cores_that_they_use():
    pytest.importorskip("ortools")
    configs = '[[configs]]\nalgorithm = "cp-sat"\nthreads = [1, 2]'
    plan, problems = resolve(experiment("budget = { seconds = 1 }", configs=configs), None)
    groups = Work(plan, problems, np.arange(4)).by_threads()
    assert {threads: list(runs) for threads, runs in groups.items()} == {1: [0, 2], 2: [1, 3]}

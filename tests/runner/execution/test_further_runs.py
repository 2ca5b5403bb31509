"""Work that grows as its results arrive."""

from contextlib import closing

import numpy as np
import pytest

from runner.execution import in_process
from runner.execution.on_ray import cluster
from runner.execution.work import FurtherRuns
from runner.experiment.resolve import resolve
from runner.sweep.driver import work_for
from tests.support.sweeps import experiment


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_each_result_can_ask_for_a_further_run_until_none_is_to_come(workers):
    plan, problems = resolve(experiment("seeds = [1]"), None)
    work, seeds, set_ups = work_for(plan, problems, np.arange(1), workers), [], []
    work.to_come = {0: 10}
    with closing(cluster.execute(work, None) if workers else in_process.execute(work)) as updates:
        for update in updates:
            set_ups += update.set_ups
            for seed in (seed for rows in update.rows for seed in rows["seed"]):
                seeds.append(seed)
                count = int(seed < 6)  # so the work ends with fewer runs than were foreseen
                zeros, to_come = np.zeros(count, int), {0: (10 - seed) * count}
                work.add(FurtherRuns(zeros, zeros, zeros + seed + 1, to_come))
    assert seeds == [1, 2, 3, 4, 5, 6]
    assert 1 <= len(set_ups) <= max(workers, 1)  # no worker was started anew

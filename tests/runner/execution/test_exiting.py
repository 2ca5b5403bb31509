"""A worker exits after its sweep, even if a function has kept a pool in it."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.clusters import is_alive, needs_proc
from tests.support.sweeps import ONE_INSTANCE, experiment, milesweep, own_algorithm, wait_until

pytestmark = needs_proc

STUCK_AT_EXIT = """
import multiprocessing, subprocess
from runner.execution.on_ray.exiting import limit_the_exit

limit_the_exit(0.1)
pool = multiprocessing.get_context("fork").Pool(1)
pool._inqueue._rlock.acquire(block=False)  # Either we hold the lock, or the idle worker does.
print(subprocess.Popen(["sleep", "100"], stdout=subprocess.DEVNULL).pid, flush=True)
multiprocessing.active_children()[0].kill()
"""
KEPT_POOL = """
import functools, multiprocessing
@functools.cache
def pool():
    return multiprocessing.get_context("fork").Pool(1)
"""


def test_a_process_that_hangs_at_exit_is_killed_with_its_children():
    ended = subprocess.run(
        [sys.executable, "-c", STUCK_AT_EXIT], stdout=subprocess.PIPE, timeout=60, check=False
    )
    assert ended.returncode == -9
    wait_until(lambda: not is_alive(int(ended.stdout)), 30)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_no_worker_with_a_kept_pool_outlives_its_sweep():
    body = "print(os.getpid(), pool().apply(os.getpid), file=open(HERE / 'ids', 'a'))"
    experiment(
        f"seeds = {list(range(200))}",
        ONE_INSTANCE,
        own_algorithm(body, "pooled", KEPT_POOL),
        steps=1,
    )
    assert milesweep("run", "e.toml", "--out", "out", "--workers", 2).code == 0
    pids = set(map(int, Path("ids").read_text().split()))
    assert len(pids) >= 2
    wait_until(lambda: not any(map(is_alive, pids)), 60)

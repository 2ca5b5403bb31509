"""The private Ray on machines that are busy, large or short of memory."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import runner
from tests.support.clusters import hooked, needs_proc
from tests.support.sweeps import (
    ONE_INSTANCE,
    experiment,
    finish,
    milesweep,
    own_algorithm,
    start,
    stored,
)

pytestmark = pytest.mark.usefixtures("no_figures")
FAIL = "if 'on_ray.relay' in command and {}: print('no luck', flush=True); os._exit(1)"
MANY_CORES = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>
int get_nprocs(void) { return 128; }
long sysconf(int name) {
    if (name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF) return 128;
    return ((long (*)(int))dlsym(RTLD_NEXT, "sysconf"))(name);
}
"""


def test_a_ray_that_we_chose_is_done_without_and_one_that_was_asked_for_is_not(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", hooked(FAIL.format(True)))
    experiment(configs=own_algorithm("pass"))
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 2)
    assert (
        said.code == 1 and "error: Ray did not start (Ray ended: no luck); --workers 0" in said.err
    )
    said = milesweep("run", "e.toml", "--out", "out")
    assert (said.code, stored("out")) == (0, 4) and "computed in this process" in said.err


@pytest.mark.slow
def test_a_failed_start_is_tried_again_and_a_slow_one_is_waited_for(monkeypatch):
    once = FAIL.format("not os.path.exists('tried') and open('tried', 'w')")
    monkeypatch.setenv("PYTHONPATH", hooked(f"{once}\ntime.sleep(20 * ('/agent' in command))"))
    said = milesweep("run", experiment(), "--out", "out", "--workers", 1)
    assert (said.code, stored("out"), said.err.count("trying once more")) == (0, 12, 1)


@pytest.mark.slow
@needs_proc
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_128_workers_stay_within_the_usual_limit_on_threads(monkeypatch):
    Path("cores.c").write_text(MANY_CORES)
    subprocess.run(["cc", "-shared", "-fPIC", "cores.c", "-o", "cores.so"], check=True)
    monkeypatch.setenv("LD_PRELOAD", str(Path("cores.so").absolute()))
    count = "(HERE / 'threads').write_text(str(len(os.listdir('/proc/self/task'))))"
    runner.run(experiment(configs=own_algorithm(count)), "out", workers=1)
    assert 128 * int(Path("threads").read_text()) < 4096 - 1000  # the rest is for Ray and the user


@pytest.mark.slow
@needs_proc
def test_a_worker_that_is_killed_for_its_memory(monkeypatch):
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.001")
    said = milesweep("run", experiment(), "--out", "out", "--workers", 1)
    assert said.code == 1 and "was killed for lack of memory, when " in said.err
    assert "GB were in use; use fewer workers, or ask for more memory" in said.err


@pytest.mark.slow
def test_a_worker_that_the_system_kills_names_the_jobs_memory(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2000")
    experiment("", ONE_INSTANCE, own_algorithm("os.kill(os.getpid(), 9)"))
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 1)
    assert "when memory runs out. This job has 2,000 MB for each node" in said.err


def test_without_the_jit_an_empty_cache_gives_a_clear_error():
    variables = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    said = finish(start("run", experiment(), env=os.environ | variables))
    assert said.code == 2 and "NUMBA_DISABLE_JIT is set" in said.err and "Traceback" not in said.err

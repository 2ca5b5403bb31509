"""The node's store of sent files is removed even if its janitor died with another SLURM job."""

import fcntl
import os
import socket
from pathlib import Path

import pytest

from tests.support.sweeps import experiment, finish, own_algorithm, start, wait_until

WAIT = "(HERE / 'began').touch()\n    while not (HERE / 'go').exists(): time.sleep(0.01)"


@pytest.mark.parametrize("is_last_to_leave", [True, False])
def test_a_sweep_removes_the_store_only_if_it_is_the_last_to_leave(is_last_to_leave):
    store = Path("tmp", f"milesweep-files-{os.getuid()}-{socket.gethostname()}").absolute()
    store.mkdir(mode=0o700, parents=True)
    # The test is the store's first user, so the sweep starts no janitor.
    handle = os.open(store, os.O_RDONLY)
    fcntl.flock(handle, fcntl.LOCK_SH)
    experiment(configs=own_algorithm(WAIT) + 'files = ["mine.py"]\n')
    variables = os.environ | {"TMPDIR": str(store.parent)}
    sweep = start("run", "e.toml", "--workers", 0, env=variables)
    try:
        wait_until(Path("began").exists)
        assert os.listdir(store)
        if is_last_to_leave:
            fcntl.flock(handle, fcntl.LOCK_UN)
    finally:
        Path("go").touch()
        said = finish(sweep)
        os.close(handle)
    assert said.code == 0, said.err
    assert store.exists() != is_last_to_leave

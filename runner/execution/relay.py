"""The process that talks to Ray for the driver.

Ray reads its settings once at import, takes over SIGTERM, prints from C++, and ends its process
when the head is lost. None of that can reach the driver, or the program that called it, from here.
"""

import os
import shutil
import signal
import sys
import threading
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path

import ray

from runner.errors import SweepError
from runner.execution import pool
from runner.execution.work import Work
from solver.errors import InputError

_OBJECT_STORE_BYTES = 100 * 2**20
_GRACE_SECONDS = 3


def main() -> None:
    driver = Connection(int(sys.argv[1]))
    os.set_inheritable(driver.fileno(), False)
    work, address, home, scratch = driver.recv()
    threading.Thread(target=_outlive_no_driver, args=(driver, scratch), daemon=True).start()
    try:
        _connect(work, address)
        with closing(pool.execute(work, home)) as updates:
            for news in updates:
                driver.send(news)
        driver.send(None)
    except (InputError, SweepError) as error:
        driver.send(error)
    except ConnectionError:
        pass  # the driver has hung up
    finally:
        ray.shutdown()
        shutil.rmtree(scratch, ignore_errors=True)


def _connect(work: Work, address: str | None) -> None:
    try:
        if address:
            ray.init(address=address, log_to_driver=False)
        else:
            ray.init(
                address="local",
                num_cpus=max(work.workers or 1, *work.by_threads()),
                num_gpus=0,
                include_dashboard=False,
                log_to_driver=False,
                object_store_memory=_OBJECT_STORE_BYTES,
            )
    except Exception as error:
        if address:
            raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
        raise SweepError(f"Ray did not start ({error}); --workers 0 runs without it") from None


def _outlive_no_driver(driver: Connection, scratch: Path) -> None:
    """If the driver is killed while this process is stuck inside Ray, nobody else will end it."""
    with suppress(OSError):
        driver.poll(None)
    time.sleep(_GRACE_SECONDS)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)

"""The *relay*: a separate process that talks to Ray on behalf of the sweep's driver process.

Ray reads its settings only at import, replaces the SIGTERM handler, prints from C++, and ends the
process when the head node is lost. Running Ray in the relay protects the driver, and any program
that calls the driver, from these effects.
"""

import os
import shutil
import signal
import threading
import time
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue

import ray

from runner.errors import SweepError
from runner.execution import environment
from runner.execution.on_ray import agents, pool, quietness
from runner.execution.on_ray.cluster import Destination
from runner.execution.slurm import job as slurm
from runner.execution.work import FurtherRuns, Update, Work
from solver.errors import InputError

_POLL_SECONDS = 0.2


def main(pipe: str) -> None:
    """Receives the work through the pipe from the driver, and sends back updates or an error."""
    driver = Connection(int(pipe))
    os.set_inheritable(driver.fileno(), False)
    work, destination, scratch = driver.recv()
    further = SimpleQueue[FurtherRuns]()
    threading.Thread(
        target=_follow_the_driver, args=(driver, further, scratch, destination), daemon=True
    ).start()
    try:
        with closing(_execute(work, destination, scratch)) as updates:
            for update in updates:
                driver.send(update)
                while not further.empty():
                    work.add(further.get())
    except (InputError, SweepError) as error:
        driver.send(error)
    except ConnectionError:
        pass  # the driver has hung up
    finally:
        ray.shutdown()
        shutil.rmtree(scratch, ignore_errors=True)


def _execute(work: Work, to: Destination, scratch: Path) -> Generator[Update | None, None, None]:
    """Starts or joins Ray, and yields the pool's updates.

    The last item is None. It tells the driver that the work is done, so that the driver hears this
    before Ray's slow shutdown begins.
    """
    head = _connect(work, to)
    with ExitStack() as stack:
        nodes = (
            stack.enter_context(closing(slurm.Nodes(to.nodes, head, scratch))) if to.nodes else None
        )
        while nodes and not _joined():
            yield Update(warnings=nodes.check(_joined()))
            time.sleep(_POLL_SECONDS)
        for update in stack.enter_context(closing(pool.execute(work, to.home))):
            if nodes and nodes.are_starting:
                update.warnings += nodes.check(_joined())
            yield update
        yield None


def _joined() -> set[str]:
    """The SLURM names of the nodes that have joined the cluster."""
    labels = [node["Labels"] for node in ray.nodes()]
    return {label[environment.NODE_LABEL] for label in labels if environment.NODE_LABEL in label}


def _connect(work: Work, to: Destination) -> str:
    """Joins the cluster or starts its head, and returns the head's address."""
    try:
        if to.address:
            ray.init(address=to.address, log_to_driver=False)
        else:
            _start_head(0 if to.nodes else max(work.workers or 1, *work.cores()), to.head)
    except Exception as error:
        if to.address:
            raise InputError(f"cannot join the Ray cluster at {to.address}: {error}") from None
        raise to.lost(str(error), has_started=False) from None
    return str(ray.get_runtime_context().gcs_address)


def _start_head(cores: int, address: str | None) -> None:
    """Starts a Ray head from this process. The head listens on `address`, or else on loopback."""
    quietness.check(Path(ray.__file__).parent)
    agents.skip_the_wait()
    ray.init(
        address="local",
        num_cpus=cores,
        num_gpus=0,
        include_dashboard=False,
        log_to_driver=False,
        object_store_memory=environment.OBJECT_STORE_BYTES,
        **({"_node_ip_address": address} if address else {}),
    )


def _follow_the_driver(
    driver: Connection, further: SimpleQueue[FurtherRuns], scratch: Path, destination: Destination
) -> None:
    """Receives further runs until the driver closes the pipe.

    A few seconds after the pipe closes, this thread kills the relay and the Ray processes that the
    relay started. That works even if Ray is stuck.
    """
    with suppress(EOFError, OSError):
        while True:
            further.put(driver.recv())
    time.sleep(destination.seconds_to_stop - 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)

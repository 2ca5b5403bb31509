"""The *helper*: a second process that uses an idle core for compiling, plotting and short runs.

The helper is only a speed-up. If the helper skips a task or fails, the caller does the task itself.
The helper starts on first use, and only inside a `with allowed(...)` block. Only the command line
opens such a block, so a program that imports Milesweep never gets an unexpected extra process.
"""

import gc
import importlib
import pickle
import subprocess
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from solver.support.launching import python_running

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_WAITING = 2  # The helper is given two calls at most: one to work on, and one to do next.


class _Helper:
    """The helper process, and a thread that sends calls to the process one at a time."""

    def __init__(self) -> None:
        self._connection, child_end = Pipe()
        with child_end:
            self._process = subprocess.Popen(
                python_running(__name__, str(child_end.fileno())),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[child_end.fileno()],
                start_new_session=True,  # This keeps Ctrl-C from reaching the helper.
            )
        self._thread = ThreadPoolExecutor(1)

    def submit(self, function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome]:
        return self._thread.submit(self._exchange, pickle.dumps((function, arguments)))

    def _exchange(self, call: bytes) -> Any:
        self._connection.send_bytes(call)
        return self._connection.recv()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._thread.shutdown(cancel_futures=True)
        self._connection.close()


_is_allowed = False
_running: _Helper | None = None


@contextmanager
def allowed(has_idle_core: bool) -> Iterator[None]:
    """Enables the helper in the `with` block if a core is idle. Ends the helper afterwards."""
    global _is_allowed
    _is_allowed = has_idle_core
    try:
        yield
    finally:
        _is_allowed = False
        dismiss()


def dismiss() -> None:
    """Ends the helper to free its memory. A new helper starts when one is next needed."""
    global _running
    helper, _running = _running, None
    if helper:
        helper.close()


def _helper() -> _Helper | None:
    global _running
    if _is_allowed and not _running:
        with suppress(OSError):  # the system may refuse one more process
            _running = _Helper()
    return _running


def submit(function: Callable[..., Outcome], *arguments: Any) -> Future[Outcome] | None:
    """Queues a call for the helper, and returns its future, or None if there is no helper."""
    helper = _helper()
    return helper.submit(function, *arguments) if helper else None


def preload(*modules: str) -> None:
    """Asks the helper to import `modules` in advance, while the caller does other work."""
    submit(_import_all, modules)


def _import_all(modules: Iterable[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def shared_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Like `map`, but the helper takes an item whenever it is free.

    The function and the items must be picklable.
    """
    helper = _helper()
    if not helper:
        return list(map(function, items))
    outcomes: dict[int, Outcome] = {}
    handed: dict[int, tuple[Item, Future[Outcome]]] = {}

    def collect(index: int) -> None:
        item, future = handed.pop(index)
        is_undone = future.cancel() or future.exception()
        outcomes[index] = function(item) if is_undone else future.result()

    for index, item in enumerate(items):
        for done in [earlier for earlier, (_, future) in handed.items() if future.done()]:
            collect(done)
        if len(handed) < _MOST_WAITING:
            handed[index] = item, helper.submit(function, item)
        else:
            outcomes[index] = function(item)
    # The newest item is collected first, because the helper is least likely to have started it.
    # This process can compute that item while the helper finishes the older item.
    for index in reversed(list(handed)):
        collect(index)
    return [outcomes[index] for index in sorted(outcomes)]


def main(pipe: str) -> None:
    """The main loop of the helper process.

    Any error ends the process. The caller repeats the failed call itself, and so sees the error.
    """
    gc.set_threshold(50_000)  # Collecting garbage less often speeds up importing and compiling.
    caller = Connection(int(pipe))
    while True:
        function, arguments = caller.recv()
        caller.send(function(*arguments))

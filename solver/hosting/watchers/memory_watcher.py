"""A script that measures the memory of each run in a process: memory_watcher.py PID BOARD_FD

The watcher and the watched process communicate through the *board*, a few numbers in shared memory,
because messages would be slower. A byte on the watcher's input says that a run has begun. The
watcher exits when its input is closed.

If a run passes its limit, the watcher kills the run's child processes and sends the signal `OVER`
to the watched process. If the run still goes on and `MAY_KILL` is set, the watcher kills the
watched process too.
"""

import mmap
import os
import signal
import sys
import time
from contextlib import suppress

if __package__:
    from solver.hosting.watchers import processes
else:
    import processes  # type: ignore[import-not-found, no-redef]

# These are the places on the board. The watched process writes the first five, and the watcher the
# last two. `RUN` is 0 between runs.
RUN, SINCE, BASELINE, LIMIT, MAY_KILL, PEAK_OF_RUN, PEAK = range(7)
BOARD_BYTES = 8 * 7
OVER = signal.SIGURG  # this signal is ignored by default, so it does no harm if it is late
PATIENCE_SECONDS = 1.0
_REPEAT_SECONDS = 0.2
_FIRST_LOOK, _FIRST_LOOK_WITH_A_LIMIT = 0.1, 0.02  # seconds into a run
LAST_WORDS = "Milesweep killed this worker, as its run had passed memory_limit_mb and went on."


def main(pid: int, board: memoryview) -> None:
    # The watcher forks away from its parent, so that it is not counted as a process of a run.
    if os.fork():
        os._exit(0)
    os.setsid()
    while os.read(0, 4096):
        run = board[RUN]
        time.sleep(_FIRST_LOOK_WITH_A_LIMIT if board[LIMIT] else _FIRST_LOOK)
        # A run that is already over is skipped, because the watched process measures its own peak
        # too. Watching brief runs would slow them.
        if run and board[RUN] == run:
            _follow(pid, board, run)


def _follow(pid: int, board: memoryview, run: int) -> None:
    """Samples the run's memory and enforces its limit, until the run or its process ends."""
    since, baseline, limit = board[SINCE], board[BASELINE], board[LIMIT]
    peak, over_since, signal_at = 0, 0.0, 0.0
    while True:
        began, now = time.process_time(), time.monotonic()
        own, others = processes.resident_bytes(pid), processes.descendants(pid, since)
        peak = max(peak, own - baseline + sum(map(processes.private_bytes, others)))
        if board[RUN] != run or not own:
            return
        board[PEAK], board[PEAK_OF_RUN] = peak, run
        if 0 < limit < peak:
            _send(others, signal.SIGKILL)
            over_since = over_since or now
            if now >= signal_at:  # Python can miss a signal just before it sleeps, so it is resent.
                signal_at = now + _REPEAT_SECONDS
                _send([pid], OVER)
            if now > over_since + PATIENCE_SECONDS and board[MAY_KILL]:
                print(f"\n{LAST_WORDS}", file=sys.stderr, flush=True)
                _send([pid], signal.SIGKILL)
                return
        time.sleep(processes.pause_after(began))


def _send(targets: list[int], number: int) -> None:
    for target in targets:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(target, number)


if __name__ == "__main__":
    main(int(sys.argv[1]), memoryview(mmap.mmap(int(sys.argv[2]), BOARD_BYTES)).cast("q"))

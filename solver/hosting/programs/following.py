"""Runs a program once, scores its printed schedules, and stops it at the time limit."""

import math
import signal
from dataclasses import replace

from solver.algorithms.session import Session
from solver.errors import InputError, warn, warn_at_once
from solver.hosting.programs import failures
from solver.hosting.programs.launch import Launch
from solver.hosting.programs.output import Output
from solver.hosting.programs.process import LONGEST_KILL_SECONDS, Process
from solver.hosting.supervision import Supervision
from solver.model.schedule import Result

_UNSUPERVISED = Supervision(log=lambda _: None)
# A program gets a little extra time if it is told its time limit, because the program's own clock
# starts later than ours.
_GRACE_SHARE, _LEAST_GRACE_SECONDS = 0.1, 0.5
_ANSWER_SECONDS = 1.0  # between SIGTERM and SIGKILL
_LEAST_WAIT_FOR_FIRST_SECONDS = 5
_LAST_METRICS_SECONDS = 0.5  # how long a program may go on after the last schedule that counts
_SILENT_SECONDS = 60
_POLL_SECONDS = 0.05


def follow(launch: Launch, session: Session, supervision: Supervision | None) -> Result:
    """Runs the program, and returns the best schedule that it printed."""
    supervision = supervision or _UNSUPERVISED
    process, seconds = _attempt(launch, session, supervision, waits_for_first=launch.knows_its_time)
    was_stopped = signal.SIGTERM in process.signals_sent
    if was_stopped and not session.effort.schedules and not launch.knows_its_time:
        # The program printed no schedule, even on SIGTERM. The program might just be slow to find a
        # first schedule, so run it again with more time.
        process, seconds = _attempt(launch, session, supervision, waits_for_first=True)
    supervision.check_memory(process.peak_memory_mb)
    is_complete = session.schedules_left() <= 0
    if not is_complete and (fault := failures.fault_of(process, bool(session.effort.schedules))):
        raise failures.explained(fault, launch, process)
    if not is_complete and (ending := failures.bad_ending(process)):
        risk = "; any that it was about to print is lost" if process.signals_sent else ""
        warn(f"{launch.name} {ending} after printing a schedule, which counts{risk}")
    result = session.result(peak_memory_mb=process.peak_memory_mb)
    return replace(result, seconds=seconds, cpu_seconds=round(process.cpu_seconds, 6))


def _attempt(
    launch: Launch, session: Session, supervision: Supervision, waits_for_first: bool
) -> tuple[Process, float]:
    """Runs the program to its end. Returns its process, and how many seconds it took."""
    output = Output(launch, session, supervision.log)

    def take(lines: list[bytes]) -> None:
        try:
            output.take(lines)
        except InputError as error:
            raise failures.explained(f"printed a wrong line: {error}", launch, process) from None

    with Process(launch.words, launch.folder, supervision) as process:
        lines: list[bytes] = []
        while process.started_at is None and not process.is_over:
            lines += process.read(_POLL_SECONDS)
        session.start_clock(process.started_at)
        kill_at, warn_at = math.inf, float(_SILENT_SECONDS)
        while True:
            before = session.effort.schedules
            take(lines)
            now = session.elapsed()
            if process.is_over or session.schedules_left() <= 0:
                while not process.is_over and not output.is_past_budget:
                    if session.elapsed() > now + _LAST_METRICS_SECONDS:
                        break
                    take(process.read(_POLL_SECONDS))
                if session.schedules_left() > 0:
                    output.finish(process.cut_line)
                return process, now
            # Under a time budget, a program that has printed a schedule gets no warning for being
            # silent afterwards.
            if session.effort.schedules > before:
                warn_at = math.inf if session.effort.seconds_limit else now + _SILENT_SECONDS
            elif now >= warn_at:
                warn_at = math.inf
                warn_at_once(
                    f"{launch.name} has printed no schedule for a minute; it must print lines like "
                    "`starts 0 3 3 7`, and `run_timeout` or a budget in seconds would end it"
                )
            stop_at = _time_to_stop(launch, session, waits_for_first)
            if now >= kill_at + LONGEST_KILL_SECONDS:
                return process, now
            if now >= kill_at:
                process.kill()
            elif now >= stop_at and kill_at == math.inf and process.status is None:
                process.terminate()
                kill_at = now + _ANSWER_SECONDS
            lines = process.read(
                min(_POLL_SECONDS, stop_at - now) if now < stop_at else _POLL_SECONDS
            )


def _time_to_stop(launch: Launch, session: Session, waits_for_first: bool) -> float:
    """When the program gets SIGTERM, in seconds from its start."""
    limit = session.effort.seconds_limit
    if not limit:
        return math.inf
    if waits_for_first and not session.effort.schedules:
        return limit + max(limit, _LEAST_WAIT_FOR_FIRST_SECONDS)
    if launch.knows_its_time:
        return limit + max(_GRACE_SHARE * limit, _LEAST_GRACE_SECONDS)
    return limit

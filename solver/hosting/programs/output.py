"""Reads each line of a program's output as a schedule, a metric, or text for the log."""

import re
from collections.abc import Callable
from contextlib import suppress

from solver.algorithms.session import Session
from solver.errors import InputError, warn
from solver.hosting.programs.launch import Launch
from solver.model import metrics

_SCHEDULE = re.compile(rb"\s*starts\s+[-+0-9]")
_NUMBER = re.compile(rb"[0-9]+(?:\.0*)?")
# Languages print a list with brackets and commas, as in `starts: [0, 3, 3, 7]`.
_MISSPELT = re.compile(rb"\s*starts(.*)", re.IGNORECASE)
_NO_PUNCTUATION = bytes.maketrans(b":=,;[](){}", b" " * 10)


class Output:
    """Handles a program's lines in order, even those that arrive after its time is up."""

    def __init__(self, launch: Launch, session: Session, log: Callable[[bytes], None]) -> None:
        self._launch, self._session, self._log = launch, session, log
        # This becomes true at the first schedule beyond the budget. Later lines are ignored.
        self.is_past_budget = False
        self._has_warned = False
        # `_counted` is the last line that was accepted as a schedule. `_misspelt` is the most
        # recent schedule in a wrong format, if one has been printed since then.
        self._counted = self._misspelt = b""

    def take(self, lines: list[bytes]) -> None:
        with self._session.in_overtime():
            for line in lines:
                is_schedule = _SCHEDULE.match(line)
                if is_schedule and self._session.schedules_left() <= 0:
                    self.is_past_budget = True
                if self.is_past_budget:
                    return
                if is_schedule:
                    self._session.submit(self._starts(line))
                    self._counted, self._misspelt = line, b""
                elif metric := _metric(line):
                    metrics.record(self._session.metrics, *metric)
                else:
                    self._log(line + b"\n")
                    self._warn_if_schedule(line, "after other text; begin a new line for it")
                    if self._is_misspelt_schedule(line):
                        self._misspelt = line

    def finish(self, cut_line: bytes) -> None:
        """Warns if the program's last schedule was lost because its line was cut or misspelt."""
        self._warn_if_schedule(cut_line, "without a line end; add one")
        if self._misspelt and _NUMBER.findall(self._misspelt) != _NUMBER.findall(self._counted):
            self._warn("in another form than `starts 0 3 3 7`")

    def _warn_if_schedule(self, line: bytes, fault: str) -> None:
        """Warns if an ignored line ends in `starts` and a full set of start times."""
        _, keyword, rest = line.rpartition(b"starts ")
        if keyword and self._is_whole(rest.split()):
            self._warn(fault)

    def _is_misspelt_schedule(self, line: bytes) -> bool:
        match = _MISSPELT.match(line)
        return bool(match and self._is_whole(match[1].translate(_NO_PUNCTUATION).split()))

    def _is_whole(self, words: list[bytes]) -> bool:
        own = self._launch.own_activities
        has_all = len(words) in (self._launch.activities, own.stop - own.start)
        return has_all and all(map(_NUMBER.fullmatch, words))

    def _warn(self, fault: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(f"a schedule does not count, as {self._launch.name} printed it {fault}")

    def _starts(self, line: bytes) -> list[float]:
        """The start times of the project's own activities, from a line that may have dummies."""
        try:
            starts = [float(word) for word in line.split()[1:]]
        except ValueError:
            shown = line[:80].decode(errors="replace")
            raise InputError(f"{shown!r} has more than numbers") from None
        own, activities = self._launch.own_activities, self._launch.activities
        if len(starts) == activities:
            return starts[own]
        if own.stop - own.start not in (len(starts), activities):
            raise InputError(
                f"it has {len(starts)} start times, but the file has {activities} activities, "
                f"or {own.stop - own.start} without the dummies that were added to it"
            )
        return starts


def _metric(line: bytes) -> tuple[str, object] | None:
    """The name and value of a line like `metric restarts 3`. A longer sentence is no metric."""
    words = line.decode(errors="replace").split(maxsplit=3)
    if len(words) != 3 or words[0] != "metric":
        return None
    with suppress(ValueError):
        return words[1], float(words[2])
    return (words[1], words[2]) if metrics.NAME.fullmatch(words[1]) else None

"""The errors that a sweep or a run can raise. Bad input raises `solver.errors.InputError`."""

from dataclasses import dataclass
from typing import Self

_KEPT_LETTERS = 4000
_HEADING = "\nIts log ends:\n"


class SweepError(RuntimeError):
    """The sweep could not go on. Finished runs are saved, and the same command resumes."""


class RayDidNotStart(SweepError):
    """Milesweep's private Ray cluster failed before it was given any work."""


@dataclass(frozen=True)
class Failure:
    """Why a run failed, and the last part of the run's output. `str()` includes both."""

    reason: str
    log: str = ""

    @classmethod
    def with_log(cls, reason: str, log: bytes) -> Self:
        return cls(reason, log.decode(errors="replace").strip()[-_KEPT_LETTERS:])

    @classmethod
    def from_stored(cls, stored: str | dict[str, str]) -> Self:
        """Reads an entry of failures.json.

        Releases up to 0.3 stored the reason and the log together in one string.
        """
        if isinstance(stored, dict):
            return cls(str(stored.get("reason", "")), str(stored.get("log", "")))
        reason, _, log = str(stored).partition(_HEADING)
        return cls(reason, log)

    def __str__(self) -> str:
        return f"{self.reason}{_HEADING}{self.log}" if self.log else self.reason


class RunFailed(RuntimeError):
    """A run raised an error, or its result failed the check. The run gets no row."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure

"""Why a run has no row."""

from dataclasses import dataclass
from typing import Self

_KEPT_LETTERS = 4000
_HEADING = "\nIts log ends:\n"


@dataclass(frozen=True)
class Failure:
    """The reason why a run failed, and the end of what it had printed. `str` gives both."""

    reason: str
    log: str = ""

    @classmethod
    def with_log(cls, reason: str, log: bytes) -> Self:
        return cls(reason, log.decode(errors="replace").strip()[-_KEPT_LETTERS:])

    @classmethod
    def from_stored(cls, stored: str | dict[str, str]) -> Self:
        """Reads an entry of failures.json. Releases up to 0.3 stored both parts as one text."""
        if isinstance(stored, dict):
            return cls(str(stored.get("reason", "")), str(stored.get("log", "")))
        reason, _, log = str(stored).partition(_HEADING)
        return cls(reason, log)

    def __str__(self) -> str:
        return f"{self.reason}{_HEADING}{self.log}" if self.log else self.reason

"""How a sweep supervises a run of a user's code: its memory limit and its log."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from solver.algorithms.base import Algorithm
from solver.errors import OverMemory

MB = 2**20


@dataclass(frozen=True)
class Supervision:
    """A run's memory limit, and a log for program output other than schedules and metrics."""

    log: Callable[[bytes], None]
    memory_limit_mb: float | None = None
    is_in_a_worker: bool = False  # if so, Milesweep owns the process, and may alter or kill it

    @property
    def memory_limit_bytes(self) -> int:
        """The memory limit in bytes, or 0 if there is no limit."""
        return int((self.memory_limit_mb or 0) * MB)

    def check_memory(self, peak_mb: float | None) -> None:
        if self.memory_limit_mb and peak_mb and peak_mb > self.memory_limit_mb:
            raise OverMemory(
                f"it passed memory_limit_mb, which is {self.memory_limit_mb:,g}, and was ended at "
                f"{peak_mb:,.0f} MB"
            ) from None


class HostedAlgorithm(Algorithm):
    """An algorithm that runs a user's code, and that a sweep therefore supervises."""

    is_built_in = False

    supervision: Supervision | None = None

    def under(self, supervision: Supervision) -> Self:
        """Returns a copy of the algorithm that uses the memory limit and log of `supervision`."""
        return self.model_copy(update={"supervision": supervision})

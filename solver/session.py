"""One search, from Python's side: builds the kernels' state and reads the result out of it."""

import hashlib
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from solver.errors import InputError
from solver.kernels.network import fits_vector_path, network_of
from solver.kernels.objective import goal_of
from solver.kernels.search import UNLIMITED, Effort, search_for
from solver.project import Project
from solver.schedule import Result, describe
from solver.settings import Budget


@dataclass(frozen=True)
class Route:
    """Which code decodes. Every route gives the same run; tests and benchmarks compare them."""

    vector: bool = True
    shortcuts: bool = True


FASTEST = Route()


class Session:
    def __init__(
        self,
        project: Project,
        weights: tuple[float, ...] | None,
        budget: Budget,
        seed: int,
        decoder: str = "serial",
        route: Route = FASTEST,
    ) -> None:
        self.project, self.weights, self.budget = project, weights, budget
        digest = hashlib.blake2b(f"{seed}".encode(), key=project._digest, digest_size=8).digest()
        self.seed = int.from_bytes(digest, "little", signed=True)
        self.network = network_of(project, route.vector and fits_vector_path(project))
        self.effort = Effort(
            step_limit=budget.steps or UNLIMITED,
            schedule_limit=budget.schedules or UNLIMITED,
            seconds_limit=budget.seconds or 0.0,
        )
        goal, parallel = goal_of(project, weights), decoder == "parallel"
        self.search = search_for(
            self.network, goal, self.effort, self.seed, parallel, route.shortcuts
        )
        self._layout = struct.Struct(f"{self.network.size}q")

    def start_clock(self) -> None:
        self.effort.began = time.clock_gettime(time.CLOCK_MONOTONIC)

    def elapsed(self) -> float:
        return time.clock_gettime(time.CLOCK_MONOTONIC) - self.effort.began

    def value(self, score: float) -> float:
        return score if self.weights else 0.0 - score

    def load_order(self, order: Any) -> None:
        """Copies a list in for the kernels, which check that it is valid."""
        target: Any = self.search.order
        if type(order) is type(target) and order.dtype.kind == "i" and order.shape == target.shape:
            target[:] = order
            return
        try:
            self._layout.pack_into(target, 0, *order)
        except (struct.error, TypeError):
            raise InputError(
                f"an order must list each of the {len(target)} activities once, as integers from 0"
            ) from None

    def invalid_order(self) -> InputError:
        order: Any = self.search.order
        return InputError(
            f"invalid order (counting from 0): {_fault(self.project, order.tolist())}"
        )

    def result(self, **extra: Any) -> Result:
        seconds = self.elapsed()
        best: Any = self.search.best
        length = best.trace_length
        return Result(
            **describe(self.project, not self.weights, best.finish[:-1].tolist()),
            value=self.value(best.score),
            on_time=bool(best.on_time),
            steps=self.effort.steps,
            schedules=self.effort.schedules,
            seconds=seconds,
            trace_schedules=tuple(best.trace_schedules[:length].tolist()),
            trace_values=tuple(map(self.value, best.trace_scores[:length].tolist())),
            **extra,
        )


def _fault(project: Project, order: Sequence[int]) -> str:
    placed: set[int] = set()
    for activity in order:
        if not 0 <= activity < len(order):
            return f"there is no activity {activity}; they are 0 to {len(order) - 1}"
        if activity in placed:
            return f"activity {activity} appears twice"
        placed.add(activity)
    position = {activity: at for at, activity in enumerate(order)}
    return next(
        f"activity {activity} comes before its predecessor {before}"
        for activity in order
        for before in project.predecessors[activity]
        if position[before] > position[activity]
    )

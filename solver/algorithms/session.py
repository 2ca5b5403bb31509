"""The Python side of one search. It builds the kernels' state, and reads the result back."""

import hashlib
import math
import resource
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from solver.errors import InputError
from solver.kernels.decoding.network import fits_vector_path, network_of
from solver.kernels.language.jit import Entry
from solver.kernels.scoring.search import UNLIMITED, Effort, search_for
from solver.kernels.searches.single_steps import DONE, decode_ranking, score_order
from solver.model.budget import Budget
from solver.model.feasibility import Feasibility, fault_in_order
from solver.model.schedule import Result, Schedule, measures_of
from solver.objectives.makespan import Makespan
from solver.objectives.problem import ProblemDefinition


@dataclass(frozen=True)
class Route:
    """The decoder's optional speed-ups. Tests check that results are the same without them."""

    vector: bool = True
    shortcuts: bool = True


FASTEST = Route()
_BRIEF_WORK = 5_000_000  # Decoding this many activities takes a fraction of a second.
# A signal does not end a wait for a thread if it goes to another thread, or comes just before the
# wait begins. So the main thread waits in short turns, and handles such a signal between them.
WAITING_TURN_SECONDS = 0.1


class Session:
    """One run of one algorithm on one project: its budget, its clock and its best schedule.

    The session builds the `Search` struct that the kernels work on, and shares its memory with the
    kernels. An algorithm either hands the whole search to a kernel with `run_kernel`, or calls
    `start_clock` and scores schedules one at a time. Either way, `effort` counts the work done, and
    `result` returns the best schedule at the end.

    `seed` mixes the user's `given_seed` with the project's content, so that different projects get
    different random numbers.
    """

    def __init__(
        self,
        problem: ProblemDefinition,
        budget: Budget,
        seed: int,
        parallel: bool = False,
        route: Route = FASTEST,
    ) -> None:
        self.metrics: dict[str, float] = {}
        # The threads of a user's algorithm hold this lock while they score or spend the budget.
        self.lock = threading.RLock()
        # The return value of the kernel that `run_kernel` called last.
        self.kernel_returned: Any = None
        self._cpu_clock: Callable[[], float] = time.thread_time
        self._cpu_began = 0.0
        # The CPU clock's reading when the compiled search ended. The thread that ran the search
        # must store the reading, because each thread has its own CPU clock.
        self._cpu_ended: float | None = None
        self.problem, self.budget, self.given_seed = problem, budget, seed
        project = self.project = problem.project
        self.objective, self.uncertainty = problem.objective, problem.objective.uncertainty
        digest = hashlib.blake2b(f"{seed}".encode(), key=project.digest, digest_size=8).digest()
        self.seed = int.from_bytes(digest, "little", signed=True)
        self.network = network_of(project, route.vector and fits_vector_path(project))
        self.effort = Effort(
            step_limit=budget.steps or UNLIMITED,
            schedule_limit=budget.schedules or UNLIMITED,
            seconds_limit=budget.seconds or 0.0,
        )
        goal, self._scoring = self.objective.goal(project), self.objective.scoring_for(project)
        scorer = self._scoring.scorer if self._scoring else None
        self.search = search_for(
            self.network, goal, scorer, self.effort, self.seed, parallel, route.shortcuts
        )

    def run_kernel(self, entry: Entry, *arguments: Any, schedules_per_step: int = 1) -> Result:
        """Runs a whole search in compiled code, and returns its result."""
        kernel = entry.load()

        def call() -> None:
            self.kernel_returned = kernel(self.search, *arguments)

        self.run_compiled(call, brief=self._is_brief(schedules_per_step))
        return self.result()

    def run_compiled(self, call: Callable[[], object], brief: bool = False) -> None:
        """Starts the clock and calls compiled code. Ctrl-C stops the call unless `brief` is set."""

        def run() -> None:
            self.start_clock()
            try:
                call()
            finally:
                self._cpu_ended = self._cpu_clock()

        if brief:
            run()
        else:
            self.interruptibly(run)

    def interruptibly(self, call: Callable[[], object]) -> None:
        """Calls compiled code in such a way that Ctrl-C can end it.

        Python handles no signal while the main thread is in compiled code. Therefore `call` runs in
        a second thread, while the main thread waits and can receive the signal.
        """
        raised: list[BaseException] = []

        def run() -> None:
            try:
                call()
            except BaseException as error:
                raised.append(error)

        thread = threading.Thread(target=copy_context().run, args=[run], daemon=True)
        try:
            thread.start()
            while thread.is_alive():
                thread.join(WAITING_TURN_SECONDS)
        except BaseException:
            self.stop()
            raise
        if raised:
            raise raised[0]

    def _is_brief(self, schedules_per_step: int) -> bool:
        """Whether the budget is sure to be spent within a fraction of a second.

        The estimate assumes the worst case, in which placing an activity scans the whole resource
        profile. A search under a user's objective never counts as brief, because the user's
        function might be arbitrarily slow.
        """
        if self._scoring:
            return False
        size, effort = self.network.size, self.effort
        schedules = min(effort.schedule_limit, effort.step_limit * schedules_per_step * effort.cost)
        return schedules * size * (1 + size // 128) < _BRIEF_WORK

    def restrict(self, schedules: int | None, seconds: float) -> None:
        """Caps the budget, for example to keep a nested search within the outer run's budget."""
        effort = self.effort
        effort.schedule_limit = min(effort.schedule_limit, schedules or UNLIMITED)
        if seconds < (effort.seconds_limit or math.inf):
            effort.seconds_limit = max(seconds, 1e-9)

    def stop(self) -> None:
        """Ends a search that is still going, by cutting its budget to nothing."""
        self.effort.step_limit = self.effort.schedule_limit = 1
        self.effort.seconds_limit = 0

    def start_clock(self, at: float | None = None) -> None:
        """Starts timing the run. `at` backdates the start to a reading of the monotonic clock."""
        self.effort.began = time.clock_gettime(time.CLOCK_MONOTONIC) if at is None else at
        self._cpu_began = self._cpu_clock()

    def count_all_threads(self) -> None:
        """Charges the run with the CPU time of the whole process, and not only of its thread."""
        self._cpu_clock = _process_and_children

    def refund(self, seconds: float, cpu_seconds: float) -> None:
        """Subtracts the time spent on compiling from the run's wall time and CPU time.

        The two amounts are passed separately, because they can differ widely on a busy machine.
        """
        self.effort.began += seconds
        self._cpu_began += cpu_seconds

    @contextmanager
    def in_overtime(self) -> Iterator[None]:
        """Lifts the time limit in the `with` block, so that one more schedule can be scored."""
        limit, self.effort.seconds_limit = self.effort.seconds_limit, 0
        try:
            yield
        finally:
            self.effort.seconds_limit = limit

    def elapsed(self) -> float:
        return time.clock_gettime(time.CLOCK_MONOTONIC) - self.effort.began

    def spent(self) -> float:
        """The share of the budget that is used so far. The budget is in schedules or seconds."""
        effort = self.effort
        if effort.seconds_limit:
            return min(1.0, self.elapsed() / effort.seconds_limit)
        return effort.schedules / effort.schedule_limit

    def seconds_left(self) -> float:
        limit = self.effort.seconds_limit
        return max(0.0, limit - self.elapsed()) if limit else math.inf

    def value(self, score: float) -> float:
        """Turns the kernels' score, which is always maximised, into the objective's value."""
        return self.objective.score(score)  # type: ignore[no-any-return]

    def load_order(self, order: Any) -> None:
        """Copies an activity list into `search.order`. The kernels check its validity later."""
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

    def parallel_starts(self, ranking: Any) -> Any:
        """The start times that the parallel scheme gives for `ranking`, at no cost to the budget.

        `ranking` lists the activities in order of priority.
        """
        other = Session(ProblemDefinition(self.project, Makespan()), self.budget, 0, parallel=True)
        other.load_order(ranking)
        decode_ranking(other.search)
        finish: Any = other.search.finish
        return finish[:-1] - self.network.durations

    def submit(self, starts: Any) -> float | None:
        """Checks and scores a finished schedule. Returns its value, or None if out of budget."""
        times = self._feasibility.checked(starts, "the submitted schedule")
        if self.is_spent():
            return None
        outcome, score = self._score_schedule(times)
        return self.value(score) if outcome == DONE else None

    def _score_schedule(self, starts: Any) -> tuple[int, float]:
        finish: Any = self.search.finish
        finish[:-1] = starts + self._feasibility.durations
        return score_order(self.search, True)  # type: ignore[no-any-return]

    def by_planned_durations(self, run: Callable[["Session"], Result]) -> Result:
        """Runs an algorithm that needs fixed durations because it cannot use scenarios.

        `UncertainSession` overrides this method, to score the algorithm's final schedule on the
        training scenarios.
        """
        return run(self)

    def count_steps_as_schedules(self) -> None:
        """Treats a limit on steps as a limit on schedules, for an algorithm that has no steps."""
        if self.budget.steps:
            self.restrict(self.budget.steps, math.inf)

    def is_spent(self) -> bool:
        """Whether the budget is used up. A time limit applies only after the first schedule."""
        effort = self.effort
        out_of_time = effort.schedules > 0 and 0 < effort.seconds_limit <= self.elapsed()
        return out_of_time or self.schedules_left() <= 0

    def schedules_left(self) -> int:
        """How many more schedules the budget allows.

        Under uncertainty, scoring one list counts as `effort.cost` schedules. The result is
        positive only if the budget can still pay for a whole list.
        """
        effort = self.effort
        return min(effort.schedule_limit, effort.step_limit) - effort.schedules - (effort.cost - 1)

    @cached_property
    def _layout(self) -> struct.Struct:
        return struct.Struct(f"{self.network.size}q")

    @cached_property
    def _feasibility(self) -> Feasibility:
        return Feasibility(self.project)

    def invalid_order(self) -> InputError:
        """Builds the error for an invalid list in `search.order`, after the kernels refused it."""
        order: Any = self.search.order
        return InputError(
            f"invalid order (counting from 0): {fault_in_order(self.project, order.tolist())}"
        )

    def last(self) -> Schedule:
        """The schedule that was scored last."""
        finish: Any = self.search.finish
        fields = self._fields_for(finish[:-1])
        if not self._scoring:
            return Schedule(**fields, value=self.objective.value(self.project, fields))
        from solver.kernels.searches.schedules import score_last

        # The value of a user's objective must come from the kernels. `objective.value` would run a
        # compiled function as plain Python, which might round differently.
        value = self.value(score_last(self.search))
        self._scoring.raise_if_failed()
        return Schedule(**fields, value=value)

    def best(self) -> Schedule:
        return Schedule(**self._best_fields())

    def _fields_for(self, finish: Any) -> dict[str, Any]:
        """Computes a `Schedule`'s fields, except `value`, from the activities' finish times."""
        measures = measures_of(self.problem.scored_project, finish, self.network.durations)
        return measures | {"objective": self.objective.name}

    def _best_fields(self) -> dict[str, Any]:
        if self._scoring:
            self._scoring.raise_if_failed()
        best: Any = self.search.best
        # The value and `on_time` are taken from the kernels and not recomputed here. The runner
        # recomputes them later, and so can detect a fault in the kernels.
        fields = self._fields_for(best.solution[:-1]) | {"value": self.value(best.score)}
        if self.objective.ranks_on_time_first:
            fields["on_time"] = bool(best.on_time)
        return fields

    def result(self, **extra: Any) -> Result:
        """The best schedule so far, with the effort spent and any `extra` fields."""
        cpu_seconds = max(0.0, (self._cpu_ended or self._cpu_clock()) - self._cpu_began)
        seconds = self.elapsed()
        best: Any = self.search.best
        length = best.trace_length
        return Result(
            **self._best_fields(),
            steps=self.effort.steps,
            schedules=self.effort.schedules,
            seconds=seconds,
            trace_schedules=tuple(best.trace_schedules[:length].tolist()),
            trace_values=tuple(map(self.value, best.trace_scores[:length].tolist())),
            trace_seconds=tuple(best.trace_seconds[:length].tolist()),
            cpu_seconds=round(cpu_seconds, 6),
            metrics=self.metrics,
            **extra,
        )


def _process_and_children() -> float:
    """The CPU time of this process, plus the CPU time of its finished child processes."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime

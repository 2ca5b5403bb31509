"""One search under random durations. A solution is an activity list, scored by simulation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from solver import simulation
from solver.algorithms.session import Route, Session
from solver.kernels.language.structs import address_of_struct
from solver.kernels.searches.single_steps import score_order
from solver.kernels.simulation.training import score_list
from solver.model.budget import Budget
from solver.model.schedule import Result, Schedule
from solver.model.uncertainty import Uncertainty
from solver.objectives.problem import ProblemDefinition

# The decoder's shortcuts are valid only for the serial scheme. They are switched off here, because
# lists are scored by simulation instead.
_EVERY_LIST_IN_FULL = Route(shortcuts=False)


def load_kernels() -> None:
    simulation.load()
    score_list.load()


class UncertainSession(Session):
    """A `Session` whose lists are scored on training scenarios.

    Each value that the session reports is a mean over the training scenarios. The run's final value
    comes from separate test scenarios, which the session never draws.
    """

    uncertainty: Uncertainty

    def __init__(self, problem: ProblemDefinition, budget: Budget, seed: int) -> None:
        project = problem.scored_project
        super().__init__(
            replace(problem, project=project), budget, seed, False, _EVERY_LIST_IN_FULL
        )
        uncertainty = self.uncertainty
        self.training = simulation.training_for(
            project, uncertainty, self.seed, uncertainty.training
        )
        simulation.draw_anew(self.training, uncertainty.training)
        self.effort.cost = uncertainty.training
        self.search.simulate = score_list.address()
        self.search.training = address_of_struct(self.training)

    def restrict(self, schedules: int | None, seconds: float) -> None:
        """Caps the budget. Uses fewer scenarios if scoring one list would exceed the cap."""
        super().restrict(schedules, seconds)
        effort = self.effort
        effort.cost = self.training.count = min(effort.cost, effort.schedule_limit)

    def planning(self, budget: Budget) -> Session:
        """A separate session, with its own `budget`, in which durations are fixed as planned.

        The new session optimises `objective.planned`, which is protection or makespan.
        """
        problem = ProblemDefinition(self.project, self.objective.planned)
        return Session(problem, budget, self.given_seed)

    def by_planned_durations(self, run: Callable[[Session], Result]) -> Result:
        self.count_steps_as_schedules()
        planning = self.planning(self.budget)
        planning.restrict(self.schedules_left(), self.effort.seconds_limit or math.inf)
        self.start_clock()
        plan = run(planning)
        self.effort.began = planning.effort.began
        # The plan's last schedule is not counted here, because `submit` counts it below.
        self.effort.schedules = plan.schedules - 1
        with self.in_overtime():
            self.submit(plan.starts)
        # `plan.bound` and `plan.proven_optimal` are dropped, because they hold only for fixed
        # durations.
        result = self.result(deadlines_impossible=plan.deadlines_impossible)
        return replace(result, cpu_seconds=max(result.cpu_seconds, plan.cpu_seconds))

    def _score_schedule(self, starts: Any) -> tuple[int, float]:
        self.load_order(simulation.list_of(self.project, starts))
        return score_order(self.search, False)  # type: ignore[no-any-return]

    def last(self) -> Schedule:
        training: Any = self.training
        total = sum(training.scores[: training.count].tolist())
        return Schedule(**self._carried_out(training.last, total / training.count))

    def _best_fields(self) -> dict[str, Any]:
        best: Any = self.search.best
        return self._carried_out(best.solution[:-1], best.score)

    def _carried_out(self, order: Any, score: float) -> dict[str, Any]:
        """Executes `order` under the policy, with planned durations. Returns `Schedule` fields."""
        finish = simulation.planned_finishes(self.project, self.uncertainty.policy, order)
        return self._fields_for(finish) | {
            "value": float(self.value(score)),
            "order": tuple(order.tolist()),
        }

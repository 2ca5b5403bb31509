"""The makespan and the protection objective F, as a CP-SAT model.

F is a weighted sum of the protections p_i in ascending order, with non-increasing weights w_k. The
model avoids sorting by rewriting F as the sum over k of (w_k - w_(k+1)) * S_k. Here S_k is the sum
of the k smallest protections, which equals the maximum over t of k * t - sum(max(0, t - p_i)).

With the default weights, F has a simpler form: the sum of min(p_i, p_j) over all i <= j.
"""

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from solver.model.project import Project
from solver.model.schedule import Result

_ROOM = 2**61  # CP-SAT refuses a model whose sums could overflow 64 bits
_FINEST_WEIGHTS = 10**6
# The model of F has a term for each pair of milestones. This constant limits the number of pairs
# per second of budget. With more pairs, building the model would leave no time to search.
_PAIRS_A_SECOND = 2_000


class OutOfTime(Exception):
    """Building the model took so long that solving it would overrun the budget."""


@dataclass(frozen=True)
class _Scale:
    """The coefficients of F, scaled to integers because CP-SAT accepts only integers.

    The model's objective times `unit` differs from F by at most `error`.
    """

    # How much each milestone's scaled protection grows if the milestone completes a period earlier.
    reserves: list[int]
    weights: list[int]
    unit: Fraction
    error: Fraction
    reach: int  # Every scaled protection lies between -reach and reach.


def _scale(project: Project, weights: Sequence[float], horizon: int) -> _Scale | None:
    """Scales F's coefficients to integers, with rounding if exact integers would be too large.

    Returns None where even a rounded model would overflow.
    """
    exact = [Fraction(repr(weight)) for weight in weights]
    common = math.lcm(*(weight.denominator for weight in exact))
    weight_unit = Fraction(math.gcd(*(int(weight * common) for weight in exact)) or 1, common)
    if exact[0] / weight_unit > _FINEST_WEIGHTS:
        weight_unit = exact[0] / _FINEST_WEIGHTS
    whole = [round(weight / weight_unit) for weight in exact]
    spans = [max(horizon, milestone.deadline) for milestone in project.milestones]
    widest = max(map(Fraction, spans, project.works))
    terms = len(weights) * max(3 * whole[0] + sum(whole), 3 * len(weights) + 3)
    denominator = min(math.lcm(*project.works), _ROOM // (terms * math.ceil(widest)))
    reserves = [denominator // work for work in project.works]
    if not all(reserves):
        return None
    protection_error = max(
        span * (Fraction(1, work) - Fraction(reserve, denominator))
        for span, work, reserve in zip(spans, project.works, reserves, strict=True)
    )
    weight_error = sum(abs(w - n * weight_unit) for w, n in zip(exact, whole, strict=True))
    error = sum(exact) * protection_error + weight_error * widest
    reach = max(span * reserve for span, reserve in zip(spans, reserves, strict=True))
    return _Scale(reserves, whole, weight_unit / denominator, error, reach)


class Model:
    """The CP-SAT model of a project. Like the kernels, the model maximises the score.

    `hint` is a feasible schedule to start from. If `hard` is set, the model admits only schedules
    that are on time. The model's objective times `unit` differs from the score by at most `error`.

    Sometimes the protection objective F would overflow 64 bits or take too long to model. In that
    case `unit` is 0, and the model minimises the sum of the milestones' completions instead.
    """

    def __init__(
        self,
        project: Project,
        weights: Sequence[float] | None,
        hint: Result,
        hard: bool,
        seconds: float,
    ) -> None:
        self._seconds, self._give_up_at = seconds, time.monotonic() + seconds / 2
        self.model = cp_model.CpModel()
        self._project = project
        # The sum of durations is a safe horizon, since idle periods never improve a schedule.
        self._horizon = sum(project.durations) if weights else hint.makespan
        self.starts = [
            self._variable(finish - duration, self._horizon - duration, start)
            for finish, duration, start in zip(
                project.earliest_finishes, project.durations, hint.starts, strict=True
            )
        ]
        self._constrain()
        self.model.add_decision_strategy(
            self.starts, cp_model.CHOOSE_LOWEST_MIN, cp_model.SELECT_MIN_VALUE
        )
        self.unit, self.error = Fraction(1), Fraction(0)
        if weights:
            self._protect(weights, hint, hard)
        else:
            self.model.maximize(-self._completion(range(len(self.starts)), hint.makespan))

    def _check_time(self) -> None:
        if time.monotonic() > self._give_up_at:
            raise OutOfTime

    def _variable(self, least: int, most: int, hint: int) -> Any:
        self._check_time()
        variable = self.model.new_int_var(least, most, "")
        self.model.add_hint(variable, hint)
        return variable

    def _constrain(self) -> None:
        """Adds the precedence and resource constraints."""
        project, model = self._project, self.model
        for activity, successors in enumerate(project.successors):
            self._check_time()
            for successor in successors:
                model.add(self.starts[successor] >= self._finish(activity))
        intervals = {
            activity: model.new_fixed_size_interval_var(self.starts[activity], duration, "")
            for activity, duration in enumerate(project.durations)
            if duration
        }
        for resource, capacity in enumerate(project.capacities):
            users = [j for j in intervals if project.demands[j][resource]]
            demands = [project.demands[j][resource] for j in users]
            model.add_cumulative([intervals[j] for j in users], demands, capacity)

    def _finish(self, activity: int) -> Any:
        return self.starts[activity] + self._project.durations[activity]

    def _completion(self, activities: Sequence[int], hint: int) -> Any:
        """A variable for the latest finish among these activities."""
        completion = self._variable(0, self._horizon, hint)
        self.model.add_max_equality(completion, [self._finish(j) for j in activities])
        return completion

    def _protect(self, weights: Sequence[float], hint: Result, hard: bool) -> None:
        """Adds a variable for each milestone's completion time, and sets the objective to F."""
        milestones = self._project.milestones
        completions = [
            self._completion(milestone.activities, done)
            for milestone, done in zip(milestones, hint.completions, strict=True)
        ]
        for milestone, completion in zip(milestones, completions, strict=True) if hard else ():
            self.model.add(completion <= milestone.deadline)
        affordable = math.comb(len(weights), 2) <= _PAIRS_A_SECOND * max(self._seconds, 0.1)
        scale = _scale(self._project, weights, self._horizon) if affordable else None
        if scale is None:
            self.unit = Fraction(0)
            self.model.minimize(sum(completions))
            return
        self.unit, self.error = scale.unit, scale.error
        protections, hinted = (
            [
                r * (m.deadline - c)
                for r, m, c in zip(scale.reserves, milestones, times, strict=True)
            ]
            for times in (completions, hint.completions)
        )
        default = scale.weights == list(range(len(weights), 0, -1))
        objective = self._pairwise_minima if default else self._smallest_sums
        self.model.maximize(objective(protections, hinted, scale))

    def _pairwise_minima(self, protections: list[Any], hinted: list[int], scale: _Scale) -> Any:
        """The objective F for the default weights: the sum of min(p_i, p_j) over all i <= j."""
        terms = list(protections)
        for pair in itertools.combinations(range(len(protections)), 2):
            terms.append(self._variable(-scale.reach, scale.reach, min(hinted[i] for i in pair)))
            self.model.add_min_equality(terms[-1], [protections[i] for i in pair])
        return sum(terms)

    def _smallest_sums(self, protections: list[Any], hinted: list[int], scale: _Scale) -> Any:
        """The objective F for any weights, built from the sums of the k smallest protections.

        The module's docstring explains the formula.
        """
        terms = [scale.weights[-1] * sum(protections)]
        for k, (weight, following) in enumerate(itertools.pairwise(scale.weights), start=1):
            if weight > following:
                kth = sorted(hinted)[k - 1]
                level = self._variable(-scale.reach, scale.reach, kth)
                shortfalls = [self._variable(0, 2 * scale.reach, max(0, kth - p)) for p in hinted]
                for shortfall, protection in zip(shortfalls, protections, strict=True):
                    self.model.add(shortfall >= level - protection)
                terms.append((weight - following) * (k * level - sum(shortfalls)))
        return sum(terms)

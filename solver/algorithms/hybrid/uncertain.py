"""How `hybrid` searches under random durations. The search's stages share one budget.

The genetic algorithm first makes a population of good *plans*, which are schedules for the planned
durations. Next, the plans' activity lists *race*: all lists are simulated, and each round drops the
worse lists. Under the `greedy` policy, *nudging* follows, which improves the winner's priorities by
small random changes. The last stage is *climbing*, which improves the list by one move at a time.

The constants were tuned on instances 1 and 2 of each class of j120. A constant whose name ends in
`_FOR_ROOT` is multiplied by the square root of the budget. The resulting amount grows more slowly
than the budget, so most of a large budget goes to the later stages.
"""

import math
from functools import partial
from typing import Any

from solver import simulation
from solver.algorithms.hybrid import candidates
from solver.algorithms.hybrid.candidates import Times
from solver.algorithms.hybrid.planning import evolve, rough_schedules
from solver.algorithms.session import Session
from solver.algorithms.uncertain_session import UncertainSession
from solver.kernels.language.spans import float_zeros, ints
from solver.kernels.language.vectors import WIDTH
from solver.kernels.searches.hybrid.climbing import climb_from, climb_on
from solver.kernels.searches.hybrid.nudging import Keys, nudge
from solver.kernels.searches.single_steps import score_order
from solver.kernels.simulation.training import score_list
from solver.model.priorities import priorities
from solver.model.schedule import Result

# With fewer schedules than this, too few scenarios could be simulated to guide the search. Such a
# budget is spent entirely on searching with the planned durations.
_FEWEST_SCHEDULES = 1000
# The number of training scenarios in memory is `_SCENARIOS_FOR_ROOT` times the square root of the
# budget, but at most `_MOST_SCENARIOS`.
_SCENARIOS_FOR_ROOT, _MOST_SCENARIOS = 0.25, 1024
# Planning is the search with planned durations. Under the `in-order` policy, execution follows the
# plan, so planning gets up to three quarters of the budget. Under `greedy`, execution soon departs
# from any plan, so planning gets little.
_PLANNING_SHARE, _PLANNING_FOR_ROOT, _GREEDY_PLANNING_SHARE = 0.75, 150, 0.04
_RACERS_FOR_ROOT, _GREEDY_RACERS_FOR_ROOT = 0.5, 0.05
# This share of the candidate lists survives each round of the race. Each round simulates twice as
# many scenarios as the round before.
_SURVIVING_SHARE = 1 / 3
# Each pass of `candidates.justified` gets `_JUSTIFYING_SHARE` of the budget, but simulates at most
# `_MOST_JUSTIFYING_BLOCKS` blocks of scenarios.
_JUSTIFYING_SHARE, _MOST_JUSTIFYING_BLOCKS = 0.0025, 16
# The nudging stage was tuned at a budget of `_NUDGING_SCHEDULES`. With a larger budget, nudging
# takes smaller steps and ends earlier, which leaves some budget for the climbing stage. Nudging
# aims to continue until at least the share `_LEAST_NUDGING_END` of the budget is spent.
_NUDGING_SCHEDULES, _LEAST_NUDGING_END = 25_000, 0.85
# The nudging stage tries random changes to each priority of up to this many mean durations.
_SHAKE = 3.4
_STEP = 0.02
# At each of these fractions of its budget, the nudging stage pauses to add a point to the trace.
_PAUSES = (1 / 8, 1 / 2, 1)


def load_kernels() -> None:
    climb_on.load()
    nudge.load()


def search(session: Session) -> Result:
    assert isinstance(session, UncertainSession)
    session.count_steps_as_schedules()
    budget = min(rough_schedules(session), session.effort.schedule_limit)
    if budget < _FEWEST_SCHEDULES:
        return session.by_planned_durations(lambda planning: evolve(planning)[0])
    stages = _Stages(session, budget)
    session.count_all_threads()
    session.start_clock()
    stages.run()
    session.effort.steps = session.effort.schedules
    return session.result()


class _Stages:
    """The stages of one run. `budget` is a number of schedules, estimated if time is the limit."""

    def __init__(self, session: UncertainSession, budget: float) -> None:
        self._session, self._project, self._budget = session, session.project, budget
        self._is_greedy = session.uncertainty.policy == "greedy"
        self._root = math.sqrt(budget)
        # The stages draw fresh scenarios. The session's fixed scenarios are used only to score the
        # points of the trace, so `WIDTH` scenarios are enough.
        session.effort.cost = session.training.count = min(session.effort.cost, WIDTH)
        most = min(max(int(_SCENARIOS_FOR_ROOT * self._root), 2 * WIDTH), _MOST_SCENARIOS)
        stream, room = ("fresh", session.seed), most // WIDTH * WIDTH
        self._training = simulation.training_for(self._project, session.uncertainty, stream, room)

    def run(self) -> None:
        times = self._winner(self._candidates())
        self._make_best(times)
        if self._is_greedy:
            times = self._nudged(times)
        climb = climb_from(self._list(times), self._training)
        self._session.interruptibly(partial(climb_on, self._session.search, self._training, climb))

    def _list(self, times: Times) -> Any:
        return ints(simulation.list_of(self._project, times))

    def _candidates(self) -> list[Times]:
        session = self._session
        share, racers = min(_PLANNING_SHARE, _PLANNING_FOR_ROOT / self._root), _RACERS_FOR_ROOT
        if self._is_greedy:
            share, racers = min(share, _GREEDY_PLANNING_SHARE), _GREEDY_RACERS_FOR_ROOT
        seconds = share * session.seconds_left()
        plans = candidates.plans(
            session, int(share * self._budget), seconds, int(racers * self._root)
        )
        if not self._is_greedy:
            return plans
        rule = priorities(self._project, "edd").astype(float)
        # Justifying ignores deadlines, so it is skipped if the objective has milestones.
        if session.objective.uses_milestones or session.is_spent():
            return [rule, *plans]
        blocks = min(max(int(_JUSTIFYING_SHARE * self._budget / WIDTH), 1), _MOST_JUSTIFYING_BLOCKS)
        return [candidates.justified(session, rule, blocks), rule, *plans]

    def _winner(self, racers: list[Times]) -> Times:
        """Returns the best candidate. Each round simulates the candidates and drops the worst.

        The rounds end when one candidate is left, or when another round would take most of the
        remaining budget.
        """
        session, training, lists = self._session, self._training, list(map(self._list, racers))
        totals, count = dict.fromkeys(range(len(lists)), 0.0), WIDTH
        while 1 < len(totals) < 0.9 * session.schedules_left() / count and not session.is_spent():
            simulation.draw_anew(training, count)
            for racer in totals:
                totals[racer] += count * score_list(training, lists[racer])
            session.effort.schedules += count * len(totals)
            ranked = sorted(totals, key=totals.__getitem__, reverse=True)
            totals = {r: totals[r] for r in ranked[: math.ceil(_SURVIVING_SHARE * len(ranked))]}
            count = min(2 * count, len(training.scores))
        return racers[next(iter(totals))]

    def _make_best(self, times: Times) -> None:
        """Records the list for `times` as the run's best solution, whatever its score.

        The session scores lists on only a few fixed scenarios, so an earlier list might score
        higher by chance.
        """
        session = self._session
        if session.schedules_left() > 0:
            session.load_order(self._list(times))
            session.search.best.score = -math.inf
            with session.in_overtime():
                score_order(session.search, False)

    def _nudged(self, times: Times) -> Times:
        session, size, scale = self._session, len(times), self._budget / _NUDGING_SCHEDULES
        scenarios = min(max(int(scale), 1), WIDTH)
        # The nudging stage must end while there is still budget to score its last list.
        last = 1 - len(_PAUSES) * WIDTH / self._budget
        keys = Keys(
            values=times.copy(),
            shake=float_zeros(size),
            shaken=float_zeros(size),
            reach=_SHAKE * sum(self._project.durations) / size,
            step=_STEP * math.sqrt(scenarios * min(1, scenarios / scale)),
            scenarios=scenarios,
            began=session.spent(),
            end=min(last, max(_LEAST_NUDGING_END, 1 / scale)),
        )
        values: Any = keys.values
        for share in _PAUSES:
            pause = keys.began + share * (keys.end - keys.began)
            session.interruptibly(partial(nudge, session.search, self._training, keys, pause))
            self._make_best(values)
        return values  # type: ignore[no-any-return]

"""What the report says about a tuning: the winner, the winner's gain, and the search method."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.analysis import significance
from runner.analysis.tuning_costs import costs_of
from runner.display.escaping import listing, plural
from runner.report.content.report import Report
from runner.runs.config import Config, budget_in_words
from runner.runs.tuning import Tuning
from runner.store.tuning_logs import TuningLog
from runner.tuning.rounds import FINAL_ROUNDS, ROUNDS_AT_ONCE, UNTUNED, ranks_by_case
from runner.tuning.space import Candidate, Range
from solver.objectives.base import Objective

_MOST_REASONS = 3


@dataclass(frozen=True)
class Duel:
    """A test of a tuned configuration against its "twin", the same configuration without tuning.

    The test uses one set of instances, which was not used for tuning.
    """

    set: str
    config: str
    tuned: float  # the tuned configuration's mean shortfall from the best run
    untuned: float  # the untuned twin's mean shortfall
    wins: int
    ties: int
    losses: int
    p_value: float  # NaN if no test could be made
    leans_better: bool  # whether the differences favour the tuned configuration

    @property
    def is_gain(self) -> bool:
        return self.p_value < significance.LEVEL and self.leans_better

    @property
    def is_loss(self) -> bool:
        return self.p_value < significance.LEVEL and not self.leans_better


def duels(report: Report, tuning: Tuning) -> list[Duel]:
    """Tests the tuned configuration against its twin on each set, with Holm's correction."""
    tests = [
        _duel(one_set.name, one_set.comparison.shortfalls[pair])
        for one_set in report.sets
        for config in one_set.plan.configs
        if config.tuned_by == tuning.id and len(one_set.comparison.shortfalls)
        if set(pair := [config.shown_name, config.untuned_name])
        <= set(one_set.comparison.shortfalls)
    ]
    p_values = np.array([duel.p_value for duel in tests])
    is_tested = ~np.isnan(p_values)
    p_values[is_tested] = significance.holm(p_values[is_tested])
    return [replace(duel, p_value=p) for duel, p in zip(tests, p_values.tolist(), strict=True)]


def _duel(set_name: str, shortfalls: pd.DataFrame) -> Duel:
    """Tests the tuned configuration (column 0) against the untuned configuration (column 1)."""
    test, (tuned, untuned) = significance.pairwise(shortfalls).iloc[0], shortfalls.to_numpy().T
    return Duel(
        set=set_name,
        config=test["config_a"],
        tuned=tuned.mean(),
        untuned=untuned.mean(),
        wins=test["wins"],
        ties=test["ties"],
        losses=test["losses"],
        p_value=test["p_value"],
        leans_better=significance.leans_negative((tuned - untuned).round(significance.DECIMALS)),
    )


def gain(tuning: Tuning, winner: Candidate, tests: list[Duel]) -> str:
    """Says in words whether the tuned configuration did better than the untuned configuration."""
    if not tuning.has_untuned:
        return "It has no valid defaults to compare with, so the gain is unknown."
    if winner == UNTUNED:
        return "Tuning gained nothing: no candidate beat the defaults."
    if not tests:
        return "No unseen instance has all its runs yet, so the gain is unknown."

    def where(chosen: list[Duel]) -> str:
        return listing(
            [d.set if d.config == tuning.name else f"{d.set} (as {d.config})" for d in chosen], 6
        )

    gains, losses = [d for d in tests if d.is_gain], [d for d in tests if d.is_loss]
    others = [d for d in tests if not d.is_gain and not d.is_loss]
    sentences = [f"Tuning made it better on {where(gains)}."] if gains else []
    sentences += [f"Tuning made it worse on {where(losses)}."] if losses else []
    if others:
        sentences.append(f"Tuning gained nothing that the test can show on {where(others)}.")
    if any(d.wins + d.ties + d.losses < significance.FEWEST_INSTANCES for d in others):
        sentences.append(f"The test needs {significance.FEWEST_INSTANCES} instances in a set.")
    return " ".join(sentences)


def ends(tuning: Tuning, winner: Candidate) -> Iterator[str]:
    """Yields a sentence for each parameter whose winning value is at an end of the search range."""
    for parameter in tuning.space.parameters:
        if isinstance(parameter, Range) and (value := winner.get(parameter.name)) is not None:
            if (end := parameter.end_at(value)) is None:
                continue
            side = "lower" if end == parameter.low else "upper"
            yield (
                f"{parameter.name} = {value} is at the {side} end of its range, {parameter.low} to "
                f"{parameter.high}; widen the range if the algorithm allows."
            )


def failures(runs: pd.DataFrame) -> Iterator[str]:
    """Yields sentences on the tuning runs that failed or were refused, if there are any."""
    if reasons := Counter(runs["failure"].dropna()):
        commonest = "; ".join(reason for reason, _ in reasons.most_common(_MOST_REASONS))
        yield (
            f"{reasons.total():,} of its {plural(len(runs), 'tuning run')} failed or were refused, "
            f"and ranked last. tuning.parquet has every reason, such as: {commonest}."
        )


def method(tuning: Tuning, runs: pd.DataFrame) -> str:
    """One sentence, for a paper, on how the tuning was done."""
    budget = budget_in_words(tuning.budget)
    used = set(zip(runs["set"], runs["instance"], strict=True))
    # Each level of a factor turns the same project into another instance. The sentence counts each
    # project only once.
    projects = {each.project_id for each in tuning.instances if (each.set, each.name) in used}
    search = (
        "Thompson sampling from a Gaussian process on the candidates' ranks"
        if tuning.tuner.round_count > ROUNDS_AT_ONCE + FINAL_ROUNDS
        else "a Sobol sample of candidates"
    )
    return (
        f"We tuned {listing(tuning.space.names, len(tuning.space.names))} of {tuning.name} with "
        f"Milesweep, in {plural(tuning.runs, 'run')} of {budget} each on "
        f"{plural(len(projects), 'instance')} of {listing(sorted(runs['set'].unique()))} that the "
        f"comparison does not use, by {search}, followed by successive halving among the "
        f"finalists (seed {tuning.seed})."
    )


def as_toml(tuning: Tuning, winner: Candidate, configs: list[Config]) -> str:
    """The winner as a `[[configs]]` table in TOML.

    A user can paste the table into an experiment to repeat the tuned configuration's runs.
    """
    # An experiment file treats braces in a name as placeholders, so literal braces are doubled.
    name = tuning.name.replace("{", "{{").replace("}", "}}")
    keys = {"name": name, "algorithm": tuning.algorithm, **tuning.stated, **winner}
    lines = [
        # An experiment file reads a list as several choices. So a parameter whose value is itself a
        # list must be wrapped in another list.
        _line(key, [value] if isinstance(value, list) and key != "files" else value)
        for key, value in keys.items()
    ]
    if budgets := [c.budget for c in configs if c.shown_name == tuning.name]:
        lines.append(_line("budget", budgets if len(budgets) > 1 else budgets[0]))
    return "\n".join(["[[configs]]", *lines])


def _line(key: str, value: object) -> str:
    name = key if re.fullmatch("[A-Za-z0-9_-]+", key) else _toml(key)
    return f"# {name} is None" if value is None else f"{name} = {_toml(value)}"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_line(key, item) for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def standings(
    log: TuningLog, runs: pd.DataFrame, objective: Objective
) -> list[tuple[Candidate, float]]:
    """Each candidate of the finished search rounds, with its mean rank from 0 (best) to 100.

    `runs` has a row for every run of every round in `log`, in order.
    """
    ranked: list[tuple[Candidate, float]] = []
    for each, (_, rows) in zip(log.rounds, runs.groupby("round"), strict=True):
        if each.is_final or (rows["value"].isna() & rows["failure"].isna()).any():
            break
        values, on_time = rows["value"].to_numpy(float), rows["on_time"].eq(True).to_numpy()
        ranks = ranks_by_case(each.by_case(costs_of(each, values, on_time, objective)))
        shares = (ranks - 0.5) / np.isfinite(ranks).sum(axis=1, keepdims=True)
        ranked += zip(each.candidates, (100 * np.nanmean(shares, axis=0)).tolist(), strict=True)
    return ranked

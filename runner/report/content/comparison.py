"""Compares the configurations of one set: their shortfalls, the tests and the verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from runner.analysis import significance, verdict
from runner.analysis.objectives import objective_of
from runner.analysis.statistics import instance_shortfalls, unit_of

MOST_TESTED = 200


@dataclass(frozen=True)
class Comparison:
    """The outcome of comparing one set's configurations."""

    name: str
    # The runs, with the columns that `scored` adds. Instances that lack some runs are left out.
    runs: pd.DataFrame
    shortfalls: pd.DataFrame  # A row for each instance, and a column for each configuration.
    unit: str  # The unit of the shortfalls.
    tests: significance.Tests | None
    leader: str | None
    verdict: str
    # The configuration that the others are tested against, or None if all pairs are tested.
    baseline: str | None

    def differs(self, config: str) -> bool:
        """Whether `config` differs significantly from the baseline.

        If there is no baseline, `config` is compared with the leader.
        """
        reference = self.leader if self.baseline is None else self.baseline
        return bool(self.tests and {(reference, config), (config, reference)} & self.tests.beats)


def compare_set(
    name: str, runs: pd.DataFrame, failed: Mapping[str, int], baseline: str | None = None
) -> Comparison:
    """Compares one set's scored runs. `failed` has each configuration's number of failed runs."""
    shortfalls, unit = instance_shortfalls(runs), unit_of(objective_of(runs))
    obstacle = significance.obstacle(shortfalls, baseline)
    if baseline is None and len(shortfalls.columns) > MOST_TESTED:
        obstacle = f"Significance is not tested past {MOST_TESTED} configurations."
    tests = None if obstacle else significance.run_tests(shortfalls, baseline)
    leader = next(iter(verdict.leaders(shortfalls.mean(), tests, failed)), None)
    words = verdict.verdict(shortfalls, tests, obstacle or "", failed, baseline, unit)
    return Comparison(
        name, runs[runs["complete"]], shortfalls, unit, tests, leader, words, baseline
    )

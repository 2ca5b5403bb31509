"""Compares the configurations of one set: their shortfalls, the tests and the verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from runner.analysis import significance, verdict
from runner.analysis.statistics import instance_shortfalls

MOST_TESTED = 200


@dataclass(frozen=True)
class Comparison:
    """The outcome of that comparison."""

    name: str
    runs: pd.DataFrame  # scored; those of the instances that count
    shortfalls: pd.DataFrame  # instances by configurations
    tests: significance.Tests | None
    leader: str | None
    verdict: str
    baseline: str | None  # None if all pairs are tested

    def differs(self, config: str) -> bool:
        """Whether the tests tell a configuration from the baseline, or else from the leader."""
        reference = self.leader if self.baseline is None else self.baseline
        return bool(self.tests and {(reference, config), (config, reference)} & self.tests.beats)


def compare_set(
    name: str, runs: pd.DataFrame, failed: Mapping[str, int], baseline: str | None = None
) -> Comparison:
    """Compares one set's scored runs. `failed` counts the runs with no row, by configuration."""
    shortfalls = instance_shortfalls(runs)
    obstacle = significance.obstacle(shortfalls, baseline)
    if baseline is None and len(shortfalls.columns) > MOST_TESTED:
        obstacle = f"Significance is not tested past {MOST_TESTED} configurations."
    tests = None if obstacle else significance.run_tests(shortfalls, baseline)
    leader = next(iter(verdict.leaders(shortfalls.mean(), tests, failed)), None)
    words = verdict.verdict(shortfalls, tests, obstacle or "", failed, baseline)
    return Comparison(name, runs[runs["complete"]], shortfalls, tests, leader, words, baseline)

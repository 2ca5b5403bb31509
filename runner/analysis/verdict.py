"""Puts into words which configuration leads a set, claiming no more than the tests show."""

from collections.abc import Mapping

import pandas as pd

from runner.analysis.significance import LEVEL, Tests, instances_needed
from runner.analysis.statistics import equal, with_unit
from runner.display.escaping import listing, plural

_MOST_RIVALS = 5


def leaders(means: pd.Series, tests: Tests | None, failed: Mapping[str, int]) -> list[str]:
    """The configurations with the lowest mean shortfall.

    If several configurations tie, only those with the fewest failed runs are kept. A kept
    configuration is also dropped if another kept configuration beats it in the tests.
    """
    tied = list(means.index[equal(means, means.min())])
    fewest = min((failed.get(config, 0) for config in tied), default=0)
    tied = [config for config in tied if failed.get(config, 0) == fewest]
    beaten = {loser for winner, loser in tests.beats if winner in tied} if tests else set()
    return [config for config in tied if config not in beaten] or tied


def verdict(
    shortfalls: pd.DataFrame,
    tests: Tests | None,
    obstacle: str,
    failed: Mapping[str, int],
    baseline: str | None,
    unit: str,
) -> str:
    """A few sentences on which configuration leads a set, and whether the lead is significant.

    If `tests` is None, `obstacle` is a sentence that says why no test was made. `unit` is that of
    the shortfalls.
    """
    means = shortfalls.mean()
    leading = leaders(means, tests, failed)
    lowest = with_unit(f"{means[leading[0]]:.2f}", unit) if leading else ""
    if not leading:
        sentences = ["No instance has all its runs, so no configuration leads."]
    elif len(leading) == len(means) and not tests:
        sentences = [obstacle if len(means) == 1 else f"No configuration leads. {obstacle}"]
    elif tests and (upset := _upset(leading, lowest, tests)):
        sentences = [upset]
    else:
        verb = "leads" if len(leading) == 1 else "share the lead"
        sentences = [f"{listing(leading)} {verb}, with a mean shortfall of {lowest}."]
        if not tests:
            sentences.append(obstacle)
        elif baseline is None:
            sentences.append(the_others(leading, means, tests, len(shortfalls)))
    if tests and baseline is not None:
        sentences.append(_against(baseline, means, tests, len(shortfalls)))
    return " ".join([*failures(failed, len(shortfalls)), *sentences]).strip()


def failures(failed: Mapping[str, int], instances: int) -> list[str]:
    """A sentence on the failed runs, if there are any."""
    if not failed:
        return []
    counts = listing(
        [f"{config} failed {plural(count, 'run')}" for config, count in failed.items()]
    )
    scope = f" What follows rests on {plural(instances, 'instance')}, and may flatter what failed."
    return [f"{counts}.{scope if instances else ''}"]


def _upset(leading: list[str], lowest: str, tests: Tests) -> str | None:
    """A sentence naming each rival that beats a leader in the tests, or None if no rival does."""
    defeats = []
    for leader in leading:
        duels = tests.against(leader).sort_values("p_holm", kind="stable")
        defeats += [
            f"{rival} beats {leader} (ahead on {plural(duel['losses'], 'instance')} to "
            f"{duel['wins']:,}, p = {duel['p_holm']:.2g})"
            for rival, duel in duels.iterrows()
            if (rival, leader) in tests.beats
        ]
    if not defeats:
        return None
    verb = "has" if len(leading) == 1 else "have"
    return (
        f"There is no clear leader. {listing(leading)} {verb} the lowest mean shortfall, "
        f"{lowest}, but {listing(defeats, _MOST_RIVALS)}."
    )


def the_others(leading: list[str], means: pd.Series, tests: Tests, instances: int) -> str:
    """A sentence on which configurations differ significantly from the leader."""
    leader = leading[0]
    others = [config for config in means.sort_values(kind="stable").index if config not in leading]
    alike = [config for config in others if (leader, config) not in tests.beats]
    if others and not alike:
        return f"Every other configuration differs from {leader} at the {LEVEL} level."
    if len(alike) < len(others):
        return f"At the {LEVEL} level, {listing(alike)} cannot be told from {leader}."
    return _no_difference(leader, means, tests, instances)


def _against(baseline: str, means: pd.Series, tests: Tests, instances: int) -> str:
    """A sentence on which configurations are better or worse than the baseline."""
    if not tests.beats:
        return _no_difference(baseline, means, tests, instances)
    others = list(means.drop(baseline).sort_values(kind="stable").index)
    better = [config for config in others if (config, baseline) in tests.beats]
    worse = [config for config in others if (baseline, config) in tests.beats]
    clauses = [
        f"{listing(names)} {'is' if len(names) == 1 else 'are'} {word}"
        for word, names in (("better", better), ("worse", worse))
        if names
    ]
    if alike := [config for config in others if config not in {*better, *worse}]:
        clauses.append(f"{listing(alike)} cannot be told from it")
    return f"Against the baseline {baseline}, at the {LEVEL} level: {'; '.join(clauses)}."


def _no_difference(reference: str, means: pd.Series, tests: Tests, instances: int) -> str:
    """A sentence for when no configuration differs significantly from `reference`.

    `reference` is the leader or the baseline.
    """
    duels, needed = tests.against(reference), instances_needed(len(tests.pairs))
    untied = int((duels["wins"] + duels["losses"]).max())
    if untied < needed:
        shortage = f"this set has {instances}"
        if instances >= needed:
            shortage = f"{reference} ties with each of the others on all but {untied} at most"
        return (
            f"The sample is too small to show any difference: with {len(means)} configurations "
            f"that needs {needed} instances on which two of them differ, and {shortage}."
        )
    return f"No other configuration can be told from {reference} at the {LEVEL} level."

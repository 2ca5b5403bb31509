"""Factors and their levels, which divide one set of instances into several sets of runs.

A list in `milestones` or `uncertainty` is a *factor*, and so is the budget under `split_by`. A
factor's values are its *levels*. Each combination of levels is a set of its own, such as
`j30 slack=0.1 schedules=5000`.
"""

import re

Levels = tuple[tuple[str, str], ...]  # pairs of a factor's key and its level, as text

_OLD_NAME = re.compile(r"(.*?)((?: (?:count|slack|seed|durations|policy)=\S+)+)", re.S)


def name_with(base: str, levels: Levels) -> str:
    """Appends the levels to a name, as in `j30 slack=0.1`."""
    return base + "".join(f" {key}={value}" for key, value in levels)


def parsed_from_old_name(name: str) -> tuple[str, Levels]:
    """Splits a set's name into its base and its levels. Earlier releases stored only the name."""
    match = _OLD_NAME.fullmatch(name)
    return (match[1], tuple(re.findall(r" (\w+)=(\S+)", match[2]))) if match else (name, ())

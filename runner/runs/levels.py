"""The levels of factors, which part one set of instances into several sets of runs.

A list in `milestones` or `uncertainty` is a *factor*, and so is the budget under `split_by`. Each
combination of their *levels* is a set of its own, such as `j30 slack=0.1 schedules=5000`.
"""

import re

Levels = tuple[tuple[str, str], ...]  # each factor's key, with its value as a name shows it

_OLD_NAME = re.compile(r"(.*?)((?: (?:count|slack|seed|durations|policy)=\S+)+)", re.S)


def name_with(base: str, levels: Levels) -> str:
    """The name of something at these levels."""
    return base + "".join(f" {key}={value}" for key, value in levels)


def parsed_from_old_name(name: str) -> tuple[str, Levels]:
    """A set's base name and levels, for the results of releases that kept only its name."""
    match = _OLD_NAME.fullmatch(name)
    return (match[1], tuple(re.findall(r" (\w+)=(\S+)", match[2]))) if match else (name, ())

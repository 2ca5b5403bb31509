"""Names the sets that result when an experiment varies a setting, such as the slack.

A key with a list of values in `milestones` or `uncertainty` is a *factor*. Under `split_by`, the
budget is a factor too. A factor's values are its *levels*. Each combination of levels forms a
separate set, such as `j30 slack=0.1 schedules=5000`.
"""

import re

# Pairs of a varied key and its value as text, such as ("slack", "0.1").
Levels = tuple[tuple[str, str], ...]

_OLD_NAME = re.compile(r"(.*?)((?: (?:count|slack|seed|durations|policy)=\S+)+)", re.S)


def name_with(base: str, levels: Levels) -> str:
    """Appends the levels to a name, as in `j30 slack=0.1`."""
    return base + "".join(f" {key}={value}" for key, value in levels)


def parsed_from_old_name(name: str) -> tuple[str, Levels]:
    """Splits a name such as `j30 slack=0.1` into the base name and the levels.

    Earlier releases stored a set's levels only as part of the set's name.
    """
    match = _OLD_NAME.fullmatch(name)
    return (match[1], tuple(re.findall(r" (\w+)=(\S+)", match[2]))) if match else (name, ())

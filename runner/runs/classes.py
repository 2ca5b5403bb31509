"""Reads a benchmark instance's *class* from the instance's name.

The class consists of the feature values that the instance generator aimed for.

Measured features cannot replace the class. For example, the PSPLIB j30 instances that were designed
with resource strength 0.2 have measured strengths from 0.14 to 0.61. The measured strength is
highest where the resource factor is low. Grouping by measured strength would therefore split a
class, and would make an effect of the resource factor look like an effect of the strength.
"""

import itertools
import re

DESIGNED = ("network_complexity", "resource_factor", "resource_strength")
_PSPLIB = re.compile(r"(?:.*/)?j(30|60|90|120)([0-9]+)_[0-9]+", re.I)
_NUMBER = r"([0-9]+(?:\.[0-9]+)?(?:e-[0-9]+)?)"
_GENERATED = re.compile(rf"gen([0-9]+)-nc{_NUMBER}-rf{_NUMBER}-rs{_NUMBER}-s[0-9]+-[0-9]+")


def class_of(name: str, activities: int) -> dict[str, float]:
    """The features that an instance was designed to have, or {} if its name shows no class."""
    if (match := _PSPLIB.fullmatch(name)) and int(match[1]) == activities:
        strengths = (0.1, 0.2, 0.3, 0.4, 0.5) if activities == 120 else (0.2, 0.5, 0.7, 1.0)
        classes = list(itertools.product((1.5, 1.8, 2.1), (0.25, 0.5, 0.75, 1.0), strengths))
        if 1 <= int(match[2]) <= len(classes):
            return dict(zip(DESIGNED, classes[int(match[2]) - 1], strict=True))
    if (match := _GENERATED.fullmatch(name)) and int(match[1]) == activities:
        return dict(zip(DESIGNED, map(float, match.groups()[1:]), strict=True))
    return {}

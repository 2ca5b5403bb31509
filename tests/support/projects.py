"""Projects to test on, and their files."""

import random

from hypothesis import strategies as st

from solver import Milestone, Project
from solver.generator import InstanceClass, generate
from tests.support import plain

# 1 -> 2 -> 4 -> 6 and 1 -> 3 -> 5 -> 6. Activities 2 and 3 cannot overlap.
SMALL = Project(
    durations=[0, 3, 2, 4, 1, 0],
    demands=[[0, 0], [2, 0], [2, 1], [1, 1], [1, 0], [0, 0]],
    capacities=[3, 12],
    successors=[[1, 2], [3], [4], [5], [5], []],
)
AMOUNTS = (1, 4, 10, 255, 256, 10**11)
SEEDS = st.integers(0, 2**32)


def generated(activities=30, strength=0.2, factor=0.75):
    kind = InstanceClass(activities=activities, resource_strength=strength, resource_factor=factor)
    return generate(kind)


def awkward(seed, size=None, lengths=(1, 3, 10, 10, 17, 48, 49, 5000), amounts=AMOUNTS):
    """Unsorted, with zero durations, loose ends, many arcs, and numbers at the paths' limits."""
    rng = random.Random(seed)
    size = size or rng.choice([1, 2, 3, 5, 8, 13, 21, 40, 64, 70, 130])
    longest = rng.choice(lengths)
    most = rng.choice(amounts)
    capacities = [
        rng.choice([most, rng.randint(0, most)]) for _ in range(rng.choice([0, 1, 2, 4, 4, 5, 9]))
    ]
    durations = [rng.choice([0, longest, *[rng.randint(1, longest)] * 4]) for _ in range(size)]
    demands = [
        [rng.choice([0, c, *[rng.randint(0, c)] * 3]) for c in capacities] for _ in durations
    ]
    number = rng.sample(range(size), size) if rng.random() < 0.5 else range(size)
    density = rng.choice([0, 2 / size, 4 / size, 0.4])
    successors = [[] for _ in range(size)]
    for first in range(size):
        later = range(first + 1, size)
        successors[number[first]] = [number[j] for j in later if rng.random() < density]
    durations[rng.randrange(size)] = longest
    project = Project(durations, demands, capacities, successors)
    return project.with_milestones(tight_milestones(project, rng))


def at_the_limits(seed, size=None):
    """Awkward, with numbers on both sides of every limit between the ways of decoding."""
    lengths = (1, 3, 10, 16, 17, 32, 33, 48, 49, 63, 64, 130, 5000, 10**6)
    return awkward(seed, size, lengths, (*AMOUNTS, 65_535, 65_536))


def tight_milestones(project, rng):
    """1 to 6, overlapping, with deadlines near what a random list achieves."""
    starts = plain.serial(project, plain.random_order(project, rng))
    working = [j for j, duration in enumerate(project.durations) if duration]
    milestones = []
    for name in range(rng.randint(1, 6)):
        members = rng.sample(working, rng.randint(1, max(1, len(working) // 3)))
        done = max(starts[j] + project.durations[j] for j in members)
        milestones.append(Milestone(str(name), round(done * rng.uniform(0.8, 1.15)), members))
    return milestones


def _line(*numbers):
    return "  ".join(map(str, numbers))


def as_rcp(project):
    lines = [_line(len(project.durations), len(project.capacities)), _line(*project.capacities)]
    for duration, demands, after in zip(
        project.durations, project.demands, project.successors, strict=True
    ):
        lines.append(_line(duration, *demands, len(after), *(j + 1 for j in after)))
    return "\n".join(lines) + "\n"


def as_sm(project):
    stars, resources = "*" * 40, [f"R {k + 1}" for k in range(len(project.capacities))]
    lines = [
        stars,
        f"jobs (incl. supersource/sink ):  {len(project.durations)}",
        "RESOURCES",
        f"  - renewable                 :  {len(resources)}   R",
        "  - nonrenewable              :  0   N",
        stars,
        "PRECEDENCE RELATIONS:",
        "jobnr.    #modes  #successors   successors",
        *(_line(j + 1, 1, len(s), *(k + 1 for k in s)) for j, s in enumerate(project.successors)),
        stars,
        "REQUESTS/DURATIONS:",
        _line("jobnr. mode duration", *resources),
        "-" * 40,
        *(_line(j + 1, 1, d, *project.demands[j]) for j, d in enumerate(project.durations)),
        stars,
        "RESOURCEAVAILABILITIES:",
        _line(*resources),
        _line(*project.capacities),
        stars,
    ]
    return "\n".join(lines) + "\n"

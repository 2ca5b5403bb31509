import itertools

import pytest

from solver.errors import InputError
from solver.generator import InstanceClass, generate
from solver.model import graph


@pytest.mark.parametrize(
    ("size", "complexity", "factor", "strength"),
    list(itertools.product([30, 120], [1.5, 1.8, 2.1], [0.25, 1.0], [0.0, 0.2, 1.0])),
)
def test_follows_the_design(size, complexity, factor, strength):
    project = generate(
        InstanceClass(
            activities=size,
            network_complexity=complexity,
            resource_factor=factor,
            resource_strength=strength,
        )
    )
    assert sum(map(len, project.successors)) == pytest.approx(complexity * (size + 2), abs=0.5)
    assert len(project.successors[0]) == len(project.predecessors[-1]) == 3
    assert all(project.successors[:-1]) and all(project.predecessors[1:])
    for before in project.predecessors:
        indirect = [k for j in before for k in project.predecessors[j]]
        assert graph.with_ancestors(indirect, project.predecessors).isdisjoint(before)
    assert set(project.durations[1:-1]) <= set(range(1, 11))
    assert sum(1 <= d <= 10 for row in project.demands for d in row) == factor * 4 * size
    finishes = project.earliest_finishes
    for capacity, column in zip(
        project.capacities, zip(*project.demands, strict=True), strict=True
    ):
        peak = max(
            sum(
                q
                for q, d, f in zip(column, project.durations, finishes, strict=True)
                if f - d <= t < f
            )
            for t in range(project.critical_path)
        )
        assert capacity == pytest.approx(max(column) + strength * (peak - max(column)), abs=0.5)


def test_never_changes():
    project = generate(InstanceClass(), 2)
    assert project.name == "gen30-nc1.8-rf0.5-rs0.5-s0-2"
    assert project.digest.hex() == "cb2bf0246435b9ddfae66699d1333ebb"


def test_an_impossible_network_is_refused():
    with pytest.raises(InputError, match="no network of 8 activities"):
        generate(InstanceClass(activities=8, network_complexity=5))

import dataclasses
import pickle

import numpy as np
import pytest

from solver import Milestone, Project
from solver.errors import InputError
from tests.support.projects import SMALL

VALID = {"durations": [1, 2], "demands": [[1], [1]], "capacities": [1], "successors": [[1], []]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"durations": [1, -2]}, "activity 2: the duration must be between 0 and"),
        ({"durations": [1, 2.5]}, "activity 2: the duration must be a whole number"),
        ({"durations": [1, float("nan")]}, "whole number"),
        ({"durations": [1, "2"]}, "whole number"),
        ({"durations": [1, 10**400]}, "between 0 and"),
        ({"durations": [1]}, "1 durations, 2 rows of demands"),
        ({"durations": 3}, "must be a list"),
        ({"demands": [[1], [2]]}, "activity 2: its demand of 2 for resource 1 is above"),
        ({"demands": [[1], []]}, "activity 2: 0 demands for 1 resources"),
        ({"successors": [[2], []]}, "successor 3 is unknown"),
        ({"successors": [[1], [0]]}, "1 -> 2 -> 1 form a cycle"),
        ({"successors": [[], [1]]}, "2 -> 2 form a cycle"),
        ({"capacities": [1] * 65}, "limit of 64"),
        ({"durations": [1] * 10_003}, "limit of 10,000"),
        ({"milestones": [Milestone("m", 3, [2])]}, "unknown activity 3"),
        ({"durations": [0, 2], "milestones": [Milestone("m", 3, [0])]}, "no work"),
    ],
)
def test_refuses(change, message):
    with pytest.raises(InputError, match=message):
        Project(**VALID | change)


def test_a_zero_duration_uses_no_resource():
    assert Project([0, 1], [[9], [1]], [1], [[], []]).critical_path == 1


def test_numpy_input_gives_the_same_project():
    assert Project(np.array([1, 2]), np.ones((2, 1)), np.array([1]), [[1], []]) == Project(**VALID)


def test_is_immutable_and_detached_from_its_lists():
    durations = [1, 2]
    project = Project(**VALID | {"durations": durations})
    durations[0] = 9
    assert project.durations == (1, 2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        project.name = "other"


def test_can_be_pickled_and_replaced():
    assert pickle.loads(pickle.dumps(SMALL)) == SMALL
    assert dataclasses.replace(SMALL, capacities=[9, 9]).capacities == (9, 9)

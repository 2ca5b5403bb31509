import math

import pytest

from solver import Project, solve
from solver.errors import collected_warnings

# Every list has the same makespan, so the walk sees no change, and the start is tuned to 1 / ln 2.
FLAT = Project([1, 1, 1], [[0]] * 3, [1], [[], [], []])


@pytest.mark.parametrize(
    ("params", "heats_up"),
    [
        ({"end_temperature": 50}, True),
        ({"end_temperature": 1.01 / math.log(2)}, True),
        ({"end_temperature": 0.99 / math.log(2)}, False),
        ({"end_temperature": 50, "start_temperature": 60}, False),
        ({}, False),
    ],
)
def test_an_end_above_the_tuned_start_gets_a_warning(params, heats_up):
    with collected_warnings() as warnings:
        solve(FLAT, "sa", objective="makespan", steps=100, **params)
    assert ["sa heats up" in warning for warning in warnings] == [True] * heats_up

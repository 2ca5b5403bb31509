"""Reading a `tune` table, and turning points into candidates and back."""

from collections import Counter

import numpy as np
import pytest

from runner.tuning.space import Space
from solver.errors import InputError

TABLE = {
    "depth": {"from": 1, "to": 3, "when": {"style": "deep"}},
    "size": {"from": 4, "to": 200, "log": True},
    "rate": {"from": -1, "to": 1.0},
    "heat": {"from": 1e-6, "to": 0.5, "log": True},
    "style": {"values": ["flat", "deep"], "when": {"kind": ["a", True]}},
    "kind": ["a", 1, True],
}


def candidates(space, count=3000):
    positions = np.random.default_rng(0).random((count, len(space.parameters)))
    return [space.candidate(point) for point in space.snapped(np.clip(positions * 1.002, 0, 1))]


def test_candidates_keep_to_their_ranges_types_and_conditions():
    drawn = candidates(Space.of(TABLE))
    for each in drawn:
        assert type(each["size"]) is int and 4 <= each["size"] <= 200
        assert type(each["rate"]) is float and -1 <= each["rate"] <= 1
        assert 1e-6 <= each["heat"] <= 0.5
        assert ("style" in each) == (each["kind"] == "a" or each["kind"] is True)
        assert ("depth" in each) == (each.get("style") == "deep")
    assert 22 < np.median([each["size"] for each in drawn]) < 32
    depths = Counter(each["depth"] for each in drawn if "depth" in each)
    assert sorted(depths) == [1, 2, 3] and min(depths.values()) > 0.8 * max(depths.values())


def test_candidates_and_spaces_survive_being_stored():
    space = Space.of(TABLE)
    drawn, stored = candidates(space, 200), Space.model_validate_json(space.model_dump_json())
    assert repr([stored.candidate(point) for point in stored.points(drawn)]) == repr(drawn)


def test_a_narrow_range_keeps_many_values():
    drawn = candidates(Space.of({"cooling": {"from": 0.9999, "to": 0.99999, "log": True}}))
    assert len({each["cooling"] for each in drawn}) > 300


def test_the_ends_of_a_range():
    depth, size, rate = Space.of(TABLE).parameters[:3]
    assert [depth.end_at(value) for value in (1, 2, 3)] == [1, None, 3]
    assert [size.end_at(value) for value in (4, 5, 150, 195)] == [4, None, None, 200]
    assert [rate.end_at(value) for value in (-0.99, 0.9)] == [-1, None]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (5, "one value"),
        ([], "nothing to choose"),
        (["a"], "nothing to choose"),
        (["a", "a"], "listed twice"),
        ([1.0, float("nan")], "nan"),
        ({"from": 1}, "'to' is missing"),
        ({"from": 1, "too": 2}, "did you mean 'to'"),
        ({"from": 2, "to": 2}, "not below"),
        ({"from": True, "to": 2}, "write a number"),
        ({"from": 0, "to": float("inf")}, "write a number"),
        ({"from": 0, "to": 2, "log": True}, "cannot start at 0"),
        ({"from": 1, "to": 2, "log": "yes"}, "true or false"),
        ({"values": [1, 2], "log": True}, "unknown key 'log'"),
        ({"values": [1, 2], "when": "kind"}, "write a table"),
        ({"values": [1, 2], "when": {"size": 4}}, "not a list of choices"),
        ({"values": [1, 2], "when": {"kind": "b"}}, "not among"),
        ({"values": [1, 2], "when": {"bad": 1}}, "circle"),
        ({"values": [1, 2], "when": {"kind": 1, "style": "deep"}}, "never hold together"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=rf"^tune\.bad: .*{message}"):
        Space.of(TABLE | {"bad": given})

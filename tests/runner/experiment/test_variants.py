"""The keys `based_on`, `split_by` and `baseline`, as far as the plan shows them."""

import pytest

from runner.experiment.resolve import resolve
from solver.errors import InputError

FULL = {"name": "full", "algorithm": "ga", "population": 8, "crossover": "ppx"}


def _configs(*tables, **keys):
    instances = [{"generate": {"activities": 8}}]
    return resolve({"instances": instances, "configs": list(tables), **keys}, None)[0].configs


def test_a_variant_takes_all_that_it_does_not_state():
    own_budget = {"budget": {"steps": 70}}
    second, full, first = _configs(
        {"name": "second", "based_on": "first", "elites": 1},
        FULL | own_budget,
        {"name": "first", "based_on": "full", "crossover": "2px"},
    )
    assert first.params == full.params | {"crossover": "2px"}
    (spelt_out,) = _configs(FULL | own_budget | {"crossover": "2px", "elites": 1})
    assert (second.name, second.method_id) == ("second", spelt_out.method_id)


def test_variants_make_grids_and_default_names():
    configs = _configs(
        {"name": "{move}", "algorithm": "sa", "move": ["swap", "insert"]},
        {"based_on": ["swap", "insert"], "decoder": "parallel"},
        {"name": "{based_on} {steps}", "based_on": "swap", "budget": {"steps": [5, 6]}},
    )
    assert [(c.name, c.params["move"], c.params["decoder"]) for c in configs[2:]] == [
        ("swap-parallel", "swap", "parallel"),
        ("insert-parallel", "insert", "parallel"),
        ("swap 5", "swap", "serial"),
        ("swap 6", "swap", "serial"),
    ]


def test_an_inherited_list_stays_one_value():
    def search(problem, rng, sizes, bias=0):
        pass

    base = {"name": "a", "algorithm": search, "sizes": [[1, 2]]}
    _, variant = _configs(base, {"name": "b", "based_on": "a", "bias": 1})
    assert (variant.params["sizes"], variant.params["bias"]) == ([1, 2], 1)


def test_a_split_leaves_the_budget_out_of_names_and_changes_no_id():
    tables = [{"algorithm": "sa"}, {"name": "ga-{schedules}", "algorithm": "ga"}]
    budget = {"schedules": [50, 1000]}
    whole = _configs(*tables, budget=budget)
    variant = {"name": "v", "based_on": "ga", "elites": 1}
    split = _configs(*tables, variant, budget=budget, split_by="budget", baseline="ga")
    assert [c.name for c in whole] == ["sa-50", "sa-1000", "ga-50", "ga-1000"]
    assert [c.method_id for c in whole] == [c.method_id for c in split[:4]]
    assert [(c.shown_name, c.levels) for c in split] == [
        (name, (("schedules", amount),)) for name in ("sa", "ga", "v") for amount in ("50", "1000")
    ]
    assert [(c.name, c.levels) for c in _configs(*tables, split_by="budget")] == [
        ("sa", ()),
        ("ga", ()),
    ]


@pytest.mark.parametrize(
    ("tables", "keys", "message"),
    [
        ([FULL, {"based_on": "ful"}], {}, "number 2: based_on: .* did you mean 'full'"),
        ([FULL, {"based_on": 3}], {}, "unknown configuration 3"),
        ([FULL, {"based_on": []}], {}, "based_on is an empty list"),
        ([{"name": "a", "based_on": "b"}, {"name": "b", "based_on": "a"}], {}, "based on itself"),
        ([FULL, {"based_on": "full"}], {}, "two configurations are named 'full'"),
        ([FULL, {"name": "b", "based_on": "full", "elite": 1}], {}, "number 2: .*elite"),
        ([FULL, {"based_on": "full", "algorithm": "rule"}], {}, "keys of 'full': unknown key"),
        ([FULL], {"baseline": "ful"}, "baseline: .* did you mean 'full'"),
        ([FULL], {"split_by": "seed"}, "split_by"),
        ([FULL, FULL], {"split_by": "budget"}, "two configurations are named 'full'"),
    ],
)
def test_bad_input(tables, keys, message):
    with pytest.raises(InputError, match=message):
        _configs(*tables, **keys)

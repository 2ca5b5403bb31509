"""`[tuning]` and `tune` in an experiment."""

import pytest

from runner.experiment.resolve import resolve
from runner.runs.tuning import project_id
from solver import Project
from solver.errors import InputError
from tests.runner.tuning.experiments import GA, TRAINING, UNSEEN, tuning_experiment
from tests.support.sweeps import write


def plan_of(*configs, **keys):
    return resolve(tuning_experiment(*configs, **keys), None)[0]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"tune": {"populaton": [4, 8]}}, "tune.populaton: unknown key .* mean 'population'"),
        ({"tune": {"selection": ["rank", "rnak"]}}, "tune.selection: selection = 'rnak'"),
        ({"tune": {"mutation_rate": {"from": 0.0, "to": 2.0}}}, "tune.mutation_rate: .* to 1"),
        ({"tune": {"population": {"from": 4.0, "to": 9}}}, "tune.population: .* integer"),
        ({"tune": {"elites": {"from": 30, "to": 40}}}, "no combination .* elites"),
        ({"tune": {"budget": [1, 2]}}, "tune.budget: only an algorithm's parameters"),
        ({"tune": {}}, "tune must be a table"),
        ({"population": [6, 8]}, "population is tuned, so outside tune it takes only its default"),
        ({"population": 6, "name": "ga-{population}"}, "population is tuned, .* out of name"),
        ({"budget": [{"steps": 5}, {"seconds": 1}], "name": "{budget}"}, "different units"),
        ({"algorithm": "cp-sat", "budget": {"seconds": 1}, "tune": {"threads": [1, 2]}}, "cores"),
        ({"algorithm": "f.py:f", "tune": {"y": [1, 2]}}, "unexpected keyword argument 'y'"),
        ({"algorithm": "f.py:f", "tune": {"decoder": ["serial", "x"]}}, "tune.decoder: decoder"),
    ],
)
def test_a_bad_space_is_refused_before_any_run(config, message):
    write({"f.py": "def f(problem, rng, x=1): ..."})
    with pytest.raises(InputError, match=message):
        plan_of(GA | config)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tuning": None}, r"tune needs a table \[tuning\]"),
        ({"tuning": {"run": 50, "instances": [TRAINING]}}, r"\[tuning\]: .* did you mean 'runs'"),
        ({"tuning": {"runs": 5, "instances": [TRAINING]}}, "runs = 5: .* 20"),
        ({"tuning": {"runs": 50}}, "'instances' is missing"),
        ({"tuning": {"budget": {"steps": [1, 2]}, "instances": [TRAINING]}}, "tuning.budget"),
        ({"configs": [{"algorithm": "ga"}]}, "nothing to tune"),
        ({"instances": [TRAINING]}, "every instance of the comparison is also"),
    ],
)
def test_a_bad_tuning_table_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(GA, **keys)


def test_whole_ends_for_a_real_parameter_get_a_warning():
    with pytest.warns(UserWarning, match="tune.mutation_rate takes only whole numbers"):
        plan_of(GA | {"tune": {"mutation_rate": {"from": 0, "to": 1}}})


@pytest.mark.parametrize(("default", "high"), [({}, 1), ({"x": 0.5}, 9)])
def test_whole_ends_get_a_warning_where_a_function_seems_to_take_real_numbers(default, high):
    write({"f.py": "def f(problem, rng, x=0): ..."})
    with pytest.warns(UserWarning, match="tune.x takes only whole numbers"):
        plan_of({"algorithm": "f.py:f", "tune": {"x": {"from": 0, "to": high}}} | default)


def test_a_variant_is_not_named_after_the_default_of_a_tuned_parameter():
    variant = {"based_on": "sa", "decoder": "parallel", "move": "swap"}
    plan = plan_of({"algorithm": "sa"}, variant | {"tune": {"move": ["swap", "insert"]}})
    assert [config.name for config in plan.configs] == ["sa", "sa-parallel", "sa-parallel-untuned"]


def test_a_number_that_picks_a_file_gives_each_candidate_its_own():
    write({"level1.txt": "1", "level2.txt": "2"})
    program = {"algorithm": "command", "command": "cat level{n}.txt {instance}"}
    (pending,) = plan_of(program | {"tune": {"n": [1, 2]}}).configs
    plain = plan_of(program | {"n": [1, 2]}, tuning=None).configs
    assert [pending.completed_by({"n": n}).method_id for n in (1, 2)] == [
        config.method_id for config in plain
    ]
    with pytest.raises(InputError, match=r"tune\.n: its value decides which files"):
        plan_of(program | {"tune": {"n": {"from": 1, "to": 2}}})


def test_a_project_is_recognised_with_dummies_and_in_another_order():
    demands = [[1], [2], [3]]
    chain = project_id(Project([4, 5, 6], demands, [3], [[1], [2], []]))
    successors = [[3], [4], [1], [1, 2], []]
    assert (
        project_id(Project([0, 6, 5, 4, 0], [[0], *demands[::-1], [0]], [3], successors)) == chain
    )
    assert project_id(Project([4, 5, 6], demands, [3], [[1, 2], [], []])) != chain


def test_an_instance_in_both_is_left_out_whatever_its_name_and_milestones():
    again = TRAINING | {"set": "other", "milestones": {"slack": 0.2}}
    with pytest.warns(UserWarning, match="left out of the comparison: 3 instances"):
        plan = plan_of(GA, instances=[again, UNSEEN])
    assert {instance.set for instance in plan.instances} == {"unseen"}


def test_a_list_of_budgets_is_tuned_once_and_any_other_list_for_each_value():
    grid = GA | {"crossover": ["1px", "2px"], "budget": {"steps": [90, 30]}}
    plan = plan_of(grid, split_by="budget")
    assert [(t.name, t.budget) for t in plan.tunings] == [
        ("ga-1px", {"steps": 90}),
        ("ga-2px", {"steps": 90}),
    ]
    assert [c.shown_name for c in plan.configs[:4]] == ["ga-1px", "ga-1px-untuned"] * 2


def test_there_is_an_untuned_twin_only_if_every_parameter_has_a_default():
    write({"f.py": "def f(problem, rng, x, y=2): ..."})
    own = {"algorithm": "f.py:f", "tune": {"x": [1, 2], "y": [3, 4]}}
    refused = {"algorithm": "ga", "elites": 25, "tune": {"population": {"from": 30, "to": 40}}}
    plan = plan_of(own | {"name": "a"}, own | {"name": "b", "x": 7}, refused)
    assert [config.name for config in plan.configs] == ["a", "b", "b-untuned", "ga"]
    assert plan.configs[2].params == {"x": 7, "decoder": "serial"}


def test_a_variant_cannot_take_values_from_two_tunings():
    variant = {"name": "v", "based_on": "ga", "tune": {"elites": [0, 1]}}
    with pytest.raises(InputError, match="would also take population, selection and"):
        plan_of(GA, variant)

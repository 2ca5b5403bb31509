"""Features that must stay right when they are used together."""

import io
import json

import pandas as pd
import pytest

import runner
from tests.support.sweeps import INSTANCES, experiment, milesweep, write

GA = '[[configs]]\nalgorithm = "ga"\n'
RULE = '[[configs]]\nalgorithm = "rule"\n'
CHANCE = (
    'objective = "chance"\nbudget = { schedules = 40 }\n[milestones]\nslack = [0.2, 0.3]\n'
    "[uncertainty]\nscenarios = 50\ntraining = 2\n"
)


def _run(head, configs, out="out", instances=INSTANCES):
    return runner.run(experiment(head, instances, configs), out=out, workers=0, report=False)


def _split(budgets):
    return f'objective = "makespan"\nsplit_by = "budget"\nbudget = {{ schedules = {budgets} }}'


def _words(*arguments):
    """All that `milesweep report` prints, without its line breaks."""
    result = milesweep("report", *arguments)
    return " ".join(f"{result.out} {result.err}".split())


def test_a_merge_keeps_each_version_whole_when_budgets_were_added(no_figures):
    for budgets, population in (("10", 4), ("[10, 20]", 6), ("[10, 20, 30]", 8), ("[10, 30]", 9)):
        _run(_split(budgets), f"{GA}population = {population}")
    assert milesweep("merge", "out", "--into", "joined").code == 0
    runs = runner.load("joined", history=True)
    populations = runs["params"].map(lambda text: json.loads(text)["population"])
    expected = {"ga": {9}, "ga@1": {4}, "ga@2": {6}, "ga@3": {8}}
    assert populations.groupby(runs["config"]).agg(set).to_dict() == expected


def test_a_merge_of_split_and_whole_sets_shows_each_rows_own_budget(no_figures):
    _run(_split("[10, 20]"), GA, "split")
    _run(_split("80"), GA, "whole")
    assert milesweep("merge", "split", "whole", "--into", "out").code == 0
    summary = pd.read_csv(io.StringIO(milesweep("report", "out", "--format", "csv").out))
    assert dict(zip(summary["set"], summary["budget"], strict=True)) == {
        "g schedules=10": "the set's",
        "g schedules=20": "the set's",
        "g": "80 schedules",
    }
    assert "ga the set's or 80 schedules" in _words("out", "--measure", "literature")


def test_csv_refuses_to_drop_one_of_two_tables():
    _run("", GA + RULE)
    result = milesweep("report", "out", "--measure", "runs", "--against", "ga", "--format", "csv")
    assert (result.code, result.out) == (2, "") and "one table" in result.err


def test_the_tests_as_csv_mention_failed_runs():
    write({"mine.py": "def search(problem, rng):\n    raise RuntimeError\n"})
    with pytest.warns(UserWarning, match="failed"):
        _run("", f'{GA}{RULE}[[configs]]\nname = "mine"\nalgorithm = "mine.py:search"')
    assert "mine failed 2 runs" in _words("out", "--against", "ga", "--format", "csv")


def test_a_mean_over_some_best_known_makespans_says_so():
    name = runner.projects({"generate": {"activities": 12, "resource_strength": 0.1}})[0].name
    write({"known.csv": f"instance,makespan\n{name},500\n"})
    with pytest.warns(UserWarning, match="no value"):
        _run('objective = "makespan"', GA, instances=f'{INSTANCES}best_known = "known.csv"')
    words = _words("out", "--measure", "best_known_deviation", "--format", "markdown")
    assert "excess over the best known makespan, as they have none: 1 instance." in words


def test_a_best_of_zero_explains_its_shortfall():
    write(
        {"o.py": 'import solver\n@solver.objective("minimize")\ndef f(schedule):\n    return 0\n'}
    )
    _run('objective = "o.py:f"', GA)
    assert "2 instances. On those, any other value has a shortfall of 100." in _words("out")


def test_a_shortfall_in_chance_is_in_points_in_the_report(no_figures):
    head = CHANCE + "[tuning]\nruns = 20\n[[tuning.instances]]\ngenerate = { activities = 8 }"
    instances = INSTANCES.replace("0.1", "[0.1, 0.3]")
    runs = _run(head, f"{GA}tune.population = [4, 6]\n{RULE}", instances=instances)
    lowest = runner.summarize(runs).groupby("set")["mean_shortfall"].min()["g slack=0.2"]
    assert f"mean shortfall of {lowest:.2f} points." in _words("out")
    page = _words("out", "--format", "html")
    assert "Mean shortfall in points on" in page and "Mean shortfall in points, over" in page
    assert "shortfall in %" not in page


def test_a_shortfall_in_chance_is_in_points_in_the_figures():
    runs = _run(CHANCE, GA + RULE)
    for kind in ("deviation", "convergence", "time-to-target", "profile", "factors"):
        axes = runner.plot(runs, kind, "g" if kind == "factors" else "g slack=0.2").axes[0]
        labels = f"{axes.get_xlabel()} {axes.get_ylabel()}"
        assert "shortfall, points" in labels or "within 1 point of" in labels, kind


def test_a_tuning_project_is_recognised_in_another_time_unit():
    for name, duration in (("seen", 1.5), ("unseen", 2.5)):
        write({f"{name}.csv": f"task,duration,predecessors\nA,{duration},\nB,1,A\n"})
    head = (
        'objective = "makespan"\nbudget = { schedules = 5 }\n[tuning]\nruns = 20\n'
        '[[tuning.instances]]\npath = "seen.csv"\ntime_unit = 0.5'
    )
    instances = '[[instances]]\nset = "s"\npath = "."\ninclude = ["*.csv"]\ntime_unit = 0.25'
    with pytest.warns(UserWarning, match="1 instance that the tuning has too"):
        runs = _run(head, f"{GA}tune.population = [4, 6]", instances=instances)
    assert set(runs["instance"]) == {"unseen"}

"""The tables that a referee asks for: by budget, against a baseline, and the field's own."""

import contextlib
import io
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.report.content.measures import EFFORT
from tests.support.data import ROOT, public
from tests.support.latex import assert_compiles, needs_latex
from tests.support.sweeps import INSTANCES, experiment, milesweep, own_algorithm, write

pytestmark = pytest.mark.usefixtures("no_figures")
FORMATS = ("text", "markdown", "latex", "html")
HEAD = 'objective = "makespan"\nseeds = [1, 2]\nbudget = { schedules = [3, 300] }\n'
SOURCES = "".join(
    f'[[instances]]\nset = "{name}"\nbest_known = "{name}.csv"\n'
    f"generate = {{ activities = {size}, resource_strength = 0.2, per_class = 8 }}\n"
    for name, size in {"small": 20, "large": 30}.items()
)
CONFIGS = """
[[configs]]
name = "full"
algorithm = "hybrid"

[[configs]]
name = "blind"
based_on = "full"
algorithm = "rule"
rule = "spt"

[[configs]]
name = "twin"
based_on = "blind"
"""
SETS = [f"{name} schedules={amount}" for name in ("small", "large") for amount in (3, 300)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One folder is ranked as one, and its copy is split. Only `small` has all its optima."""
    root = tmp_path_factory.mktemp("study")
    with contextlib.chdir(root), pytest.MonkeyPatch.context() as patch:
        patch.setattr("runner.report.figures.catalogue.drawings", lambda *_: [])
        hybrid = '[[configs]]\nalgorithm = "hybrid"'
        experiment(HEAD, re.sub("best_known.*", "", SOURCES), hybrid)
        whole = runner.run("e.toml", "whole", workers=0)
        for name, runs in whole.groupby("set"):
            best = runs.groupby("instance")["makespan"].min().to_frame("ub")
            best.assign(lb=best["ub"] if name == "small" else 1).to_csv(f"{name}.csv")
        shutil.copytree("whole", "split")
        experiment(HEAD + 'split_by = "budget"\nbaseline = "full"', SOURCES, CONFIGS)
        runner.run("e.toml", "split", workers=0)
    return root


def _report(folder, form, *options):
    said = milesweep("report", folder, "--format", form, *options)
    assert said.code == 0, said.err
    return said.out if form == "csv" else " ".join(said.out.split())


def _csv(folder, *options):
    return pd.read_csv(io.StringIO(_report(folder, "csv", *options)))


def test_a_list_of_budgets_suggests_a_split_which_recomputes_nothing(study):
    assert 'add split_by = "budget"' in _report(study / "whole", "text")
    assert "split_by" not in _report(study / "split", "text")
    whole, split = runner.load(study / "whole"), runner.load(study / "split")
    full = split[split["config"] == "full"]
    assert list(zip(full["run_id"], full["finished_at"], strict=True)) == list(
        zip(whole["run_id"], whole["finished_at"], strict=True)
    )
    amounts = split["budget"].map(lambda budget: json.loads(budget)["schedules"])
    assert list(split["set"]) == list(split["base_set"] + " schedules=" + amounts.astype(str))
    assert json.loads(split["levels"][0]) == {"schedules": "3"} and "levels" not in whole
    summary = _csv(study / "split")
    pd.testing.assert_frame_equal(summary, runner.summarize(split))
    assert list(summary["set"].unique()) == SETS and set(summary["runs"]) == {16}


@pytest.mark.slow
def test_the_other_commands_know_the_split_sets(study):
    folder = shutil.copytree(study / "split", "out")
    runs = runner.load(folder)
    row = runs[(runs["set"] == SETS[1]) & (runs["config"] == "full")].iloc[0]
    assert runner.project(folder, row).name == row["instance"]
    assert milesweep("verify", folder).code == 0
    assert SETS[1] in milesweep("show", folder, row["instance"]).err
    options = "--set", SETS[1], "--config", "full", "--seed", 1
    shown = milesweep("show", folder, row["instance"], *options).out
    assert f"starts: {' '.join(map(str, row['starts']))}" in shown
    stressed = milesweep("stress", folder, "--scenarios", 5, "--workers", 0).out
    assert all(name in stressed for name in SETS) and "Not tested" not in stressed
    assert milesweep("merge", folder, study / "whole", "--into", "both").code == 0
    budgets = _csv("both").groupby("config")["budget"].first()
    assert (budgets["full"], budgets["hybrid-3"]) == ("the set's", "3 schedules")
    lines = runner.plot(runs, "factors", "large").axes[0].lines
    means = runner.summarize(runs).set_index(["config", "set"])["mean_shortfall"]
    assert list(lines[-1].get_ydata()) == list(means["twin"][SETS[2:]])


def test_the_literatures_measure(study):
    runs = runner.load(study / "split")
    bounds = runs["best_known"].where(runs["base_set"] == "small", runs["critical_path"])
    runs["above"] = 100 * (runs["makespan"] - bounds) / bounds
    expected = runs.pivot_table("above", "config", "set", sort=False)[SETS]
    table = _csv(study / "split", "--measure", "literature").set_index("config")
    pd.testing.assert_frame_equal(table, expected, check_names=False)
    for form in FORMATS:
        text = _report(study / "split", form, "--measure", "literature")
        assert "above the optimum for small, and above the critical path for large." in text
        assert re.search(".*?".join(["blind", *(f"{v:.2f}" for v in expected.loc["blind"])]), text)
        assert "Wilcoxon" not in text
        assert form == "text" or "Set large, at each budget: 8 instances, seeds 1 and 2." in text


def test_the_literatures_measure_takes_j30s_optimum_from_psplibs_usual_table():
    keys = {
        "objective": "makespan",
        "instances": [{"psplib": "j30", "include": ["j301_1.sm"]}],
        "configs": [{"algorithm": "rule"}],
    }
    runs = runner.run(keys, "out", public("j30hrs.sm").parent, workers=0, report=False)
    table = _csv("out", "--measure", "literature")
    assert table["j30"].item() == pytest.approx(100 * (runs["makespan"].item() - 43) / 43)
    assert "Above optimum" in _report("out", "text", "--measure", "literature")


def test_a_narrow_table_keeps_its_heading_whole_and_has_no_set_without_the_baseline():
    configs = [
        {"name": "a", "algorithm": "random"},
        {"name": "b", "algorithm": "rule"},
        {"name": "c", "algorithm": "rule", "budget": {"schedules": 1}},
    ]
    keys = {"instances": [{"set": "g", "generate": {"activities": 8}}], "configs": configs}
    keys |= {"budget": {"schedules": 5}, "split_by": "budget", "baseline": "a"}
    runner.run(keys, "out", workers=0, report=False)
    assert "schedules" in _report("out", "text", "--measure", "runs").split()
    against = _report("out", "text").partition("Against a ")[2]
    assert "schedules=5" in against and "schedules=1" not in against


def test_any_column_of_the_summary_is_a_measure(study):
    summary = _csv(study / "split")
    for column in ("instances", "best_count", "best_known_deviation", "mean_seconds"):
        table = _csv(study / "split", "--measure", column).set_index("config")
        assert list(table.T.stack()) == list(summary[column]), column
    said = milesweep("report", study / "split", "--measure", "mean_shortfal")
    assert said.code == 2 and "did you mean 'mean_shortfall'" in said.err
    said = milesweep("report", ROOT / "tests/fixtures/format-1", "--measure", "literature")
    assert said.code == 2 and "is for makespans" in said.err


def test_the_table_against_a_baseline(study):
    folder, runs = study / "split", runner.load(study / "split")
    for baseline in ("full", "blind"):
        expected = runner.compare(runs, against=baseline)
        pd.testing.assert_frame_equal(
            _csv(folder, "--against", baseline), expected, check_dtype=False
        )
    row = runner.compare(runs, against="full").set_index(["set", "config_a"]).loc[SETS[3], "blind"]
    assert (row["wins"], row["ties"], row["losses"], row["p_holm"]) == (0, 0, 8, 2 * 2 / 2**8)
    cells = [re.escape(f"{row['mean_difference']:+.2f}"), "0", "0", "8", "0.016", "worse"]
    for form in FORMATS:
        text = re.sub("<[^>]*>", " ", _report(folder, form))
        assert re.search("[ |&]+".join(cells), text) and "Against full" in text, form
        assert "Against the baseline full, at the 0.05 level: blind and twin are worse" in text
        assert "Friedman" not in text
    assert "full is better; twin cannot be told" in _report(folder, "text", "--against", "blind")
    assert "did you mean 'full'" in milesweep("report", folder, "--against", "ful").err


def test_only_equal_schedules_make_twins(study):
    for form in FORMATS:
        text = _report(study / "split", form)
        assert text.count("blind and twin gave the same schedule in every run") == len(SETS)
    write({"p.csv": "task,duration,predecessors\na,5,\nb,1,\nc,1,a\n"})
    configs = [
        {"name": name, "algorithm": lambda problem, rng, at: problem.submit([0, at, 5]), "at": at}
        for name, at in {"early": 0, "late": 1}.items()
    ]
    keys = {"objective": "makespan", "instances": [{"path": "p.csv"}], "configs": configs}
    assert set(runner.run(keys, "out", workers=0)["value"]) == {6}
    assert "same schedule" not in _report("out", "text")


@needs_latex
@pytest.mark.slow
def test_the_new_tables_compile(study):
    asked = [(), ("--measure", "literature"), ("--measure", "mean_schedules", "--against", "twin")]
    reports = [milesweep("report", study / "split", "--format", "latex", *each) for each in asked]
    assert_compiles("".join(report.out for report in reports))


@pytest.mark.slow
def test_metrics_and_an_earlier_version_under_a_split():
    head = 'budget = { steps = [5, 9] }\nsplit_by = "budget"'
    for number in (1, 12345.678):
        configs = own_algorithm(f"problem.record(size={number})")
        assert (
            milesweep(
                "run", experiment(head, INSTANCES, configs), "--out", "out", "--workers", 0
            ).code
            == 0
        )
    assert "Mean metrics: mine (size 12,300)." in _report("out", "text")
    assert _csv("out", "--measure", "metric_size").to_dict("records") == [
        {"config": "mine", "g steps=5": 12345.678, "g steps=9": 12345.678}
    ]
    table = _csv("out", "--against", "mine@1")
    assert table[["set", "config_a", "config_b", "ties"]].to_numpy().tolist() == [
        [f"g steps={steps}", "mine", "mine@1", 2] for steps in (5, 9)
    ]
    before, _, after = _report("out", "text", "--against", "mine@1").partition("Against mine@1")
    assert "mine@1" not in before and "tied" in after
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 0, "--redo", "mine")
    assert "4 to compute" in said.err


def test_a_set_whose_name_only_looks_like_a_level_is_no_factor():
    sets = INSTANCES.replace('"g"', '"g seed=1"') + INSTANCES.replace('"g"', '"g seed=2"')
    runner.run(experiment("", sets), "out", workers=0)
    assert not list(Path("out/figures").glob("*factors*"))
    # An earlier release kept the levels only in the names.
    plan = json.loads(Path("out/experiment.json").read_text())
    for instance in plan["instances"]:
        del instance["base_set"], instance["levels"]
    Path("out/experiment.json").write_text(json.dumps(plan))
    assert set(runner.load("out")["levels"]) == {'{"seed": "1"}', '{"seed": "2"}'}
    assert "mean shortfall at each level" in _report("out", "html")


@pytest.mark.parametrize(
    ("seconds", "is_win"),
    [([0.0002, 0.0006, 3], False), ([1.0, 1.01, 3], False), ([0.0002, 0.5, 3], True)],
)
def test_only_a_clear_lead_in_time_is_a_win(seconds, is_win):
    cells = EFFORT[1].cells(pd.DataFrame({"mean_seconds": seconds}))
    assert [is_best for _, is_best in cells] == [is_win, False, False]

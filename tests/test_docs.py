"""The docs' examples are run as they stand."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import runner
import solver
from runner.experiment.resolve import resolve
from tests.support.data import ROOT
from tests.support.projects import SMALL, as_sm
from tests.support.sweeps import milesweep

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def follow_the_study():
    """Writes the page's files and runs its commands, in the page's order. Yields each outcome."""
    page = (ROOT / "docs/study.md").read_text("utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
        if language == "python":
            Path("kick.py").write_text(block)
        elif language == "toml":
            with Path("study.toml").open("a") as experiment:
                experiment.write(block)
        elif language == "sh":
            for line in block.splitlines():
                outcome = milesweep(*shlex.split(line)[1:])
                assert outcome.code == 0, (line, outcome)
                yield outcome


def figures_by_config(table):
    """The two figures of each row in a printed table of one measure."""
    rows = re.findall(r"^([\w-]+) +(\d+\.\d+) +(\d+\.\d+) *$", table, re.M)
    return {config: figures for config, *figures in rows}


@pytest.mark.slow
def test_the_study():
    steps = follow_the_study()
    assert "256 to compute" in next(steps).out and not Path("results").exists()

    assert next(steps).out.count("We tuned") == 2
    tuning = pd.read_parquet("results/study/tuning.parquet")
    assert tuning["config"].value_counts().to_dict() == {"kick": 200, "ga": 200}

    ablation = next(steps)
    assert "320 runs, 64 to compute" in ablation.err and "Against kick" in ablation.out
    runs = runner.load("results/study")
    assert set(runs["instance"]).isdisjoint(tuning["instance"])
    params = runs.groupby("config")["params"].first().map(json.loads)
    assert params["no-justify"] == params["kick"] | {"justify": False}
    assert {path.suffix for path in Path("results/study/figures").iterdir()} == {".pdf", ".svg"}

    table, latex = next(steps).out, next(steps).out
    excess = 100 * (runs["makespan"] / runs["critical_path"] - 1)
    means = excess.groupby([runs["config"], runs["set"]]).mean().unstack()
    expected = {config: [f"{mean:.2f}" for mean in row] for config, row in means.iterrows()}
    assert figures_by_config(table) == expected
    assert all(cell in latex for row in expected.values() for cell in row)
    assert "g60, schedules" in latex  # The narrow heading may wrap, but not inside a word.
    # A tuning may take another path on another processor, so only the untuned rows are fixed.
    shown = figures_by_config(blocks("docs/study.md", "text")[0])
    assert shown.keys() == expected.keys()
    assert all(shown[config] == expected[config] for config in ("kick-untuned", "ga-untuned"))

    # The referee has the results folder alone.
    Path("kick.py").unlink()
    Path("study.toml").unlink()
    verified, reproduced = steps
    assert "all hold" in verified.out
    assert "Computed 100 runs again: all the same." in reproduced.out


@pytest.mark.usefixtures("no_figures")
def test_quick_has_a_verdict_and_the_readmes_table_and_serves_the_recipes():
    said = milesweep("run", "quick", "--workers", 0).out
    words = " ".join(said.split())
    assert words.count("cannot be told from") == 2 and "No other" not in words
    printed = [line.split() for line in said.splitlines()]
    shown = [line.split() for line in blocks("README.md", "text")[0].splitlines()]
    assert len(shown) > 5 and [line for line in shown if line not in printed] == [["..."]]
    found = {}
    exec("\n".join(blocks("docs/recipes.md", "python")), found)
    assert found["by_operator"].shape == (6, 4)
    assert found["frontier"]["mean_deviation"].min() == found["summary"]["mean_deviation"].min()


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_tuning_example():
    Path("e.toml").write_text(blocks("docs/tuning.md", "toml")[0])
    outcome = milesweep("run", "e.toml", "--workers", 0)
    assert outcome.code == 0 and "ga-untuned" in outcome.out and "We tuned" in outcome.out


def test_the_bundled_tuning_compares_on_all_its_instances():
    plan = resolve("tuned", None)[0]
    assert (len(plan.instances), [len(each.instances) for each in plan.tunings]) == (48, [32, 32])


def test_the_table_of_tasks():
    Path("p.csv").write_text(blocks("docs/instances.md", "csv")[0])
    assert solver.solve(solver.read_project("p.csv")).completions == (7, 12)


def test_the_python_example():
    found = {}
    exec(blocks("docs/reference.md", "python")[0], found)
    assert found["result"].on_time


def test_the_experiment_example():
    Path("projects").mkdir()
    Path("projects/p.sm").write_text(as_sm(SMALL))
    Path("e.toml").write_text(blocks("docs/experiments.md", "toml")[0])
    assert len(resolve("e.toml", None)[0]) == 5 * 5 * 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

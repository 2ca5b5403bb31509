"""The docs' examples are run as they stand."""

import re
import shlex
from pathlib import Path

import pytest

import solver
from runner.experiment.resolve import resolve
from tests.support.data import ROOT
from tests.support.projects import SMALL, as_sm
from tests.support.sweeps import milesweep

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run_commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    said = [milesweep(*shlex.split(line)[1:]) for line in lines]
    assert [one.code for one in said] == [0] * len(lines), said
    return said


@pytest.mark.slow
def test_the_study():
    Path("urgent.py").write_text(blocks("docs/study.md", "python")[0])
    study, timed_budget = blocks("docs/study.md", "toml")
    Path("study.toml").write_text(study)
    Path("timed.toml").write_text(re.sub(r"budget = .*\n", timed_budget, study))
    forecast, sweep, _, stress, timed, verify, latex = run_commands("docs/study.md")
    assert (
        "urgent-0.3 (share_on_time 0." in " ".join(sweep.out.split()) and "1 machine" in timed.out
    )
    (figure,) = Path("results/timed/figures").glob("1-*-time-to-target.svg")
    assert "seconds (log scale)" in figure.read_text()
    assert "240 to compute" in forecast.out and "g60 slack=0.5" in sweep.out
    assert "very different effort" not in Path("results/study/report.html").read_text()
    assert "On time" in stress.out and "all hold" in verify.out and "dagger" in latex.out
    assert Path("best.svg").exists() and list(Path("results/study/figures").glob("*factors.pdf"))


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

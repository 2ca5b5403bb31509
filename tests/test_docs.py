"""The docs' examples are run as they stand."""

import re
from pathlib import Path

import pytest

import runner
from runner.experiment.resolve import resolve
from tests.support.data import ROOT
from tests.support.projects import SMALL, as_sm
from tests.support.sweeps import milesweep

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def test_own_algorithm_and_the_recipes():
    assert milesweep("init", "quick").code == 0
    Path("mine.py").write_text(blocks("docs/own-algorithm.md", "python")[0])
    quick = Path("quick.toml").read_text()
    runner.run("quick", workers=0)
    Path("other.toml").write_text(
        quick.partition("[[configs]]")[0] + blocks("docs/own-algorithm.md", "toml")[0]
    )
    assert len(runner.run("other.toml", workers=0)) == 192
    found = {}
    exec("\n".join(blocks("docs/recipes.md", "python")), found)
    assert found["by_operator"].shape == (6, 4)
    assert (len(found["winners"]), len(found["pairs"]), len(found["joined"])) == (48, 380, 44)
    assert found["frontier"]["mean_deviation"].min() == found["summary"]["mean_deviation"].min()
    deviation = found["joined"].groupby("config")["mean_deviation"].mean()
    assert deviation["other climb-500"] < deviation["sa-hartmann"]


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

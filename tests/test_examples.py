import shutil
import subprocess
from pathlib import Path

import pytest

import runner
from tests.support.data import ROOT
from tests.support.sweeps import milesweep


@pytest.fixture(autouse=True)
def _copied(_isolated):
    shutil.copytree(ROOT / "examples", "examples")


@pytest.mark.usefixtures("no_figures")
def test_own_algorithms():
    path, expected = Path("examples/own.toml"), {"random-keys", "climber", "sampler"}
    if shutil.which("cc"):
        subprocess.run(["cc", "-O2", "-o", "sampler", "sampler.c"], cwd="examples", check=True)
    else:
        path.write_text(
            "\n\n".join(t for t in path.read_text().split("\n\n") if "./sampler" not in t)
        )
    path.write_text(path.read_text().replace("[1, 2]", "[1]").replace("2000", "600"))
    summary = runner.summarize(runner.run(path, workers=0)).set_index("config")
    own = summary.loc[sorted(expected & set(summary.index))]
    assert len(own) >= 2 and set(own["runs"]) == {12} and set(own["mean_schedules"]) == {600}
    assert own["mean_shortfall"].max() < summary.loc["rule", "mean_shortfall"]
    if len(own) < len(expected):
        pytest.skip("the C program needs a compiler")


def test_the_house():
    said = milesweep("solve", "examples/house.csv", "--csv", "plan.csv", "--gantt", "plan.svg")
    assert said.code == 0 and "on time, makespan 23" in said.out and not said.err
    assert (
        Path("plan.csv")
        .read_text()
        .startswith("task,start,finish,duration,crew,crane\nDig,0,3,3,2,0")
    )
    assert all(
        word in Path("plan.svg").read_text() for word in ("Order steel", "crane", "reserve 3")
    )

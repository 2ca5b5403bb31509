import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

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
    assert said.code == 0 and "on time, makespan 23" in said.out
    assert said.err == "Read 10 tasks, 12 links, 2 resources and 3 milestones.\n"
    assert (
        Path("plan.csv")
        .read_text()
        .startswith("task,start,finish,duration,crew,crane\nDig,0,3,3,2,0")
    )
    assert all(
        word in Path("plan.svg").read_text() for word in ("Order steel", "crane", "reserve 3")
    )


@pytest.mark.slow
def test_the_notebook(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read("examples/idea.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute()
    _, sweep, verdict, figure, chart = (c.outputs for c in notebook.cells if c.cell_type == "code")
    (progress,) = (output.data for output in sweep if output.output_type == "display_data")
    assert "<progress" in progress["text/html"] and "128/128 runs" in progress["text/plain"]
    assert not [
        output for output in sweep if output.get("name") == "stderr" and "Compil" not in output.text
    ]
    assert "urgent-0.3" in verdict[0].data["text/html"]
    assert "image/png" in figure[0].data and "image/png" in chart[0].data
    shortfalls = runner.summarize(runner.load("results/idea")).set_index("config")["mean_shortfall"]
    assert shortfalls["urgent-0.3"] < shortfalls["random"]

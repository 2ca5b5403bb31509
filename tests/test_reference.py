"""What is committed in results/reference, against independent code and today's solver."""

from pathlib import Path

import pandas as pd
import pytest

import runner
from solver.files.projects import read_projects
from solver.formats import best_known
from tests.support import plain
from tests.support.data import ROOT, expected, psplib_folder, public

KEYS = ["set", "config"]


@pytest.mark.slow
@pytest.mark.parametrize("family", ["j30", "j120"])
@pytest.mark.usefixtures("no_figures")
def test_the_papers_experiment_gives_the_reference_and_agrees_with_independent_code(family):
    other = {"j30": "j120", "j120": "j30"}[family]
    tables = (ROOT / "configs/paper.toml").read_text("utf-8").split("\n\n")
    Path("half.toml").write_text("\n\n".join(t for t in tables if f'"{other}"' not in t), "utf-8")
    runs = runner.run("half.toml", data=psplib_folder(family), workers=0)
    ours = runner.summarize(runs).set_index(KEYS).drop(columns="mean_seconds")

    theirs = pd.DataFrame(expected("independent-table1.csv")).set_index(KEYS).astype(float)
    theirs = theirs.loc[[family]]
    assert sorted(ours.index) == sorted(theirs.index)
    gap = (ours["mean_deviation"] - theirs["mean_deviation"]).abs()
    allowed = 0.3 + 0.15 * theirs["mean_deviation"] + 4 * theirs["standard_error"]
    assert (gap - allowed).max(skipna=False) <= 0

    reference = pd.read_csv(ROOT / "results/reference/paper.csv", index_col=KEYS)
    pd.testing.assert_frame_equal(ours, reference.loc[[family]].drop(columns="mean_seconds"))


@pytest.mark.parametrize(
    ("family", "archive", "table"),
    [("j120", "j120.sm.*", "J120_0.csv"), ("RG300", "RG300.rcp.tgz", "RG300_0.csv")],
)
def test_each_record_is_feasible_and_beats_its_table(family, archive, table):
    records = pd.read_csv(ROOT / "results/reference/records.csv").query("set == @family")
    projects = {p.name: p for p in read_projects(public(archive), list(records["instance"]))}
    known = best_known.read(public(table))
    assert len(records) > 0
    for row in records.itertuples():
        project, starts = projects[row.instance], [int(word) for word in row.starts.split()]
        assert plain.is_feasible(project, starts), row.instance
        makespan = max(map(sum, zip(starts, project.durations, strict=True)))
        assert makespan == row.makespan < row.best_known == known[row.instance.lower()].best

"""The committed summary of `paper`, against the independent one and against today's solver."""

from pathlib import Path

import pandas as pd
import pytest

import runner
from tests.support.data import ROOT, expected, psplib_folder

KEYS = ["set", "config"]


@pytest.fixture
def reference():
    return pd.read_csv(ROOT / "results/reference/paper.csv", index_col=KEYS)


def test_the_deviations_agree_with_the_independent_implementation(reference):
    theirs = pd.DataFrame(expected("independent-table1.csv")).set_index(KEYS).astype(float)
    assert sorted(reference.index) == sorted(theirs.index)
    gap = (reference["mean_deviation"] - theirs["mean_deviation"]).abs()
    allowed = 0.3 + 0.15 * theirs["mean_deviation"] + 4 * theirs["standard_error"]
    assert (gap - allowed).max(skipna=False) <= 0


def test_the_j30_half_is_what_the_solver_gives(reference):
    tables = (ROOT / "configs/paper.toml").read_text("utf-8").split("\n\n")
    Path("j30.toml").write_text("\n\n".join(t for t in tables if "j120" not in t), "utf-8")
    runs = runner.run("j30.toml", data=psplib_folder("j30"), workers=0)
    pd.testing.assert_frame_equal(
        runner.summarize(runs).set_index(KEYS).drop(columns="mean_seconds"),
        reference.loc[["j30"]].drop(columns="mean_seconds"),
    )

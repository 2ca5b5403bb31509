"""Factors, best known values, single schedules, planning, joining and stress tests."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import runner
import solver
from runner.display import terminal
from runner.store import journal
from tests.support.data import ROOT, copy_case
from tests.support.projects import SMALL, as_rcp
from tests.support.sweeps import (
    CONFIGS,
    INSTANCES,
    assert_same_rows,
    experiment,
    milesweep,
    own_algorithm,
    write,
)

pytestmark = pytest.mark.usefixtures("no_figures")
RUN = ("run", "e.toml", "--out", "out", "--workers", 0)
HOUSE = '[[instances]]\npath = "house.csv"\n'


def _files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("ignore:.*do not apply to own milestones")
def test_factors():
    shutil.copy(ROOT / "examples/house.csv", ".")
    own = INSTANCES.replace('"g"', '"two"') + "milestones = { count = 2 }\nweights = [1, 0]\n"
    runs = runner.run(
        experiment("milestones = { slack = [0.1, 0.5] }", INSTANCES + own + HOUSE), "out", workers=0
    )
    levels = (
        runs.fillna({"slack": -1}).groupby("set", sort=False)[["slack", "milestone_count"]].first()
    )
    assert levels.T.to_dict("list") == {
        "g slack=0.1": [0.1, 4],
        "g slack=0.5": [0.5, 4],
        "two slack=0.1": [0.1, 2],
        "two slack=0.5": [0.5, 2],
        "house": [-1, 3],
    }
    two = runs[runs["set"] == "two slack=0.1"]
    assert list(two["value"]) == list(two["protections"].map(min))
    assert Path("out/figures/2-two-factors.svg").exists()
    assert "0 to compute" in milesweep("run", experiment(""), "--out", "out", "--workers", 0).err


def test_best_known_values_records_and_alarms():
    Path("set").mkdir()
    for name, capacity in {"beaten": 3, "impossible": 4, "other": 5, "unlisted": 6}.items():
        Path(f"set/{name}.rcp").write_text(as_rcp(replace(SMALL, capacities=[capacity, 12])))
    Path("known.csv").write_text(
        "instance,ub,lb\nBeaten.rcp,9,7\nimpossible,9,8\nother,3,\ntypo,5,\n"
    )
    experiment("objective = 'makespan'", '[[instances]]\npath = "set"\nbest_known = "known.csv"')
    said, page = milesweep(*RUN), Path("out/report.html").read_text()
    known = runner.load("out").groupby("instance")["best_known"].first().dropna().to_dict()
    assert known == {"beaten": 9, "impossible": 9}
    for words in (
        "no value for 1 instance: unlisted",
        "matching no instance: typo",
        "as short as 3",
        "ALARM",
    ):
        assert words in said.err and words in page
    records = page.partition("Runs that beat the best known makespan (3)")[2].partition("</table>")[
        0
    ]
    assert "beaten" in records and "impossible" not in records


def test_folders_with_dots_are_two_sets():
    copy_case("studies/dotted-folders")
    assert list(runner.run("e.toml", "out", workers=0)["set"]) == ["rs0.2", "rs0.7"]


def test_two_folders_of_one_name_are_not_pooled_in_silence():
    write({"a/set/p.rcp": as_rcp(SMALL), "b/set/q.rcp": as_rcp(SMALL)})
    experiment(instances='[[instances]]\npath = "a/set"\n[[instances]]\npath = "b/set"')
    assert "a/set and b/set form one set, 'set'" in milesweep(*RUN).err


@pytest.mark.parametrize("source", ['"set"\ninclude = ["hard"]', '"set/hard"'])
def test_another_folders_value_is_not_taken(source):
    copy_case("studies/other-folders-value")
    experiment(
        "objective = 'makespan'", f'[[instances]]\nbest_known = "known.csv"\npath = {source}'
    )
    said = milesweep(*RUN)
    assert "the table's row is for easy/p1" in said.err and "beaten" not in said.out
    assert runner.load("out")["best_known"].isna().all()


def test_the_folder_of_a_tables_author_does_not_matter():
    write({"set/p.rcp": as_rcp(SMALL), "known.csv": "C:\\data\\p.rcp,9"})
    experiment("objective = 'makespan'", '[[instances]]\nbest_known = "known.csv"\npath = "set"')
    assert set(runner.run("e.toml", "out", workers=0)["best_known"]) == {9}


def test_a_merge_keeps_every_sources_best_known_values():
    write({"p.rcp": as_rcp(SMALL), "b.csv": "p,9", "c.csv": "p,8"})
    for name, known in {"a": "", "b": 'best_known = "b.csv"', "c": 'best_known = "c.csv"'}.items():
        experiment("objective = 'makespan'", f'[[instances]]\npath = "p.rcp"\n{known}')
        runner.run("e.toml", name, workers=0)
    milesweep("merge", "a", "b", "--into", "out")
    assert set(runner.load("out")["best_known"]) == {9}
    assert "other best known values for p" in milesweep("merge", "c", "--into", "out").err
    assert set(runner.load("out")["best_known"]) == {8}


def test_columns_in_a_command_and_in_an_experiment():
    shutil.copy(ROOT / "tests/cases/tables/spanish.csv", ".")
    columns = {"task": "Actividad", "duration": "Duración", "predecessors": "Predecesoras"}
    flags = [word for pair in columns.items() for word in ("--column", "=".join(pair))]
    said = milesweep("solve", "spanish.csv", "--objective", "makespan", *flags)
    assert "Read 2 tasks, 1 link and 0 resources." in said.err and "makespan 7" in said.out
    assert milesweep("solve", "spanish.csv", "--csv", "spanish.csv", *flags).code == 2
    instances = [{"path": ".", "columns": columns}]
    runs = runner.run({"instances": instances, "configs": [{"algorithm": "rule"}]}, "out")
    assert list(runs["makespan"]) == [7]


def test_a_dry_run_estimates_only_what_it_knows(monkeypatch):
    sizes = INSTANCES.replace("12", "[10, 100]").replace("per_class = 2", "per_class = 1")
    timed = '[[configs]]\nalgorithm = "sa"\nbudget = { seconds = 25 }\n'
    experiment("", sizes, timed + own_algorithm("pass"))
    said = milesweep(*RUN, "--dry-run").out
    assert [line.split() for line in said.splitlines()[1:3]] == [
        ["sa", "2", "runs", "50", "s"],
        ["mine", "2", "runs", "unknown"],
    ]
    monkeypatch.setattr("runner.display.terminal._SILENT_SECONDS", 0)
    experiment("", INSTANCES.replace("per_class = 2", "per_class = 3"))
    assert "Generating instances: 2 of 3, about" in milesweep(*RUN, "--dry-run").err


def test_a_slow_first_item_does_not_count_towards_the_time_left(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: now))
    for item in terminal.paced(range(5), "Preparing"):
        now += 0.1 if item else 60
    assert item == 4 and not capsys.readouterr().err


def test_scenarios_have_a_limit():
    said = milesweep("stress", "out", "--scenarios", 10**12)
    assert said.code == 2 and "less than or equal to 100000000" in said.err


def test_show_and_project():
    shutil.copy(ROOT / "examples/house.csv", ".")
    Path("house.csv").write_text(Path("house.csv").read_text().replace("Roof", "=Roof"))
    runs = runner.run(experiment(instances=HOUSE + INSTANCES), "out", workers=0)
    assert runner.project("out", runs.iloc[0]) == solver.read_project("house.csv")
    row = next(runs.iloc[-1:].itertuples())
    replay = solver.solve(
        runner.project("out", row),
        row.algorithm,
        seed=row.seed,
        steps=100,
        **json.loads(row.params),
    )
    assert list(replay.starts) == list(row.starts)
    best = runs[runs["instance"] == row.instance]["value"].max()
    assert f"protection {best:.6f}" in milesweep("show", "out", row.instance).out
    said = milesweep("show", "out", "house", "--config", "ga", "--seed", 2, "--csv", "plan.csv")
    assert (
        "ga, seed 2" in said.out
        and "Order steel" in said.out
        and "\n'=Roof," in Path("plan.csv").read_text()
    )
    for arguments, message in {
        ("hose",): "did you mean 'house'",
        ("house", "--seed", 9): "unknown seed '9'",
        ("house", "--csv", "house.csv"): "it holds a project",
    }.items():
        said = milesweep("show", "out", *arguments)
        assert said.code == 2 and message in said.err


def test_a_dry_run_writes_nothing():
    experiment("budget = { seconds = 600 }")
    said = milesweep(*RUN, "--dry-run")
    assert (
        "6 runs, 6 to compute" in said.out
        and "Roughly 60 min" in said.out
        and not Path("out").exists()
    )
    runner.run(experiment(), "out", workers=0)
    before = _files("out")
    experiment("seeds = [1, 2, 3]", configs=CONFIGS + '[[configs]]\nalgorithm = "hybrid"')
    assert "24 runs, 12 to compute" in milesweep(*RUN, "--dry-run").out and _files("out") == before


def test_merge_joins_rechecks_and_leaves_the_sources_alone():
    whole = runner.run(experiment("seeds = [1, 2, 3]"), "whole", workers=0)
    shutil.copytree(ROOT / "tests/fixtures/format-1", "released")
    runner.run(experiment("seeds = [2, 3]"), "b", workers=0)
    before = _files("released"), _files("b")
    said = milesweep("merge", "released", "b", "--into", "out")
    assert (said.code, said.out) == (0, "Added 18 runs to out; 6 were there already.\n")
    assert_same_rows(runner.load("out").drop(columns="version"), whole.drop(columns="version"))
    assert (_files("released"), _files("b")) == before and milesweep("verify", "out").code == 0

    part = next(Path("b/journal").iterdir())
    table = pq.read_table(part)
    rows = table.to_pylist()
    rows[0]["value"] += 1
    pq.write_table(pa.Table.from_pylist(rows, table.schema), part)
    with part.open("rb") as stream:
        part.rename(part.with_name(f"0-{journal.checksum(stream)}.parquet"))
    said = milesweep("merge", "b", "--into", "checked")
    assert (said.code, "value is" in said.out, len(runner.load("checked"))) == (1, True, 11)
    assert milesweep("merge", "b", "--into", "b").code == 2


def test_a_stress_test_of_a_released_folder():
    shutil.copytree(ROOT / "tests/fixtures/format-1", "out")
    before, runs = _files("out/journal"), runner.load("out")
    said = milesweep("stress", "out", "--scenarios", 200, "--workers", 0)
    distinct = len({(row.instance, tuple(row.starts)) for row in runs.itertuples()})
    assert said.code == 0 and f"{distinct} to test" in said.err and "On time" in said.out
    assert "0 to test" in milesweep("stress", "out", "--scenarios", 200).err
    frame = runner.stress("out", scenarios=200)
    pd.testing.assert_frame_equal(
        frame, pd.read_parquet("out/stress/high-in-order-200-seed0.parquet")
    )
    for (_, row), tested in zip(runs.iterrows(), frame.itertuples(), strict=True):
        outcome = solver.stress(runner.project("out", row), row["starts"], scenarios=200)
        assert (tested.run_id, tested.mean_lateness, tuple(tested.milestone_shares)) == (
            row["run_id"],
            outcome.mean_lateness,
            outcome.milestone_shares,
        )
    assert _files("out/journal") == before
    assert (
        "Stress test: high durations, in-order, 200 scenarios"
        in Path("out/report.html").read_text()
    )


def test_a_stress_test_of_a_makespan_sweep():
    runner.run(experiment("objective = 'makespan'"), "out", workers=0)
    frame = runner.stress("out", "u1", "railway", 50, workers=0)
    assert frame[["on_time_share", "milestone_shares", "mean_lateness"]].isna().all(axis=None)
    assert (frame["mean_makespan"] > runner.load("out")["makespan"] - 1).all()
    assert "Expected makespan" in Path("out/report.html").read_text()
    assert milesweep("stress", "nowhere").code == 2 and not Path("nowhere").exists()

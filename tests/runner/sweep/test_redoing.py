"""`--redo` and `--redo-starved`: old rows stand until the new ones are stored."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.runs.jobs import SearchJob
from tests.support.sweeps import (
    assert_same_rows,
    experiment,
    finish,
    milesweep,
    own_algorithm,
    start,
)

pytestmark = pytest.mark.usefixtures("no_figures")
RUN = ("run", "e.toml", "--out", "out", "--workers", 0)
GA = '[[configs]]\nalgorithm = "ga"\n'


@pytest.fixture
def old(monkeypatch):
    """A sweep of a function whose results depend on something that no `run_id` covers."""
    monkeypatch.setenv("EDITION", "1")
    body = (
        "problem.record(edition=int(os.environ['EDITION'])); rng.random(int(os.environ['EDITION']))"
    )
    runs = runner.run(
        experiment(configs=own_algorithm(body) + GA, steps=2), "out", workers=0, report=False
    )
    monkeypatch.setenv("EDITION", "9")
    return runs


def _editions(folder="out"):
    return runner.load(folder)["metric_edition"].dropna().tolist()


def _change_rows(monkeypatch, change):
    compute = SearchJob.__call__
    monkeypatch.setattr(SearchJob, "__call__", lambda *given: change(compute(*given)))


def test_only_the_named_configuration_is_redone_even_on_a_slow_clock(old, monkeypatch):
    assert "8 runs, 4 to compute" in milesweep(*RUN, "--redo", "mine", "--dry-run").out
    assert not Path("out/redo.json").exists()
    _change_rows(monkeypatch, lambda row: {**row, "finished_at": 1})
    monkeypatch.setattr("runner.store.writer.MOST_SMALL_PARTS", 1)
    assert "8 runs, 4 to compute" in milesweep(*RUN, "--redo", "mine").err
    assert len(list(Path("out/journal").iterdir())) == 1 and _editions() == [9] * 4
    new = pd.read_parquet("out/runs.parquet")
    assert (new["finished_at"] == old["finished_at"]).tolist() == (new["config"] == "ga").tolist()
    assert milesweep("verify", "out").code == 0 and "0 to compute" in milesweep(*RUN).err
    said = milesweep(*RUN, "--redo", "mien")
    assert said.code == 2 and "did you mean 'mine'" in said.err


def test_an_interrupted_redo_loses_nothing_and_a_plain_run_finishes_it(old, monkeypatch):
    finished = []

    def interrupt_the_second(row):
        if finished:
            raise KeyboardInterrupt
        finished.append(row)
        return row

    table = Path("out/runs.parquet").read_bytes()
    with monkeypatch.context() as patch:
        _change_rows(patch, interrupt_the_second)
        said = milesweep(*RUN, "--redo", "mine")
    assert said.code == 130 and "without --redo" in said.err
    Path("out/runs.parquet").write_bytes(table)  # as a kill would have left it
    assert milesweep("verify", "out").code == 0
    with pytest.warns(UserWarning, match="old rows stand for 3 runs"):
        assert _editions() == [9, 1, 1, 1]
    assert "8 runs, 3 to compute" in milesweep(*RUN).err and _editions() == [9] * 4


def test_a_redo_that_fails_keeps_the_old_rows_and_says_so(old, monkeypatch):
    monkeypatch.delenv("EDITION")
    said = milesweep(*RUN, "--redo", "mine")
    assert said.code == 1 and "4 runs could not be redone" in said.err
    pd.testing.assert_frame_equal(pd.read_parquet("out/runs.parquet"), old)
    assert "A redo is unfinished: old rows stand for 4 runs." in Path("out/report.html").read_text()
    os.remove("out/redo.json")
    assert milesweep(*RUN).code == 0
    assert "redo is unfinished" not in Path("out/report.html").read_text()


def test_a_redo_covers_seeds_that_return_later(old):
    both = Path("e.toml").read_text()
    Path("e.toml").write_text(both.replace("[1, 2]", "[1]"))
    assert "2 to compute" in milesweep(*RUN, "--redo", "mine").err
    Path("e.toml").write_text(both)
    assert "2 to compute" in milesweep(*RUN).err and _editions() == [9] * 4


def test_merges_and_stress_tests_follow_the_new_rows(old):
    runner.stress("out", scenarios=20, workers=0)
    shutil.copytree("out", "copy")
    milesweep(*RUN, "--redo", "mine")
    new = runner.load("out")
    assert (new["starts"].map(tuple) != old["starts"].map(tuple)).any()
    runner.run("e.toml", "fresh", workers=0, report=False)
    pd.testing.assert_frame_equal(
        *(runner.stress(folder, scenarios=20, workers=0) for folder in ("out", "fresh"))
    )
    for into, sources in {"a": ("copy", "out"), "b": ("out", "copy"), "copy": ("out",)}.items():
        assert milesweep("merge", *sources, "--into", into).code == 0
        assert_same_rows(runner.load(into), new)


def test_starved_runs_are_redone_and_no_others(monkeypatch):
    experiment("seeds = [1, 2]\nbudget = { seconds = 0.002 }", configs=GA)
    cpu = {1: 0.5, 2: 0.9}
    _change_rows(monkeypatch, lambda row: {**row, "seconds": 1.0, "cpu_seconds": cpu[row["seed"]]})
    assert "add --redo-starved" in " ".join(milesweep(*RUN).out.split())
    shutil.copytree("out", "copy")
    cpu.update({1: 1.0, 2: 1.0})
    said = milesweep(*RUN, "--redo-starved")
    assert "4 runs, 2 to compute" in said.err and "short of CPU" not in " ".join(said.out.split())
    assert "0 to compute" in milesweep(*RUN, "--redo-starved").err
    assert "Added 2 runs" in milesweep("merge", "out", "--into", "copy").out
    for folder in ("out", "copy"):
        assert runner.load(folder)["cpu_seconds"].tolist() == [1.0, 0.9] * 2


@pytest.mark.slow
def test_a_kill_in_the_middle_of_a_redo_loses_nothing(monkeypatch):
    # With KILL set, the second run waits until the first is in the journal, and kills the driver.
    before = (
        "calls = []\n"
        "def kill_in_the_second_run():\n"
        "    calls.append(1)\n"
        "    while 'KILL' in os.environ and len(calls) > 1:\n"
        "        if len(list(HERE.glob('out/journal/[!.]*.parquet'))) > int(os.environ['KILL']):\n"
        "            os.kill(os.getpid(), 9)\n"
        "        time.sleep(0.05)\n"
    )
    body = "problem.record(edition=int(os.environ['EDITION'])); kill_in_the_second_run()"
    monkeypatch.setenv("EDITION", "1")
    path = experiment(configs=own_algorithm(body, before=before), steps=2)
    runner.run(path, "out", workers=0, report=False)
    monkeypatch.setenv("EDITION", "9")
    killing = {**os.environ, "KILL": str(len(os.listdir("out/journal")))}
    assert finish(start(*RUN, "--redo", "mine", env=killing)).code == -9
    assert milesweep("verify", "out").code == 0
    with pytest.warns(UserWarning, match="old rows stand for 3 runs"):
        assert _editions() == [9, 1, 1, 1]
    assert "4 runs, 3 to compute" in milesweep(*RUN).err and _editions() == [9] * 4

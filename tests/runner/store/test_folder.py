import errno
import itertools
import json
import os
import resource
import shutil
import threading
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import runner
from runner.runs.jobs import SearchJob
from runner.store import journal, writer
from solver import api
from tests.support.sweeps import assert_same_rows, experiment, finish, milesweep, start, wait_until

pytestmark = pytest.mark.usefixtures("no_figures")
RUN = ("run", "e.toml", "--out", "out", "--workers", 0)


@pytest.fixture
def runs():
    return runner.run(experiment(), "out", workers=0)


def _part():
    return next(Path("out/journal").glob("*.parquet"))


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]]
)
def test_a_damaged_part_is_set_aside_and_redone(runs, damage):
    part = _part()
    part.write_bytes(damage(part.read_bytes()))
    assert milesweep("verify", "out").code == 1
    said = milesweep(*RUN)
    assert said.code == 0 and f"warning: {part} is damaged" in said.err
    assert len(list(Path("out/damaged").iterdir())) == 1
    assert_same_rows(runner.load("out"), runs)


def test_a_merge_cut_short_doubles_nothing(runs):
    shutil.copy(_part(), _part().with_name(f"copy{_part().name}"))
    pd.testing.assert_frame_equal(runner.load("out"), runs)


def test_merging_bounds_the_files_and_a_reader_never_misses_a_row(runs, monkeypatch):
    monkeypatch.setattr(writer, "FLUSH_SECONDS", 0.001)
    monkeypatch.setattr(writer, "MOST_SMALL_PARTS", 3)
    experiment(f"seeds = {list(range(1, 151))}")
    counts, compute, calls = [12], SearchJob.__call__, itertools.count()

    def wait_halfway_for_the_reader(*given):
        if next(calls) == 450:
            wait_until(lambda: counts[-1] > 12)
        return compute(*given)

    monkeypatch.setattr(SearchJob, "__call__", wait_halfway_for_the_reader)
    driver = threading.Thread(target=runner.run, args=("e.toml", "out", None, 0))
    driver.start()
    while driver.is_alive():
        loaded = runner.load("out")
        assert loaded["run_id"].is_unique and len(loaded) >= counts[-1]
        counts.append(len(loaded))
    assert set(counts) - {12, 900} and len(runner.load("out")) == 900
    assert len(list(Path("out/journal").iterdir())) <= 3


def test_a_full_disk(runs, monkeypatch):
    experiment("seeds = [1, 2, 3]")
    rename = os.replace

    def full(source, target):
        if "journal" in str(target):
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        said = milesweep(*RUN)
    assert said.code == 1 and "the disk is full" in said.err
    pd.testing.assert_frame_equal(runner.load("out"), runs)
    pd.testing.assert_frame_equal(pd.read_parquet("out/runs.parquet"), runs)
    assert not list(Path("out").rglob("*.unfinished"))
    assert milesweep("verify", "out").code == 0
    assert "6 to compute" in milesweep(*RUN).err


def test_a_write_that_really_fails_half_way(runs, monkeypatch):
    # Under the limit, Python would leave truncated bytecode behind for all later imports.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    experiment("seeds = [1, 2, 3]")
    limit = (resource.RLIMIT_FSIZE, (5000, 5000))
    said = finish(start(*RUN, preexec_fn=lambda: resource.setrlimit(*limit)))
    assert said.code == 1 and "cannot write" in said.err and "Traceback" not in said.err
    pd.testing.assert_frame_equal(runner.load("out"), runs)


def test_another_experiments_outputs_do_not_outlive_it(runs):
    experiment(steps=101)
    assert milesweep("run", "e.toml", "--out", "out", "--address", "127.0.0.1:9").code == 2
    assert not {"runs.parquet", "summary.csv", "report.html"} & set(os.listdir("out"))
    pd.testing.assert_frame_equal(runner.run(experiment(), "out", workers=0), runs)


def test_someone_elses_folder_is_left_alone():
    Path("out").mkdir()
    Path("out/runs.parquet").write_text("mine")
    experiment()
    assert "holds something other" in milesweep(*RUN).err
    assert "not a results folder" in milesweep("status", "out").err
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


@pytest.mark.parametrize("command", [RUN, ("status", "out"), ("report", "out"), ("verify", "out")])
def test_a_newer_format_is_refused(runs, command):
    Path("out/milesweep.json").write_text(json.dumps({"format_version": 4}))
    said = milesweep(*command)
    assert said.code == 2 and "format version 4, newer" in said.err


@pytest.mark.parametrize(
    ("column", "change", "message"),
    [
        ("value", lambda v: v + 1e-6, "value is"),
        ("starts", lambda v: [0] * len(v), "before its predecessor"),
        ("on_time", lambda v: not v, "on_time is"),
        ("completions", lambda v: v[::-1], "completions is"),
        ("steps", lambda v: v + 1, "of a budget of 100"),
        ("seed", lambda v: v + 1, "does not match"),
    ],
)
def test_verify_finds_a_wrong_row_behind_a_good_checksum(runs, column, change, message):
    part, table = _part(), pq.read_table(_part())
    rows = table.to_pylist()
    rows[0][column] = change(rows[0][column])
    pq.write_table(pa.Table.from_pylist(rows, table.schema), part)
    with part.open("rb") as stream:
        part.rename(part.with_name(f"0-{journal.checksum(stream)}.parquet"))
    said = milesweep("verify", "out")
    assert said.code == 1 and message in said.out


def test_verify_finds_an_edited_table(runs):
    assert milesweep("verify", "out").code == 0
    runs.assign(value=runs["value"] + 1).to_parquet("out/runs.parquet")
    assert "runs.parquet differs" in milesweep("verify", "out").out


def test_a_value_that_was_not_earned_is_refused(monkeypatch):
    search = api.search
    monkeypatch.setattr(api, "search", lambda *arguments: replace(search(*arguments), value=99.0))
    experiment()
    said = milesweep(*RUN)
    assert said.code == 1 and "check refused its result: value is 99.0" in said.err
    assert runner.load("out").empty


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks(monkeypatch, code):
    monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(code, "no locks")))
    experiment()
    said = milesweep(*RUN)
    assert said.code == 0 and "has no locks, so a second driver would not be refused" in said.err
    assert "driver      unknown" in milesweep("status", "out").out


def test_the_versions_are_those_that_produced_the_rows(runs):
    stored = Path("out/experiment.json")
    plan = json.loads(stored.read_text())
    today = plan["versions"]["numpy"]
    stored.write_text(json.dumps(plan | {"versions": {"numpy": "1.0", "ortools": "9.0"}}))
    assert "0 to compute" in milesweep(*RUN).err
    assert json.loads(stored.read_text())["versions"] == {"numpy": "1.0", "ortools": "9.0"}
    experiment("seeds = [1, 2, 3]")
    milesweep(*RUN)
    assert f"numpy 1.0, {today}" in Path("out/report.html").read_text()

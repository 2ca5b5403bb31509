"""The helper process saves time, and must change nothing else."""

import os
import time
from pathlib import Path

import psutil
import pytest

import runner
from runner.execution import in_process
from runner.report.html import page
from runner.store.views import opened
from runner.sweep import outputs
from solver.support import helper
from tests.support.sweeps import assert_same_rows, experiment, milesweep

OURS = "MILESWEEP_TEST_PID"


def _square(number):
    time.sleep(0.02)
    return number * number, os.getpid()


def _dies_in_the_helper(number):
    if os.getpid() != int(os.environ[OURS]):
        os._exit(1)
    return number


def _wait_for_the_helper():
    return helper.submit(os.getpid).result()


def test_a_shared_map_keeps_its_order_and_leaves_no_process():
    with helper.allowed(True):
        theirs = _wait_for_the_helper()
        helper.submit(_square, 0).result()
        squares, processes = zip(*helper.shared_map(_square, range(20)), strict=True)
    assert squares == tuple(n * n for n in range(20))
    assert set(processes) == {os.getpid(), theirs} and not psutil.pid_exists(theirs)


def test_the_caller_does_what_the_helper_fails_to_do(monkeypatch):
    monkeypatch.setenv(OURS, str(os.getpid()))
    with helper.allowed(True):
        _wait_for_the_helper()
        assert helper.shared_map(_dies_in_the_helper, range(9)) == list(range(9))
        with pytest.raises(ValueError, match="invalid literal"):
            helper.shared_map(int, ["one"])


def test_there_is_none_unless_it_is_allowed():
    assert helper.submit(os.getpid) is None
    with helper.allowed(False):
        assert helper.submit(os.getpid) is None


@pytest.mark.parametrize("dies", [False, True])
def test_a_sweep_gives_the_same_rows_and_figures_with_it(dies, monkeypatch):
    experiment(f"seeds = {list(range(40))}")
    alone = runner.run("e.toml", "alone", workers=0)
    take_turn, helped = in_process._Helping.take_turn, []

    def in_step(self, update):
        """Waits for each answer, so that the helper does a share however slowly it starts."""
        if self._answer:
            self._answer.exception()
        take_turn(self, update)
        helped.extend(update.done)
        if dies and self._runs and len(helped) > 20:
            psutil.Process(process).kill()

    monkeypatch.setattr(in_process._Helping, "take_turn", in_step)
    with helper.allowed(True):
        process = _wait_for_the_helper()
        assert_same_rows(runner.run("e.toml", "helped"), alone)
    assert len(helped) > 20 and "Checked 240 stored" in milesweep("verify", "helped").out
    figures = sorted(Path("alone/figures").iterdir())
    assert figures
    for path in figures:
        assert path.read_bytes() == Path("helped/figures", path.name).read_bytes(), path.name


def test_the_table_is_printed_before_any_figure_is_drawn(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(page, "render", interrupt)
    said = milesweep("run", experiment(), "--workers", 0)
    assert said.code == 130 and "sa-insert" in said.out


def test_the_report_is_written_though_nobody_reads_the_table():
    def show(_):
        raise BrokenPipeError

    runner.run(experiment(), "out", workers=0)
    Path("out/report.html").unlink()
    with opened("out") as view, pytest.raises(BrokenPipeError):
        outputs.write_all(view, show)
    assert "sa-insert" in Path("out/report.html").read_text()

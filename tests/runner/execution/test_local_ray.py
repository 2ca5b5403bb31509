"""The product's own cluster. No mocks: real Ray, real signals."""

import os
import signal
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.execution.on_ray import cluster
from runner.execution.worker import Worker
from solver.generator import InstanceClass, generate
from tests.support.clusters import descendants, is_alive, needs_proc, socket_addresses
from tests.support.sweeps import (
    CONFIGS,
    ONE_INSTANCE,
    assert_same_rows,
    experiment,
    finish,
    milesweep,
    own_algorithm,
    start,
    stored,
    wait_until,
)

# A run waits at the gate while it is shut, and says which process it is.
GATE = (
    "while (HERE / 'shut').exists() and problem.project.durations == SECOND: "
    "(HERE / f'waiting-{os.getpid()}').touch(); time.sleep(0.05)"
)


def _gated_experiment():
    second = generate(InstanceClass(activities=12, resource_strength=0.1), 2).durations
    experiment(configs=CONFIGS + own_algorithm(GATE, before=f"SECOND = {second}"))
    undisturbed = runner.run("e.toml", "undisturbed", workers=0)
    Path("shut").touch()
    return undisturbed


def _waiting():
    return [int(path.name.partition("-")[2]) for path in Path().glob("waiting-*")]


def test_0_1_and_2_workers_give_the_same_rows_and_the_caller_is_left_alone(monkeypatch, capfd):
    for name in ("solver.py", "runner.py"):
        Path(name).write_text("raise ImportError('a file of the user')")
    Path("long" * 30).mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("long" * 30).absolute()))
    monkeypatch.setattr("tempfile.tempdir", None)
    home = f"assert os.environ['HOME'] == {os.environ['HOME']!r}"
    experiment(configs=CONFIGS + own_algorithm(home))
    before = dict(os.environ), signal.getsignal(signal.SIGTERM)
    frames = [runner.run("e.toml", f"out{workers}", workers=workers) for workers in (0, 1, 2)]
    assert len(frames[0]) == 16
    assert_same_rows(frames[0], frames[1])
    assert_same_rows(frames[0], frames[2])
    assert (dict(os.environ), signal.getsignal(signal.SIGTERM)) == before
    tested = [runner.stress(f"out{workers}", scenarios=20, workers=workers) for workers in (0, 2)]
    pd.testing.assert_frame_equal(*tested, check_exact=True)
    assert "ray" not in sys.modules
    assert "ray" not in "".join(capfd.readouterr()).lower()


@needs_proc
@pytest.mark.slow
def test_the_driver_stopped_at_several_points():
    undisturbed = _gated_experiment()
    for number, reached in (
        (signal.SIGKILL, lambda _: Path("out/experiment.json").exists()),
        (signal.SIGINT, lambda driver: len(descendants(driver.pid)) > 2),
        (signal.SIGKILL, lambda _: len(_waiting()) == 2 and stored("out") == 14),
        (signal.SIGTERM, lambda _: len(_waiting()) == 4),
    ):
        driver = start("run", "e.toml", "--out", "out", "--workers", 2)
        wait_until(lambda: reached(driver))  # noqa: B023
        family = descendants(driver.pid)
        if number == signal.SIGTERM:
            addresses = socket_addresses(family)
            assert addresses and all(address.is_loopback for address in addresses)
            assert "alive" in milesweep("status", "out").out
            assert "another driver" in milesweep("run", "e.toml", "--out", "out").err
        driver.send_signal(number)
        said = finish(driver)
        if number != signal.SIGKILL:
            assert said.code == 130
            assert "same command again" in said.err and "Traceback" not in said.err
        wait_until(lambda: not any(map(is_alive, family)), 30)  # noqa: B023
    Path("shut").unlink()
    assert "2 to compute" in milesweep("run", "e.toml", "--out", "out", "--workers", 0).err
    assert_same_rows(runner.load("out"), undisturbed)


@pytest.mark.slow
def test_a_killed_actor():
    undisturbed = _gated_experiment()
    driver = start("run", "e.toml", "--out", "out", "--workers", 2)
    os.kill(wait_until(_waiting)[0], signal.SIGKILL)
    Path("shut").unlink()
    assert finish(driver).code == 0
    assert_same_rows(runner.load("out"), undisturbed)


@pytest.mark.slow
def test_runs_that_raise_crash_or_hang():
    faults = "{'raise': lambda: 1 / 0, 'crash': os.abort, 'hang': lambda: sum(range(10**13))}"
    body = f"if (HERE / 'broken').exists(): open(HERE / kind, 'a').write('x'); {faults}[kind]()"
    slow_import = "if 'ray' in sys.modules: time.sleep(3)"
    own = (
        own_algorithm(body, before=slow_import).replace('"mine"', '"{kind}"')
        + 'kind = ["raise", "crash", "hang"]'
    )
    experiment("run_timeout = 1.5", ONE_INSTANCE, f"{own}\n{CONFIGS}")
    Path("broken").touch()
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 2)
    assert said.code == 1
    for reason in ("ZeroDivisionError", 'mine.py", line 6', "crashed", "run_timeout"):
        assert reason in said.err and reason in milesweep("status", "out").out
    assert [Path(kind).read_text() for kind in ("raise", "crash", "hang")] == ["xxx"] * 3
    assert list(runner.load("out")["config"]) == ["sa-insert", "sa-swap-all", "ga"]
    Path("broken").unlink()
    assert milesweep("run", "e.toml", "--out", "out", "--workers", 0).code == 0
    assert "failed      0" in milesweep("status", "out").out


@pytest.mark.parametrize("algorithm", ["sa", "cp-sat"])
def test_a_long_search_in_this_process_stops_on_a_signal(algorithm):
    pytest.importorskip("ortools")
    configs = f'{CONFIGS}\n[[configs]]\nalgorithm = "{algorithm}"\nbudget = {{ seconds = 9999 }}'
    experiment(
        "", "[[instances]]\ngenerate = { activities = 120, resource_strength = 0.1 }", configs
    )
    driver = start("run", "e.toml", "--out", "out", "--workers", 0)
    wait_until(lambda: stored("out") == 3)
    driver.terminate()
    assert finish(driver).code == 130


@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_brief_work_does_without_ray_unless_it_turns_out_long(monkeypatch):
    undisturbed, handed = runner.run(experiment(), "undisturbed", workers=0), []
    execute, compute = cluster.execute, Worker.compute
    monkeypatch.setattr(cluster, "execute", lambda *a: handed.append(a[0].done) or execute(*a))
    assert_same_rows(runner.run("e.toml", "brief"), undisturbed)
    assert not handed
    monkeypatch.setattr(Worker, "compute", lambda *a: time.sleep(1.1) or compute(*a))
    assert_same_rows(runner.run("e.toml", "long"), undisturbed)
    assert handed == [[0]] and "Checked 12 stored" in milesweep("verify", "long").out

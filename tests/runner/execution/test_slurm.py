"""A plain `milesweep run` in jobs of a real SLURM, on three separate hosts."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.execution import environment
from runner.execution.slurm import addresses
from runner.execution.slurm import job as slurm
from solver.errors import InputError
from tests.support.clusters import hooked
from tests.support.data import ROOT
from tests.support.hosts import Hosts
from tests.support.programs import TWO, command
from tests.support.sweeps import (
    COMMAND,
    assert_same_rows,
    experiment,
    own_algorithm,
    stored,
    wait_until,
    write,
)

# A run signs for its host, and then takes its time for as long as the test wants.
SIGN = "(HERE / f'on-{os.uname()[1]}').touch(); time.sleep(0.1 * (HERE / 'slow').exists())"
RUN = f"{shlex.join(COMMAND)} run e.toml --out"


@pytest.fixture(scope="module")
def hosts():
    hosts = Hosts(3, cpus=2)
    yield hosts
    hosts.close()


def _undisturbed():
    rows = runner.run(
        experiment(f"seeds = {list(range(1000))}", configs=own_algorithm(SIGN), steps=2),
        "undisturbed",
        workers=0,
    )
    Path("slow").touch()
    return rows


def _submit(hosts, out, shape, before=""):
    """Submits the manual's own job script, with our experiment and without its sizes."""
    manual = re.search(r"#!/bin/bash\n.*?\n(.*)milesweep", (ROOT / "docs/clusters.md").read_text())
    Path(f"{out}.sh").write_text(f"#!/bin/bash\n{before}\n{manual[1]}{RUN} {out}\n")
    return hosts.run(f"sbatch --parsable --output {out}.log {shape} {out}.sh").strip()


def _assert_nothing_is_left(hosts):
    wait_until(lambda: not hosts.run("squeue --noheader"), 180)
    wait_until(
        lambda: not hosts.run("ps -eo args | grep -E '[r]ay(::|let|/)|[s]lurm_node'", False), 20
    )
    assert not hosts.run("for n in 1 2 3; do on host$n ls -A /var/tmp; done")


@pytest.mark.usefixtures("no_figures")
def test_every_node_works_through_a_pulled_cable_and_the_time_limit(hosts):
    undisturbed = _undisturbed()
    job = _submit(
        hosts,
        "out",
        "--nodes 3 --ntasks-per-node 1 --cpus-per-task 1",
        "export RAY_health_check_period_ms=300",
    )
    wait_until(lambda: all(Path(f"on-host{n}").exists() for n in (1, 2, 3)), 180)
    token = hosts.run(
        "cat /proc/$(pgrep -n raylet)/environ | tr '\\0' '\\n' | grep ^RAY_AUTH_TOKEN="
    )
    assert len(token) > 40 and token.strip().partition("=")[2] not in hosts.run("ps -eww -o args")

    hosts.run("link host3 down")
    before = stored("out")
    wait_until(lambda: stored("out") > before + 60)
    hosts.run("link host3 up")
    # This is what the time limit sends; the real one is checked only twice a minute.
    hosts.run(f"scancel {job}")
    _assert_nothing_is_left(hosts)
    assert "are saved in out" in Path("out.log").read_text() and before < stored("out") < 2000

    # The same script resumes, beside another job on the same nodes, with a task for each core.
    Path("slow").unlink()
    _submit(hosts, "out", "--nodes 2 --nodelist host1,host2 --ntasks-per-node 1 --cpus-per-task 1")
    _submit(hosts, "other", "--nodes 2 --nodelist host1,host2 --ntasks 2")
    wait_until(lambda: hosts.run("squeue --noheader --format %T").split() == ["RUNNING"] * 2)
    _assert_nothing_is_left(hosts)
    for out in ("out", "other"):
        assert_same_rows(runner.load(out), undisturbed)
        assert "ray" not in Path(f"{out}.log").read_text().lower()
    assert sum(len(pd.read_parquet(part)) for part in Path("out/journal").glob("*.parquet")) == 2000


@pytest.mark.usefixtures("no_figures")
def test_no_files_are_left_though_the_janitors_were_killed(hosts):
    wait = f"{SIGN}\n    while not (HERE / 'go').exists(): time.sleep(0.1)"
    experiment(configs=own_algorithm(wait) + 'files = ["mine.py"]\n')
    _submit(hosts, "out", "--nodes 2 --nodelist host1,host2 --ntasks-per-node 1 --cpus-per-task 1")
    wait_until(lambda: len(list(Path().glob("on-host*"))) == 2, 180)
    hosts.run("kill -9 $(pgrep -f '[j]anitor.py')")  # the hosts see no process but their own
    Path("go").touch()
    _assert_nothing_is_left(hosts)
    assert stored("out") == 4


def test_under_salloc_a_node_that_fails_to_start_is_named_and_done_without(hosts):
    path = hooked("if os.uname()[1] == 'host3': print('no Python here', flush=True); os._exit(1)")
    experiment()
    said = hosts.run(f"PYTHONPATH={path} salloc --nodelist host2,host3 --nodes 2 {RUN} out")
    assert "host3 failed to start (no Python here); going on without it" in said
    assert list(runner.load("out")["host"]) == ["host2"] * 12
    _assert_nothing_is_left(hosts)


@pytest.mark.usefixtures("no_figures")
def test_the_same_job_script_tunes_to_the_same_winner(hosts):
    tuning = "[tuning]\nruns = 30\n[[tuning.instances]]\n"
    tuning += "generate = { activities = 12, resource_strength = 0.1, per_class = 3, seed = 1 }\n"
    tuned = '[[configs]]\nalgorithm = "ga"\ntune = { population = { from = 4, to = 30 } }\n'
    alone = runner.run(experiment(configs=tuned + tuning), "alone", workers=0, report=False)
    _submit(hosts, "out", "--nodes 2 --nodelist host1,host2 --ntasks-per-node 1 --cpus-per-task 1")
    _assert_nothing_is_left(hosts)
    assert_same_rows(runner.load("out"), alone)
    assert_same_rows(*(pd.read_parquet(f"{out}/tuning.parquet") for out in ("out", "alone")))


def test_another_build_at_the_same_path_on_a_second_host_gives_no_row(hosts):
    tool = "/var/tmp/tool.sh"  # Each host has a /var/tmp of its own.
    write({"two.csv": "task,duration,predecessors\nA,5,\nB,5,\n"})
    experiment(instances=TWO, configs=command("mine", f"sh {tool}"), steps=1)
    try:
        for host, start in {"host1": 5, "host2": 5, "host3": 0}.items():
            hosts.run(f"echo echo starts 0 {start} | on {host} tee {tool}")
        said = hosts.run(f"salloc --nodelist host3 {RUN} out", check=False)
        assert f"{tool} differs from the file that was there" in said and stored("out") == 0
        hosts.run(f"salloc --nodelist host2 {RUN} out")
        assert list(runner.load("out")["makespan"]) == [10, 10]
    finally:
        hosts.run(f"for n in 1 2 3; do on host$n rm -f {tool}; done")


def test_nodes_and_workers_that_are_slow_to_import(hosts):
    """Both take longer than Ray waits for its agents, and than we wait for a free CPU."""
    path = hooked(
        "if os.uname()[1] == 'host2': "
        "time.sleep(20 * any(w in command for w in ('agent.py', 'agent/main', 'default_worker')))"
    )
    experiment()
    hosts.run(f"MILESWEEP_WAIT_SECONDS=8 PYTHONPATH={path} salloc --nodelist host2 {RUN} out")
    assert list(runner.load("out")["host"]) == ["host2"] * 12


@pytest.mark.parametrize("own_address", ["127.0.1.1", "198.51.100.1"])
def test_a_head_whose_name_resolves_to_an_address_that_the_nodes_cannot_reach(hosts, own_address):
    experiment()
    Path("hosts").write_text(f"127.0.0.1 localhost\n{own_address} host1\n192.0.2.2 host2\n")
    hosts.run("ip address replace 198.51.100.1/32 dev lo")
    job = f"salloc --nodelist host2 {RUN}"
    hosts.run(f"unshare --mount sh -c {shlex.quote(f'mount --bind hosts /etc/hosts; {job} out')}")
    assert list(runner.load("out")["host"]) == ["host2"] * 12
    if own_address == "198.51.100.1":
        said = hosts.run(f"MILESWEEP_HEAD_ADDRESS={own_address} {job} other", check=False)
        assert "cannot reach the head at 198.51.100.1:" in said and "set MILESWEEP_HEAD_ADD" in said


def test_a_job_of_one_node_keeps_to_its_cores(hosts):
    experiment(configs=own_algorithm("(HERE / f'worker-{os.getpid()}').touch(); time.sleep(1)"))
    _submit(hosts, "out", "--nodes 1 --cpus-per-task 1")
    _assert_nothing_is_left(hosts)
    assert stored("out") == 4 and len(list(Path().glob("worker-*"))) == 1


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({}, 64),
        ({"SLURM_CPUS_ON_NODE": "8"}, 8),
        ({"SLURM_CPUS_ON_NODE": "8", "SLURM_STEP_TASKS_PER_NODE": "4(x2)"}, 2),
    ],
)
def test_the_cores_that_a_job_was_given(variables, cores, monkeypatch):
    monkeypatch.setattr("os.environ", variables)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("runner.execution.cpu_quota.in_cores", lambda: None)
    assert environment.usable_cores() == cores


def test_a_heterogeneous_job_uses_all_its_parts(hosts):
    both = f"{SIGN}\n    while len(list(HERE.glob('on-*'))) < 2: time.sleep(0.1)"
    experiment(configs=own_algorithm(both))
    _submit(hosts, "out", "--nodelist host2 : --nodelist host3")
    _assert_nothing_is_left(hosts)
    assert set(runner.load("out")["host"]) == {"host2", "host3"}


@pytest.mark.parametrize("given", ["127.0.0.1", "192.0.2.200"])
def test_a_head_address_that_cannot_serve_is_refused(given, monkeypatch):
    monkeypatch.setenv("MILESWEEP_HEAD_ADDRESS", given)  # it is only bound, and never contacted
    with pytest.raises(InputError, match=f"MILESWEEP_HEAD_ADDRESS is '{given}', which"):
        addresses.of_head(["a"])


def test_a_head_that_dies_ends_the_job(hosts):
    experiment(configs=own_algorithm(f"{SIGN}; time.sleep(999)"))
    _submit(hosts, "out", "--nodes 2 --nodelist host1,host2", "export MILESWEEP_WAIT_SECONDS=5")
    wait_until(lambda: list(Path().glob("on-host*")), 180)
    hosts.run("kill -9 $(pgrep -n gcs_server)")  # the hosts see no process but their own
    _assert_nothing_is_left(hosts)
    assert "lost the Ray cluster's head at host1" in Path("out.log").read_text()


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({}, {"a": 32, "b": 32, "c": 16}),
        ({"SLURM_STEP_ID": "4294967290"}, {"a": 32, "b": 32, "c": 16}),
        ({"SLURM_STEP_ID": "0"}, {}),
        ({"SLURM_JOB_NUM_NODES": "1", "SLURMD_NODENAME": "a"}, {}),
    ],
)
def test_which_jobs_get_a_cluster(variables, cores, monkeypatch):
    job = {"SLURM_JOB_ID": "1", "SLURM_JOB_NODELIST": "[a-c]", "SLURM_JOB_NUM_NODES": "3"}
    monkeypatch.setattr("os.environ", job | {"SLURM_JOB_CPUS_PER_NODE": "32(x2),16"} | variables)
    monkeypatch.setattr("subprocess.check_output", lambda *_, **__: "a\nb\nc\n")
    assert {name: share.cores for name, share in slurm.allocation().items()} == cores

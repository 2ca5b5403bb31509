"""`--address`, on real nodes that all live on loopback."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import runner
from tests.support.clusters import LoopbackCluster, is_alive
from tests.support.data import ROOT
from tests.support.programs import ORPHANS, TWO, command, pids
from tests.support.sweeps import (
    CONFIGS,
    assert_same_rows,
    experiment,
    finish,
    milesweep,
    own_algorithm,
    start,
    stored,
    wait_until,
    write,
)

# A run signs for its node, and then takes its time for as long as the test wants.
SIGN = (
    "if 'ray' in sys.modules: "
    "(HERE / ('node-' + sys.modules['ray'].get_runtime_context().get_node_id())).touch()\n"
    "    time.sleep(0.4 * (HERE / 'slow').exists())"
)


@pytest.fixture
def cluster():
    cluster = LoopbackCluster()
    cluster.head = cluster.add_node(0)
    yield cluster
    cluster.close()


def _drive(cluster, out="out", **environment):
    environment = {**cluster.environment, **environment}
    return start("run", "e.toml", "--out", out, "--address", cluster.address, env=environment)


def _slow_experiment():
    Path("helper.py").write_text("ONE = 1")
    own = own_algorithm(f"import helper; assert helper.ONE\n    {SIGN}")
    experiment(f"seeds = {list(range(150))}", configs=own + CONFIGS)
    undisturbed = runner.run("e.toml", "undisturbed", workers=0)
    Path("slow").touch()
    return undisturbed


def test_one_node_dies_and_another_joins(cluster):
    undisturbed = _slow_experiment()
    first, second = cluster.add_node(1), cluster.add_node(1)
    driver = _drive(cluster)
    wait_until(lambda: Path(f"node-{first}").exists() and Path(f"node-{second}").exists())
    for name in ("mine.py", "helper.py"):
        Path(name).unlink()  # the workers need no file of the driver's
    cluster.kill_node(first)
    third = cluster.add_node(1)
    wait_until(Path(f"node-{third}").exists)
    Path("slow").unlink()
    said = finish(driver)
    assert said.code == 0, said.err
    assert_same_rows(runner.load("out"), undisturbed)

    # The cluster is still there, and serves a caller's own Ray, which is left running too.
    experiment()
    Path("solver.py").write_text("raise ImportError('a file of the user')")
    script = (
        f"import ray, runner; ray.init({cluster.address!r}); "
        "assert len(runner.run('e.toml', 'own')) == 12 and ray.is_initialized()"
    )
    subprocess.run(
        [sys.executable, "-P", "-c", script], env=cluster.environment, check=True, timeout=180
    )


def test_files_reach_a_node_once_and_a_stopped_sweep_leaves_nothing_there(cluster):
    Path("node").mkdir()
    cluster.add_node(2, TMPDIR=str(Path("node").absolute()))
    Path("large").write_bytes(os.urandom(20 * 2**20))
    here = Path.cwd()
    write(
        {
            "two.csv": "task,duration,predecessors\nA,5,\nB,5,\n",
            "empty": "",
            "tool.sh": f"cmp large {here}/large && cat empty && pwd >> {here}/places && "
            f"stat -c %i large >> {here}/inodes && [ $1 -lt 3 ] && echo starts 0 0 && exit\n"
            + ORPHANS.format(here),
        }
    )
    experiment(
        "", TWO, command("{n}", "sh tool.sh {n}", "n = [1, 2, 3]\nfiles = ['large', 'empty']")
    )
    driver = _drive(cluster)
    wait_until(lambda: len(pids()) == 2 and stored("out") == 2)
    driver.terminate()
    assert finish(driver).code == 130
    assert len(set(Path("inodes").read_text().split())) == 1
    assert all(place.startswith(f"{here}/node/") for place in Path("places").read_text().split())
    wait_until(lambda: not any(map(is_alive, pids())) and not list(here.glob("node/miles*")), 20)


def test_no_configuration_gets_the_slow_node(cluster):
    """Under a time budget the two nodes work in step, and would each keep one configuration."""
    for name in ("slow", "fast"):
        hook = f"import socket; socket.gethostname = lambda: {name!r}"
        write({f"{name}/sitecustomize.py": hook})
        cluster.add_node(1, PYTHONPATH=f"{Path(name).absolute()}:{ROOT}")
    body = (
        "import socket; (HERE / f'on-{socket.gethostname()}').touch()\n"
        "    while len(list(HERE.glob('on-*'))) < 2: time.sleep(0.01)\n"
        "    time.sleep(0.25 * (socket.gethostname() == 'slow'))"
    )
    # Which node asks first is a toss-up. Fewer tosses would leave the bounds below too often.
    instances = "[[instances]]\ngenerate = { activities = 12, per_class = 64 }"
    experiment(
        "budget = { seconds = 0.45 }",
        instances,
        own_algorithm(body).replace('"mine"', '"{kind}"') + "kind = ['a', 'b']",
    )
    said = finish(_drive(cluster))
    runs = runner.load("out")
    on_the_slow_node = (runs["host"] == "slow").groupby(runs["config"]).mean()
    assert on_the_slow_node.between(0.25, 0.75).all() and "short of CPU" in said.out
    assert "2 machines" in " ".join(said.out.split())


def test_losing_the_head(cluster):
    undisturbed = _slow_experiment()
    cluster.add_node(1)
    driver = _drive(cluster, MILESWEEP_WAIT_SECONDS="15")
    saved = wait_until(lambda: stored("out"))
    cluster.kill_node(cluster.head)
    said = finish(driver)
    assert (said.code, "lost the Ray cluster's head" in said.err) == (1, True), said.err
    assert stored("out") >= saved
    Path("slow").unlink()
    assert_same_rows(runner.run("e.toml", "out", workers=0), undisturbed)


def test_no_free_cpu_another_version_and_sick_nodes(cluster):
    experiment()
    said = finish(_drive(cluster, MILESWEEP_WAIT_SECONDS="12"))
    assert (said.code, "no free CPU" in said.err) == (1, True), said.err

    for package in ("solver", "runner"):
        shutil.copytree(ROOT / package, f"other/{package}")
    with Path("other/solver/kernels/operators/moves.py").open("a") as source:
        source.write("# edited\n")
    cluster.add_node(1, PYTHONPATH=str(Path("other").absolute()))
    said = finish(_drive(cluster))
    assert (said.code, "install the same Milesweep" in said.err) == (2, True), said.err
    assert stored("out") == 0

    # Beside that node: one that lacks a package, one that fails every run, one without kernels.
    for name, fault in {
        "lacking": "import sys; sys.modules['xdist'] = None",
        "failing": "import os; os.environ['SICK'] = '1'",
        "broken": "import sys; sys.modules['llvmlite'] = None",
    }.items():
        Path(name).mkdir()
        Path(name, "sitecustomize.py").write_text(
            f"import socket; socket.gethostname = lambda: {name!r}\n{fault}"
        )
        cluster.add_node(1, PYTHONPATH=f"{Path(name).absolute()}:{ROOT}")
    cluster.add_node(1)
    body = "assert 'SICK' not in os.environ; time.sleep(0.2 * (HERE / 'slow').exists())"
    experiment(
        f"seeds = {list(range(200))}", configs=own_algorithm(body, before="import xdist"), steps=1
    )
    Path("slow").touch()
    driver, said = _drive(cluster), ""
    while not all(
        f"warning: {w}" in said
        for w in (
            "lacking lacks the package 'xdist'",
            "failing is retired: it failed",
            "broken is retired: it cannot load",
        )
    ):
        said += (line := driver.stderr.readline())
        assert line, said
    Path("slow").unlink()
    assert finish(driver).code == 0
    assert set(runner.load("out")["host"]) == {socket.gethostname()} and stored("out") == 400


def test_an_unreachable_address(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RAY_ADDRESS", f"127.0.0.1:{closed.getsockname()[1]}")
        said = milesweep("run", experiment())
    assert (said.code, "cannot reach a Ray cluster at 127.0.0.1" in said.err) == (2, True)


def test_an_address_that_listens_and_never_answers(cluster):
    experiment()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        cluster.address = f"127.0.0.1:{silent.getsockname()[1]}"
        said = finish(_drive(cluster, MILESWEEP_WAIT_SECONDS="4"))
    assert (said.code, "no answer for 4 s" in said.err) == (2, True), said.err

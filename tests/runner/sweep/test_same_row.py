"""A function's row depends only on what its id says. Where it cannot be so, the user is told."""

import builtins
import io
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import runner
from runner.experiment.resolve import resolve
from tests.support.data import copy_case
from tests.support.sweeps import ONE_INSTANCE, experiment, milesweep, own_algorithm, write

pytestmark = pytest.mark.usefixtures("no_figures")
WORKERS = [0, pytest.param(1, marks=pytest.mark.slow, id="through_ray")]


def _run(workers=0):
    return milesweep("run", "e.toml", "--out", "out", "--workers", workers)


def _sweep(body, before="", more=""):
    experiment(
        "seeds = [1, 2, 3]", ONE_INSTANCE, own_algorithm(body, before=before) + more, steps=1
    )
    return _run()


@pytest.mark.parametrize("workers", WORKERS)
def test_a_run_does_not_see_what_the_one_before_it_wrote(workers):
    copy_case("algorithms/rewritten-file")
    _run(workers)
    runs = runner.load("out")
    assert list(runs["makespan"]) == [83] * 4 and list(runs["metric_found_scratch"]) == [0] * 4


LOOK = """
os.makedirs("made/on")
Path("made/on/import").write_text("kept")
def look():
    seen = {str(p): p.is_file() and p.read_text() for p in Path().rglob("*")}
    assert seen == {
        "data": False, "data/a": "1", "data/b": "2",
        "made": False, "made/on": False, "made/on/import": "kept",
    }, seen
    assert os.listdir("..") == [Path.cwd().name] and not os.access("data/a", os.X_OK)
"""


@pytest.mark.parametrize(
    "damage",
    [
        "shutil.rmtree('data'); shutil.rmtree('made')",
        "shutil.copy2('data/b', 'data/a'); Path('made/on/import').write_text('lost')",
        "os.rename('data', 'other'); os.symlink(HERE / 'data', 'data')",
        "os.remove('data/a'); os.makedirs('data/a/b'); os.chmod('data/a', 0o500)",
        "os.chmod('data/a', 0o700); Path('../above').touch(); os.chdir('data')",
        "shutil.rmtree(os.getcwd())",
    ],
)
def test_whatever_a_run_does_to_its_folder_is_undone(damage):
    write({"data/a": "1", "data/b": "2"})
    before = f"import shutil\nif Path.cwd() != HERE: exec({LOOK!r})"
    said = _sweep(f"look(); {damage}", before, "files = ['data']")
    assert (said.code, len(runner.load("out"))) == (0, 3), said.err
    assert sorted(os.listdir("data")) == ["a", "b"]


def test_only_a_function_that_may_have_been_wrong_has_a_new_revision():
    write({"data": "1"})
    configs = [
        own_algorithm("Path('data').read_text()", "reads") + "files = ['data']\n",
        own_algorithm("Path('data').write_text('')", "writes") + "files = ['data']\n",
        own_algorithm("Path('data').write_text('')", "without_files"),
        own_algorithm("solver.stress", "stresses", "import solver"),
    ]
    plan, _ = resolve(experiment("", ONE_INSTANCE, "".join(configs)), None)
    assert [config.revision for config in plan.configs] == [1, 2, 1, 2]
    assert "what earlier runs wrote" in plan.configs[1].method.last_change


def test_writing_in_the_launch_folder_gets_advice_that_gives_each_run_its_own():
    said = _sweep("problem.record(found=Path('work.txt').exists()); Path('work.txt').touch()").err
    assert said.count("writes work.txt") == 1 and 'files = ["mine.py"]' in said
    assert list(runner.load("out")["metric_found"]) == [0, 1, 1]
    Path("e.toml").write_text(Path("e.toml").read_text() + 'files = ["mine.py"]')
    assert "warning" not in _run().err and list(runner.load("out")["metric_found"]) == [0, 0, 0]


def test_a_full_path_or_a_temporary_folder_gets_no_warning_and_a_move_is_undone():
    body = "assert Path.cwd() == HERE; (HERE / 'kept').write_text(''); "
    body += "os.chdir(tempfile.mkdtemp(dir=HERE.parent)); open('a', 'w').close(); open('a').close()"
    said = _sweep(body, "import tempfile")
    assert said.code == 0 and "warning" not in said.err


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_library_is_named_until_it_is_listed():
    copy_case("algorithms/library")
    subprocess.run(["cc", "-shared", "-o", "keys.so", "keys.c"], check=True)
    assert "loads keys.so, which is not tracked" in _run().err
    Path("e.toml").write_text(Path("e.toml").read_text() + 'files = ["keys.so"]')
    said = _run()
    assert said.code == 0 and "warning" not in said.err


@pytest.mark.parametrize(
    ("use", "named"),
    [
        ("subprocess.run(['./tool'])", "starts tool"),
        ("subprocess.run(['./tool'], cwd=HERE, executable=None)", "starts tool"),
        ("system('./tool > /dev/null')", "starts tool"),
        ("subprocess.check_call('sh tool', shell=True)", "starts a program with tool"),
        ("numpy.loadtxt('numbers')", "reads numbers"),
        ("numpy.fromfile('numbers')", "reads numbers"),
        ("pandas.read_csv('numbers')", "reads numbers"),
        ("os.close(os.open('numbers', os.O_RDONLY))", "reads numbers"),
        ("subprocess.run(['true']); subprocess.run([sys.executable, '-ISc', '1'])", None),
    ],
)
def test_other_ways_to_an_untracked_file(use, named, monkeypatch):
    monkeypatch.setenv("PATH", os.defpath)
    write({"tool": "#!/bin/sh\n", "numbers": "1\n"})
    os.chmod("tool", 0o700)
    originals = builtins.open, io.open, subprocess.Popen.__init__
    said = _sweep(use, "import numpy, pandas, subprocess\nfrom os import system")
    assert said.code == 0 and said.err.count("warning") == bool(named)
    assert not named or f"{named}, which is not tracked" in said.err
    assert originals == (builtins.open, io.open, subprocess.Popen.__init__)


@pytest.mark.parametrize("body", ["RNG.random()", "pass"])
def test_a_generator_that_outlives_the_run_is_named_if_it_is_used(body):
    said = _sweep(body, "import numpy\nRNG = numpy.random.default_rng(1)")
    assert ("draws from RNG" in said.err) == (body != "pass")

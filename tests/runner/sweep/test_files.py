"""The key `files`, and what is said of files that it does not list."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import runner
from runner.experiment.resolve import resolve
from solver.hosting.shipping import store
from tests.support.data import copy_case
from tests.support.sweeps import ONE_INSTANCE, experiment, milesweep, write

pytestmark = pytest.mark.usefixtures("no_figures")
SAMPLING = "    for _ in range(count):\n        problem.evaluate(problem.random_order(rng))\n"


def _run(path="e.toml"):
    return milesweep("run", path, "--out", "out", "--workers", 0)


def _schedules():
    return list(runner.load("out")["schedules"])


def _append(path, text):
    Path(path).write_text(f"{Path(path).read_text()}\n{text}\n")


@pytest.mark.skipif(not shutil.which("javac"), reason="needs Java")
def test_a_script_with_a_sibling_and_a_java_class():
    copy_case("algorithms/sibling-files")
    assert os.system("javac Solver.java") == 0
    said = _run()
    assert said.code == 1 and said.err.count("in the configuration's `files`") >= 2
    text = Path("e.toml").read_text().replace('"script"', '"script"\nfiles = ["helper.py"]')
    Path("e.toml").write_text(text + 'files = ["*.class"]')
    assert _run().code == 0 and list(runner.load("out")["makespan"]) == [5, 5]


def test_a_data_file_is_named_until_it_is_listed_and_then_an_edit_recomputes():
    copy_case("algorithms/data-file")
    for computed in (1, 0):
        said = _run().err
        assert f"{computed} to compute" in said and said.count("reads params.json") == 1
    assert "reads params.json" in Path("out/report.html").read_text()
    _append("e.toml", 'files = ["params.json"]')
    assert "warning" not in _run().err and _schedules() == [3]
    write({"params.json": '{"tries": 4}'})
    assert "its code or its files changed" in _run().err and _schedules() == [4]


def test_a_helper_imported_inside_the_function_is_named_on_every_later_run_too():
    search = (
        "import sys, pathlib\ndef search(problem, rng):\n"
        "    sys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))\n"
        f"    from lazy_helper import count\n{SAMPLING}"
    )
    write({f"{v}/a.py": f"{search}# {v}" for v in ("v1", "v2")})
    write({"v1/lib/lazy_helper.py": "count = 2", "v2/lib/lazy_helper.py": "count = 3"})
    configs = "".join(f'[[configs]]\nalgorithm = "{v}/a.py:search"\n#{v}\n' for v in ("v1", "v2"))
    experiment("", ONE_INSTANCE, configs)
    path = list(sys.path)
    for computed in (2, 0):
        said = _run().err
        assert f"{computed} to compute" in said and "reads v2/lib/lazy_helper.py" in said
    assert _schedules() == [2, 3] and sys.path == path and "lazy_helper" not in sys.modules
    experiment(
        "", ONE_INSTANCE, configs.replace("#v1", "files = 'v1/lib'").replace("#v2", "files = 'v2/'")
    )
    write({"v2/lib/lazy_helper.py": "count = 5"})
    assert "warning" not in _run().err and _schedules() == [2, 5]


def test_files_lie_at_the_same_paths_from_the_current_folder_and_from_the_module():
    search = (
        "from pathlib import Path\nA = int(Path('data/a').read_text())\n"
        "def search(problem, rng, extra):\n"
        "    b = int((Path(__file__).parent / '../../shared/b').read_text())\n"
        f"    count = A + b + int(Path('../shared/b').read_text()) + extra\n{SAMPLING}"
    )
    write({"study/code/a.py": search, "study/data/a": "1", "shared/b": "10"})
    configs = 'algorithm = "code/a.py:search"\nextra = [0, 5]\nfiles = ["data/", "../shared/*"]'
    said = _run(experiment("", ONE_INSTANCE, f"[[configs]]\n{configs}", "study/e.toml"))
    assert (said.code, _schedules()) == (0, [21, 26]) and "warning" not in said.err
    shutil.move("study", "moved")
    assert "0 to compute" in _run("moved/e.toml").err


@pytest.mark.parametrize("head", ["files):\n    count = files", "**p):\n    count = p['files']"])
def test_a_parameter_named_files_stays_one(head):
    write({"a.py": f"def search(problem, rng, {head}\n{SAMPLING}"})
    _run(experiment("", ONE_INSTANCE, '[[configs]]\nalgorithm = "a.py:search"\nfiles = [2, 3]'))
    assert _schedules() == [2, 3]


def test_a_placeholder_named_files_stays_one():
    configs = '[[configs]]\nalgorithm = "command"\ncommand = "echo {files}"\nfiles = [2, 3]'
    plan, _ = resolve(experiment(configs=configs), None)
    assert [config.params["files"] for config in plan.configs] == [2, 3]


def _command(command, more=""):
    write({"two.csv": "task,duration,predecessors\nA,5,\nB,5,\n"})
    configs = f'[[configs]]\nalgorithm = "command"\ncommand = "{command}"\n{more}'
    return experiment('objective = "makespan"', '[[instances]]\npath = "two.csv"', configs)


@pytest.mark.parametrize("log", ["study.log", "../outside.log"])
def test_a_log_at_a_full_path_is_no_input_but_a_script_there_is(log):
    Path("here").mkdir()
    os.chdir("here")
    write({"tool.sh": 'date +%N >> "$1"; echo starts 0 0'})
    _command(f"sh {os.path.abspath('tool.sh')} {os.path.abspath(log)}")
    assert "1 to compute" in _run().err
    said = _run().err
    assert "0 to compute" in said and "neither sent nor tracked" in said
    _append("tool.sh", "# edited")
    assert "1 to compute" in _run().err and len(Path(log).read_text().split()) == 2


def test_a_whole_folder_leaves_out_the_results_and_runs_get_their_own_copies():
    write({"tool.sh": "cat data; echo starts 0 9 > data", "data": "starts 0 0\n"})
    _command("sh tool.sh", 'files = ["."]')
    Path("e.toml").write_text("seeds = [1, 2]\n" + Path("e.toml").read_text())
    assert _run().code == 0 and list(runner.load("out")["makespan"]) == [5, 5]
    assert "0 to compute" in _run().err


def test_a_large_file_is_on_a_node_once_and_no_run_may_change_it():
    Path("large").write_bytes(os.urandom(store.MOST_BYTES_COPIED + 1))
    write({"tool.sh": f"stat -c %i large >> {Path.cwd()}/inodes; $1; echo starts 0 0"})
    _command("sh tool.sh {act}", 'files = ["large"]\nact = ["true", "pwd", "id"]')
    assert _run().code == 0
    inodes = Path("inodes").read_text().split()
    assert len(inodes) == 3 and len(set(inodes)) == 1
    _command("sh tool.sh {act}", 'files = ["large"]\nact = "touch large"')
    said = _run()
    assert said.code == 1 and "a run wrote to large" in said.err


def test_further_reasons_for_failing_are_counted():
    write({"tool.sh": "exit $1"})
    said = _run(_command("sh tool.sh {code}", f"code = {list(range(1, 8))}"))
    assert "Not shown: 2 more reasons; all are in out/failures.json" in said.err

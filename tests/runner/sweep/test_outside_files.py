"""A file outside the experiment's folder is not sent, so it is checked where it is used."""

import hashlib
import os
from pathlib import Path
from unittest import mock

import pytest

import runner
from solver.errors import InputError
from solver.hosting import outside_files
from solver.hosting.shipping import files
from tests.support.programs import command
from tests.support.sweeps import experiment, milesweep, own_algorithm, write

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize("kind", ["program", "function"])
def test_a_file_that_is_rebuilt_during_a_sweep_gives_no_row(kind, monkeypatch):
    tool = Path("elsewhere/tool.sh").absolute()
    # The second run puts another version in place, of the same size.
    script = f"if [ $1 = 2 ]; then mv {tool}.new {tool}; fi; echo starts 0 {{}}"
    write({tool: script.format(5), f"{tool}.new": script.format(0)})
    write({"study/two.csv": "task,duration,predecessors\nA,5,\nB,5,\n"})
    monkeypatch.chdir("study")
    if kind == "program":
        config = command("mine", f"sh {tool} {{seed}}")
    else:
        body = f"calls.append(1); len(calls) == 2 and os.replace('{tool}.new', '{tool}')"
        config = own_algorithm(body, before="calls = []") + f"files = ['{tool}']"
    experiment("seeds = [1, 2, 3]", '[[instances]]\npath = "two.csv"', config, steps=2)
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 0)
    assert said.code == 1 and f"{tool} differs from the file that was there" in said.err
    assert "Traceback" not in said.err
    assert runner.load("out")["seed"].tolist() == [1]


def test_an_untouched_file_is_read_once_and_a_disguised_edit_is_seen(monkeypatch):
    write({"data": "one"})
    path = Path("data").absolute()
    tracked, before = files.hashed([str(path)], Path("study")), path.stat()

    def check():
        outside_files.check(tracked)

    monkeypatch.setattr(outside_files, "_SETTLED_SECONDS", -1)
    with mock.patch("hashlib.file_digest", wraps=hashlib.file_digest) as hashing:
        check()
        check()
    assert hashing.call_count == 1
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text("two")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(InputError, match="differs from the file"):
        check()
    path.unlink()
    with pytest.raises(InputError, match="must be on every node"):
        check()

"""However much runs print, neither the disk of a worker nor the memory of `merge` fills up."""

import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest

import runner
from runner.runs.logs import KEPT_BYTES
from runner.store import writer
from tests.support.sweeps import experiment, milesweep, own_algorithm

FLOOD = """
import os, sys, time
from pathlib import Path
from runner.runs import logs

logs.redirect_to(Path("log"))
log = logs.new_log()
if sys.argv[1] == "rewriting":
    log._libc.fallocate = lambda *_: -1
with log:
    for line in range(2000):
        print(line, "x" * 5000)
    while min(os.fstat(1).st_size, os.fstat(1).st_blocks * 512) > 2**20:
        time.sleep(0.02)
    log.tail()  # This waits until the trimming is over.
    print("last words")
Path("kept").write_bytes(log.tail())
"""


@pytest.mark.slow
@pytest.mark.parametrize("way", ["punching", "rewriting"])
def test_a_log_is_trimmed_while_its_run_goes_on(way):
    subprocess.run([sys.executable, "-P", "-c", FLOOD, way], check=True, timeout=120)
    kept = Path("kept").read_bytes()
    assert kept.endswith(b"last words\n") and b"\0" not in kept
    if way == "punching" and sys.platform == "linux":
        printed = "".join(f"{line} {'x' * 5000}\n" for line in range(2000)) + "last words\n"
        assert kept == printed.encode()[-KEPT_BYTES:]


@pytest.mark.usefixtures("no_figures")
def test_merge_holds_a_small_part_of_the_logs_at_a_time(monkeypatch):
    for name, value in {"_GROUP_BYTES": 2**17, "_FULL_PART_BYTES": 2**18}.items():
        monkeypatch.setattr(writer, name, value)
    monkeypatch.setattr(writer, "FLUSH_SECONDS", 999)
    chatty = own_algorithm("print(rng.bytes(2**15).hex())")
    experiment(f"seeds = {list(range(40))}", configs=chatty, steps=1)
    assert milesweep("run", "e.toml", "--out", "source", "--workers", 0).code == 0
    journal_bytes = sum(part.stat().st_size for part in Path("source/journal").iterdir())

    before, held, write = pa.total_allocated_bytes(), [], writer.JournalWriter._write

    def measured(self, table):
        held.append(pa.total_allocated_bytes() - before)
        write(self, table)

    monkeypatch.setattr(writer.JournalWriter, "_write", measured)
    assert milesweep("merge", "source", "--into", "merged").code == 0
    assert len(runner.load("merged")) == 80
    assert journal_bytes > 2**21 and max(held) < journal_bytes / 4

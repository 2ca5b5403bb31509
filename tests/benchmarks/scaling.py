"""The runner's speed, on Linux: python -m tests.benchmarks.scaling"""

import re
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

import runner
from runner.experiment.bundled import bundled
from runner.store.views import opened
from runner.store.writer import JournalWriter
from runner.sweep import outputs
from runner.sweep.driver import sweep
from tests.benchmarks.common import main, show
from tests.support.data import psplib_folder
from tests.support.sweeps import COMMAND, experiment


def _watched(path, out, workers):
    """Sweeps. Returns the seconds from the first row to the last, and the CPU seconds that the
    driver and its relay to Ray spent in that time."""
    marks, processes, add = [], [psutil.Process()], JournalWriter.add

    def watching(self, rows):
        add(self, rows)
        if rows:
            if len(processes) == 1:
                processes.extend(p for p in processes[0].children() if "relay" in str(p.cmdline()))
            marks[1:] = [np.array([time.monotonic(), *(sum(p.cpu_times()[:2]) for p in processes)])]

    with mock.patch.object(JournalWriter, "add", watching):
        sweep(path, out, psplib_folder("j30", "j120"), workers, None)
    return marks[1] - marks[0]


def _cpu_seconds(function, *arguments, **options):
    began = time.process_time()
    function(*arguments, **options)
    return time.process_time() - began


def _command(*arguments):
    """Seconds, and the peak of the driver's memory in megabytes."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    peak = 0
    while process.poll() is None:
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        peak = int(found[1]) if found else peak
        time.sleep(0.02)
    assert process.returncode == 0
    return f"{time.perf_counter() - began:.1f} s, {peak / 1024:.0f} MB"


def _tiny(folder, family, seeds):
    instances = f'[[instances]]\npsplib = "{family}"\ninclude = ["{family}?_*", "{family}10_*"]'
    configs = '[[configs]]\nalgorithm = "random"\ndecoder = ["serial", "parallel"]'
    return experiment(
        f"seeds = {list(range(seeds))}", instances, configs, Path(folder, "e.toml"), steps=2
    )


def workers():
    """Two workers against one, on the paper's runs for seed 1, after start-up"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "e.toml")
        path.write_text(bundled()["paper"].read_text().replace("[1, 2, 3]", "[1]"))
        # In this order, a steady drift in the machine's speed cancels.
        spans = [_watched(path, f"{folder}/{i}", count)[0] for i, count in enumerate((1, 2, 2, 1))]
    show("seconds for 1, 2, 2 and 1 workers", " ".join(f"{span:.1f}" for span in spans))
    show("speed-up", f"{(spans[0] + spans[3]) / (spans[1] + spans[2]):.2f}")


def paper():
    """The whole of `paper`, on two workers"""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        span, driver, relay = _watched("paper", f"{folder}/paper", 2)
        show("paper, start to finish", f"{time.perf_counter() - began:.0f} s")
        searching = runner.load(f"{folder}/paper")["seconds"].sum()
        show("actors' time inside searches", f"{100 * searching / (2 * span):.1f}%")
        show("CPU seconds: searches, driver, relay", f"{searching:.0f}, {driver:.1f}, {relay:.1f}")
        show("driver and relay, µs of CPU for each row", f"{1e6 * (driver + relay) / 7200:.0f}")
        began = time.perf_counter()
        with opened(f"{folder}/paper") as view:
            outputs.write_all(view)
        show("writing the report and its figures", f"{time.perf_counter() - began:.1f} s")
        again = ("run", "paper", "--data", psplib_folder("j30", "j120"), "--out", f"{folder}/paper")
        show("paper again, finished, five times", "; ".join(_command(*again) for _ in range(5)))
        testing = _cpu_seconds(runner.stress, f"{folder}/paper", workers=0)
        show(
            "CPU of its stress test, over the searches'",
            f"{testing / searching:.2f} ({testing:.0f} s)",
        )


def fast_rows():
    """`paper` with 20 steps and 20 seeds, so that rows come as from a large cluster"""
    text = bundled()["paper"].read_text().replace("20000", "20")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "e.toml")
        path.write_text(text.replace("[1, 2, 3]", str(list(range(20)))))
        span, driver, relay = _watched(path, f"{folder}/out", 2)
    show("rows a second, with two workers", f"{48_000 / span:,.0f}")
    show("µs of CPU for each row: driver, relay", f"{driver / 0.048:.0f}, {relay / 0.048:.0f}")


def large_plans():
    """From 100,000 to 1,000,000 j120 runs of two schedules each"""
    for seeds in (500, 5000):
        with tempfile.TemporaryDirectory() as folder:
            out, size = Path(folder, "out"), f"{200 * seeds:,}"
            run = (
                "run",
                _tiny(folder, "j120", seeds),
                "--data",
                psplib_folder("j30", "j120"),
                "--out",
                out,
                "--workers",
                2,
            )
            show(f"{size}: the sweep", _command(*run))
            show(f"{size}: plan and resume", _command(*run))
            show(f"{size}: summarise", _command("report", out))
            (out / "runs.parquet").unlink()
            show(f"{size}: write all outputs again", _command(*run))
            show(f"{size}: journal files", len(list((out / "journal").iterdir())))


if __name__ == "__main__":
    main(__doc__, [workers, paper, fast_rows, large_plans])

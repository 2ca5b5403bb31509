"""The runner's speed, on Linux: python -m tests.benchmarks.scaling"""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import runner
from runner.analysis.statistics import COLUMNS, scored
from runner.experiment.file import bundled
from runner.report import page
from runner.store.views import opened
from runner.sweep.collector import Collector
from runner.sweep.driver import sweep
from tests.benchmarks.common import main, show
from tests.support.clusters import descendants
from tests.support.data import psplib_folder
from tests.support.sweeps import COMMAND, experiment


def _cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _watched(path, out, workers):
    """Sweeps. Returns the seconds from the first row to the last, and the CPU seconds that the
    driver and its relay to Ray spent in that time."""
    marks, pids, take = [], [os.getpid()], Collector.take

    def watching(self, news):
        take(self, news)
        if news.rows:
            if len(pids) == 1:
                pids.extend(
                    p
                    for p in descendants(pids[0])
                    if b"relay" in Path(f"/proc/{p}/cmdline").read_bytes()
                )
            marks[1:] = [np.array([time.monotonic(), *map(_cpu_seconds, pids)])]

    with mock.patch.object(Collector, "take", watching):
        sweep(path, out, psplib_folder("j30", "j120"), workers, None)
    return marks[1] - marks[0]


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
    """The whole of `paper` and of `quick`, on two workers"""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        span, driver, relay = _watched("paper", f"{folder}/paper", 2)
        show("paper, start to finish", f"{time.perf_counter() - began:.0f} s")
        searching = runner.load(f"{folder}/paper")["seconds"].sum()
        show("actors' time inside searches", f"{100 * searching / (2 * span):.1f}%")
        show("CPU seconds: searches, driver, relay", f"{searching:.0f}, {driver:.1f}, {relay:.1f}")
        show("cores that one driver can feed", f"{searching / max(driver, relay):.0f}")
        began = time.perf_counter()
        with opened(f"{folder}/paper") as view:
            page.write(view, scored(view.frame(COLUMNS)))
        show("writing the report and its figures", f"{time.perf_counter() - began:.1f} s")
        again = ("run", "paper", "--data", psplib_folder("j30", "j120"), "--out", f"{folder}/paper")
        show("paper again, finished, five times", "; ".join(_command(*again) for _ in range(5)))
        show("quick", _command("run", "quick", "--workers", 2, "--out", f"{folder}/quick"))


def tiny_runs():
    """100,000 j30 runs of two schedules each, checking included"""
    with tempfile.TemporaryDirectory() as folder:
        span, driver, relay = _watched(_tiny(folder, "j30", 500), f"{folder}/out", 2)
    show("a second, with two workers on the same cores", f"{100_000 / span:,.0f}")
    show("for each CPU second of the driver", f"{100_000 / driver:,.0f}")
    show("for each CPU second of the relay", f"{100_000 / relay:,.0f}")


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
    main(__doc__, [workers, paper, tiny_runs, large_plans])

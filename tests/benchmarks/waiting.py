"""Where users wait, here and in any commit: python -m tests.benchmarks.waiting COMMIT"""

import statistics
import subprocess
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import pandas as pd

from runner.experiment.bundled import bundled
from tests.benchmarks.common import show
from tests.benchmarks.sides import SIDES, main
from tests.support.data import ROOT, psplib_folder
from tests.support.projects import generated
from tests.support.sweeps import COMMAND, experiment, own_algorithm


def _command(side, *arguments, cold=False):
    """Runs a command in a new folder. Returns its seconds, and its runs if it made any."""
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": f"{folder}/cache"} if cold else {}
        began = time.perf_counter()
        subprocess.run(
            [*COMMAND, *map(str, arguments)],
            cwd=folder,
            env=side.environment | cache,
            capture_output=True,
            check=True,
        )
        seconds = time.perf_counter() - began
        found = [pd.read_parquet(path) for path in Path(folder).glob("results/*/runs.parquet")]
    return seconds, found[0] if found else None


def _in_turn(measure, turns):
    """The median of each side's figures, ours first. The order cancels a drift in the machine."""
    figures = [], []
    for turn in range(turns):
        for side in (0, 1)[:: (-1) ** turn]:
            figures[side].append(measure(SIDES[side]))
    return map(statistics.median, figures)


def _show_ratio(label, ours, theirs, unit):
    show(label, f"{theirs / ours:.2f}x  ({ours:.3g} {unit} against {theirs:.3g})")


def quick():
    """`quick`, from the command to the report"""
    ours, theirs = (_command(side, "run", "quick")[1] for side in SIDES)
    columns = ["run_id", "value", "starts", "schedules"]
    show("same results", ours[columns].equals(theirs[columns]))
    _show_ratio("once compiled", *_in_turn(lambda side: _command(side, "run", "quick")[0], 5), "s")


def cold():
    """With an empty cache"""
    for arguments in (("run", "quick"), ("solve", ROOT / "examples/house.csv")):
        times = _in_turn(lambda side, given=arguments: _command(side, *given, cold=True)[0], 3)
        _show_ratio(arguments[0], *times, "s")


def overhead():
    """A worker's time between two of `paper`'s searches on j120: the median, so within a shard"""
    tables = [
        table for table in bundled()["paper"].read_text().split("\n\n") if '"j30"' not in table
    ]
    for steps, instances in ((2, "j120*_1"), (20_000, "j120[1-3]_1")):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "e.toml")
            text = "\n\n".join(tables).replace("20000", str(steps)).replace("j120*_1", instances)
            path.write_text(text)

            def between(side, path=path):
                _, runs = _command(
                    side, "run", path, "--data", psplib_folder("j120"), "--workers", 1
                )
                runs = runs.sort_values("finished_at")
                return (
                    1e3 * (runs["finished_at"].diff().dt.total_seconds() - runs["seconds"]).median()
                )

            _show_ratio(f"{steps:,} steps", *_in_turn(between, 3), "ms")


def busy():
    """The share of the time that 32 workers are inside runs that sleep for 20 ms"""

    def share(side):
        runs = _command(side, "run", Path(path).absolute(), "--workers", 32)[1]
        ends = (runs["finished_at"] - runs["finished_at"].min()).dt.total_seconds()
        # Starting so many actors on two cores is slow, so the second half counts, to its very end.
        first, last = ends.quantile(0.5), ends.max()
        inside = (ends - (ends - runs["seconds"]).clip(lower=first)).clip(lower=0).sum()
        return 100 * inside / 32 / (last - first)

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        seeds, sleeping = f"seeds = {list(range(20_000))}", own_algorithm("time.sleep(0.02)")
        path = experiment(seeds, configs=sleeping, steps=1)
        show("busy", "{:.1f}% against {:.1f}%".format(*_in_turn(share, 1)))


def sizes():
    """An activity's cost in a schedule of 10,000 activities, over that with 1,000"""
    for strength in (0.05, 0.3):
        projects = [generated(size, strength) for size in (1000, 10_000)]
        for algorithm in ("hybrid", "random"):
            for objective in ("protection", "makespan"):
                options = {"objective": objective, "schedules": 300}
                growths, found = [], []
                for side in SIDES:
                    runs = [
                        [side.solve(p, algorithm, **options) for _ in range(3)] for p in projects
                    ]
                    small, large = (min(run[1] / run[2] for run in some) for some in runs)
                    growths.append(f"{large / small / 10:.1f}x ({large * 1e5:.0f} ns)")
                    found.append([some[0][3] for some in runs])
                same = "same schedules" if found[0] == found[1] else "OTHER SCHEDULES"
                label = f"strength {strength}, {algorithm}, {objective}"
                show(label, f"{growths[0]} against {growths[1]}; {same}")


if __name__ == "__main__":
    main(__doc__, [quick, cold, overhead, busy, sizes])

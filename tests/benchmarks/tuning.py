"""The tuner: how good its winners are, how busy it keeps the workers, and what it costs.

    python -m tests.benchmarks.tuning [SECTION ...]

tuning_irace.py has irace's side of the first four sections.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import runner
from runner.store import journal
from runner.tuning.space import Space
from tests.benchmarks.common import main, show
from tests.benchmarks.tuning_tasks import GA, TASKS, section, winner_of_ours
from tests.support.tuning import tuned


def busy(runs=1000):
    """Two workers' time inside searches, while one configuration is tuned with runs of 50 ms"""
    generated = {"activities": 120, "per_class": 20}
    experiment = {
        "budget": {"seconds": 0.05},
        "tuning": {"runs": runs, "instances": [{"generate": generated | {"seed": 1}}]},
        "instances": [{"generate": generated}],
        "configs": [{"algorithm": "ga", "tune": GA}],
    }
    with tempfile.TemporaryDirectory() as out:
        began = time.monotonic()
        runner.run(experiment, out=out, workers=2, report=False)
        whole = time.monotonic() - began
        with journal.snapshot(Path(out, "journal")) as stored:
            rows = pd.concat(g.to_pandas() for g in stored.groups(["seconds", "finished_at"]))
    started = rows["finished_at"] - pd.to_timedelta(rows["seconds"], "s")
    span = (rows["finished_at"].max() - started.min()).total_seconds()
    inside = rows["seconds"].sum()
    show("from the first run to the last (target 85%)", f"{inside / span / 2:.0%}")
    show("of the whole call, with Ray's start and end", f"{inside / whole / 2:.0%}")


def growth():
    """The tuner's own time and memory, on a function that costs next to nothing"""
    space, rng = Space.of(GA), np.random.default_rng(0)

    def tune(runs):
        tuned(space, lambda candidate, *_: rng.random() - candidate["mutation_rate"], 60, runs, 0)

    tune(20)  # for the imports
    first = None
    for runs in (1000, 10_000, 100_000):
        began = time.process_time()
        tune(runs)
        seconds = time.process_time() - began
        tracemalloc.start()
        tune(runs)
        mb = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        first = first or (seconds, mb)
        ratios = f"{seconds / first[0]:.1f} and {mb / first[1]:.1f} times the first"
        show(f"{runs:,} runs", f"{seconds:.1f} s, {mb:.0f} MB: {ratios}")


if __name__ == "__main__":
    main(__doc__, [*(section(name, winner_of_ours) for name in TASKS), busy, growth])

"""Scores a folder of `records`, and lists its records: python -m tests.benchmarks.records DIR"""

import sys

import runner
from runner.store.folder import Folder
from tests.benchmarks.common import is_tuning_data, show
from tests.support.data import ROOT

COLUMNS = ["instance", "best_known", "makespan", "starts", "set", "algorithm", "revision"]

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    runs = runner.load(sys.argv[1])
    runs["above"] = 100 * (runs["makespan"] / runs["best_known"] - 1)
    sets = dict(list(runs.groupby("set", sort=False)))
    if "j120" in sets:
        sets["j120, untuned"] = sets["j120"][~sets["j120"]["instance"].map(is_tuning_data)]
    print("Mean % above the table; instances that are better, equal, worse")
    for name, some in sets.items():
        above = some["above"]
        counts = f"{(above < 0).sum()}, {(above == 0).sum()}, {(above > 0).sum()}"
        show(name, f"{above.mean():+.3f}; {counts}")
    (config,) = Folder(sys.argv[1]).plan().configs
    records = runs[runs["above"] < 0].assign(
        starts=lambda some: [" ".join(map(str, starts)) for starts in some["starts"]],
        revision=config.revision,
        budget_seconds=config.budget["seconds"],
    )
    records = records.astype({"best_known": int})[[*COLUMNS, "version", "seed", "budget_seconds"]]
    records.to_csv(ROOT / "results/reference/records.csv", index=False)

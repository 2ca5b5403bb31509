"""irace, with its default settings, on the tasks of tuning.py.

    python -m tests.benchmarks.tuning_irace [TASK ...]

It needs `Rscript` on the PATH, with the package irace.
"""

import shutil
import subprocess
from pathlib import Path

from runner.tuning.space import Choice, Space
from tests.benchmarks.common import main
from tests.benchmarks.tuning_tasks import RUNS, TASKS, section


def _line(parameter):
    """A parameter as irace reads it."""
    if isinstance(parameter, Choice):
        kind, values = "c", [f'"{value}"' for value in parameter.values]
    else:
        kind = ("i" if parameter.is_whole else "r") + (",log" if parameter.log else "")
        values = [f"{parameter.low:.8f}", f"{parameter.high:.8f}"]
    conditions = "".join(f' | {name} == "{value}"' for name, (value,) in parameter.when.items())
    return f'{parameter.name} "" {kind} ({", ".join(values)}){conditions}'


def _candidate(space, words):
    texts = dict(word.split("=") for word in words)
    return {
        p.name: (str if isinstance(p, Choice) else int if p.is_whole else float)(texts[p.name])
        for p in space.parameters
        if p.name in texts
    }


def winner(task, seed):
    space = Space.of(task.space)
    given = ["\n".join(map(_line, space.parameters)), len(task.training()), RUNS, seed + 1]
    command = ["Rscript", Path(__file__).with_suffix(".R"), *map(str, given)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as r:
        for line in r.stdout:
            match line.split():
                case ["@", "run", instance, run_seed, *words]:
                    cost = task.cost(_candidate(space, words), int(instance), int(run_seed))
                    print(cost, file=r.stdin, flush=True)
                case ["@", "winner", *words]:
                    return _candidate(space, words)
    raise RuntimeError("irace named no winner")


if __name__ == "__main__":
    if not shutil.which("Rscript"):
        raise SystemExit("This needs Rscript on the PATH, with the package irace.")
    main(__doc__, [section(name, winner) for name in TASKS])

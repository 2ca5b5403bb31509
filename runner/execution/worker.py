"""Computes shards, with no need of a disk or of Ray."""

import pickle
import socket
import sys
import time
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import lru_cache

from runner.execution.work import Row
from runner.runs.identity import Case
from runner.runs.plan import Config
from runner.versions import version
from solver import api
from solver.algorithms.own.source import user_traceback
from solver.model.budget import Budget

# A worker hands back what it has after this long, which bounds the finished work it can lose.
SLICE_SECONDS = 1.0


@dataclass(frozen=True)
class Outcome:
    seconds: float
    row: Row | None = None
    error: str = ""


def warm_up() -> None:
    from solver.kernels import searches

    searches.warm_up()


def compute(shard: list[tuple[str, bytes, int]]) -> list[Outcome]:
    """Outcomes for the first runs of the shard: at least one, and all if time allows."""
    outcomes = []
    first = began = time.monotonic()
    for problem, method, seed in shard:
        try:
            row, error = solve(_problem(problem), _method(method), seed), ""
        except (Exception, SystemExit) as raised:
            row, error = None, user_traceback(raised)
        now = time.monotonic()
        outcomes.append(Outcome(now - began, row, error))
        began = now
        if now - first > SLICE_SECONDS:
            break
    return outcomes


def solve(problem: Case, config: Config, seed: int) -> Row:
    with redirect_stdout(sys.stderr):  # stdout is for results, and users' algorithms print
        result = api.search(
            problem.project,
            problem.weights,
            config.method,
            Budget.model_validate(config.budget),
            seed,
        )
    return {
        **vars(result),
        "host": socket.gethostname(),
        "finished_at": time.time_ns() // 1000,
        "version": version(),
    }


_problem = lru_cache(maxsize=16)(Case.from_text)


@lru_cache(maxsize=1024)
def _method(pickled: bytes) -> Config:
    config: Config = pickle.loads(pickled)
    config.method.prepare()
    return config

"""Computes shards, with no need of a disk or of Ray."""

import pickle
import socket
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from runner.execution.work import Row
from runner.identity import Problem
from runner.plan import Config
from runner.versions import version
from solver import api
from solver.settings import Budget, Parameters
from solver.user_code import user_traceback

Method = tuple[str | Callable[..., Any], Parameters | dict[str, Any], Budget]
# A worker hands back what it has after this long, which bounds the finished work it can lose.
SLICE_SECONDS = 1.0


@dataclass(frozen=True)
class Outcome:
    seconds: float
    row: Row | None = None
    error: str = ""


def warm_up() -> None:
    from solver import algorithms

    algorithms.warm_up()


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


def solve(problem: Problem, method: Method, seed: int) -> Row:
    with redirect_stdout(sys.stderr):  # stdout is for results, and users' algorithms print
        result = api.search(problem.project, problem.weights, *method, seed)
    return {
        **vars(result),
        "host": socket.gethostname(),
        "finished_at": time.time_ns() // 1000,
        "version": version(),
    }


def prepare(config: Config) -> Method:
    budget = Budget.model_validate(config.budget)
    algorithm = config.code.function if config.code else config.algorithm
    return algorithm, api.checked_parameters(algorithm, config.params, budget), budget


_problem = lru_cache(maxsize=16)(Problem.from_text)


@lru_cache(maxsize=1024)
def _method(pickled: bytes) -> Method:
    return prepare(pickle.loads(pickled))

"""Computes shards, with no need of a disk or of Ray."""

import time
from collections.abc import Mapping
from functools import lru_cache

from runner.errors import RefusedResult
from runner.execution.work import Shard, ShardResult
from runner.runs import identity
from runner.runs.columns import packed
from runner.runs.jobs import Job, LoadedProblem
from solver.errors import collected_warnings
from solver.tracebacks import user_traceback

# A worker hands back what it has after this long, which bounds the finished work it can lose.
SLICE_SECONDS = 1.0


class Worker:
    """Holds the jobs that it has been sent, and the problems that it has met lately."""

    def __init__(self) -> None:
        self._jobs: dict[int, Job] = {}
        self._broken: dict[int, str] = {}
        self._subject = lru_cache(maxsize=16)(_subject)

    def learn(self, jobs: Mapping[int, Job]) -> None:
        """Takes jobs by their numbers, and prepares them.

        If that fails, so will each of their runs.
        """
        for number, job in jobs.items():
            self._jobs[number] = job
            try:
                job.prepare()
            except (Exception, SystemExit) as error:
                self._broken[number] = user_traceback(error)

    def compute(self, shard: Shard) -> ShardResult:
        """Computes a shard's runs in order, until they are done or `SLICE_SECONDS` have passed."""
        result, rows = ShardResult(), []
        first = began = time.monotonic()
        with collected_warnings() as result.warnings:
            for position, (problem, job, argument) in enumerate(shard):
                try:
                    if job in self._broken:
                        result.errors[position] = self._broken[job]
                    else:
                        rows.append(self._jobs[job](self._subject(problem), argument))
                except RefusedResult as error:
                    result.errors[position] = str(error)
                except (Exception, SystemExit) as error:
                    result.errors[position] = user_traceback(error)
                now = time.monotonic()
                result.seconds.append(now - began)
                began = now
                if now - first > SLICE_SECONDS:
                    break
        result.rows = packed(rows) if rows else None
        return result


def _subject(text: str) -> LoadedProblem:
    return LoadedProblem(identity.ProblemDefinition.from_text(text), identity.digest(text))

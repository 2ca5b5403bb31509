"""Computes shards. This code does not use Ray, and never writes to the results folder."""

import time
from collections.abc import Mapping
from functools import lru_cache

from runner.errors import Failure, RunFailed
from runner.execution.work import Shard, ShardResult
from runner.runs.columns import packed
from runner.runs.jobs import Job, LoadedProblem
from solver.errors import collected_warnings
from solver.support.tracebacks import user_traceback

# After this many seconds, a worker starts no further run of its shard and returns its results. This
# limits how many finished runs are lost if the worker dies.
SLICE_SECONDS = 1.0
# A worker also returns early once its runs' logs exceed this size, to keep messages small.
_SLICE_LOG_BYTES = 2**20


class Worker:
    """Computes shards. It keeps the jobs that it has been sent, and caches recent problems."""

    def __init__(self) -> None:
        self._jobs: dict[int, Job] = {}
        self._broken: dict[int, Failure] = {}
        self._loaded = lru_cache(maxsize=16)(LoadedProblem.from_text)

    def learn(self, jobs: Mapping[int, Job]) -> None:
        """Stores each job under its number, and prepares the job.

        If a job cannot be prepared, each of its runs fails with that error.
        """
        for number, job in jobs.items():
            self._jobs[number] = job
            try:
                job.prepare()
            except (Exception, SystemExit) as error:
                self._broken[number] = Failure(user_traceback(error))

    def compute(self, shard: Shard) -> ShardResult:
        """Computes a shard's runs in order, until they are done or `SLICE_SECONDS` have passed."""
        result, rows, logged = ShardResult(), [], 0
        first = began = time.monotonic()
        for position, (problem, job, argument) in enumerate(shard):
            with collected_warnings() as warnings:
                try:
                    if job in self._broken:
                        result.errors[position] = self._broken[job]
                    else:
                        rows.append(self._jobs[job](self._loaded(problem), argument))
                        logged += len(log) if isinstance(log := rows[-1].get("log"), bytes) else 0
                except RunFailed as error:
                    result.errors[position] = error.failure
                except (Exception, SystemExit) as error:
                    result.errors[position] = Failure(user_traceback(error))
            result.warnings += [(job, message) for message in warnings]
            now = time.monotonic()
            result.seconds.append(now - began)
            began = now
            if now - first > SLICE_SECONDS or logged > _SLICE_LOG_BYTES:
                break
        result.rows = packed(rows) if rows else None
        return result

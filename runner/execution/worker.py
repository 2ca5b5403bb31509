"""Computes shards, with no need of a disk or of Ray."""

import time
from collections.abc import Mapping, Sequence
from functools import lru_cache

from runner.errors import Failure, RunFailed
from runner.execution.work import Shard, ShardResult
from runner.runs import identity
from runner.runs.columns import packed
from runner.runs.jobs import Job, LoadedProblem
from solver.errors import collected_warnings
from solver.hosting.shipping import store
from solver.objectives.problem import ProblemDefinition
from solver.support.file_sets import File
from solver.support.tracebacks import user_traceback

# A worker hands back what it has after this long, which bounds the finished work it can lose.
SLICE_SECONDS = 1.0
# A worker also hands back its rows once their logs pass this size, to keep its messages small.
_SLICE_LOG_BYTES = 2**20


class Worker:
    """Holds the jobs that it has been sent, and the problems that it has met lately."""

    def __init__(self) -> None:
        self._jobs: dict[int, Job] = {}
        self._broken: dict[int, Failure] = {}
        self._loaded = lru_cache(maxsize=16)(_loaded)

    def lacking(self, files: Sequence[File]) -> list[File]:
        """Those of the files that this node's store does not have."""
        self._draft = store.new_draft()
        return [file for file in files if not store.has(file)]

    def receive(self, piece: bytes) -> None:
        """Appends a piece to the file that is being received."""
        with self._draft.open("ab") as stream:
            stream.write(piece)

    def finish_file(self, file: File) -> None:
        self._draft.touch()  # an empty file has no pieces
        store.add(file, self._draft)

    def learn(self, jobs: Mapping[int, Job]) -> None:
        """Takes jobs by their numbers, and prepares them.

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


def _loaded(text: str) -> LoadedProblem:
    return LoadedProblem(ProblemDefinition.from_text(text), identity.digest(text))

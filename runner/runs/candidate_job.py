"""The job of a configuration whose tuned values are not known when the workers start."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from runner.runs.columns import Row
from runner.runs.jobs import LoadedProblem, SearchJob
from solver.algorithms.base import Algorithm
from solver.support.file_sets import FileSet
from solver.support.needs import Needs


class CandidateJob(SearchJob):
    """Runs a pending configuration. Each run's argument is a candidate and a seed.

    One job serves all candidates, so a worker is sent the user's code once, and loads it once.
    """

    @cached_property
    def _methods(self) -> list[Algorithm]:
        assert self.config.pending, "a stored plan cannot be run"
        return list(self.config.pending.family.methods.values())

    @property
    def method(self) -> Algorithm:
        """Any one of the family, to prepare the worker with."""
        return self._methods[0]

    @property
    def files(self) -> FileSet:
        sent = {name: file for each in self._methods for name, file in each.files.sent.items()}
        return replace(super().files, sent=super().files.sent | sent)

    @property
    def needs(self) -> Needs:
        programs = {program for each in self._methods for program in each.needs.programs}
        return replace(super().needs, programs=tuple(sorted(programs)))

    def __call__(self, loaded: LoadedProblem, argument: Any) -> Row:
        candidate, seed = argument
        job = SearchJob(self.config.completed_by(candidate), self.objective, self.memory_limit_mb)
        if not job.is_built_in:
            job.prepare()  # a value of a new type makes numba compile, which no run is charged for
        return job(loaded, seed)

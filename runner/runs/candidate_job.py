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
    """Runs a configuration that is being tuned. Each call receives a pair (candidate, seed).

    A candidate is one choice of values for the tuned parameters. All candidates share one job, so a
    worker receives and loads the user's code only once.
    """

    @cached_property
    def _methods(self) -> list[Algorithm]:
        assert self.config.pending, "a stored plan cannot be run"
        return list(self.config.pending.family.methods.values())

    @property
    def method(self) -> Algorithm:
        """The algorithm used to prepare a worker. Any of `_methods` would work equally well."""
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
            # If a tuned value has a new type, numba compiles the user's code again. Preparing first
            # keeps the compilation out of the run's measured time.
            job.prepare()
        return job(loaded, seed)

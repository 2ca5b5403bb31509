"""Jobs: the searches and stress tests that workers run. Each kind of job has its own journal."""

import socket
import sys
import time
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from runner.arrays import Ints
from runner.errors import Failure, RunFailed
from runner.runs import identity, logs
from runner.runs.checking import Checker
from runner.runs.columns import Row
from runner.runs.config import Config
from runner.runs.machines import cpu_model
from runner.versions import version
from solver import api
from solver.algorithms.base import Algorithm
from solver.errors import CommandFailed
from solver.hosting import outside_files
from solver.hosting.supervision import HostedAlgorithm, Supervision
from solver.model.budget import Budget
from solver.model.schedule import Result
from solver.model.uncertainty import StressOptions
from solver.objectives.base import Objective
from solver.objectives.problem import ProblemDefinition
from solver.support.file_sets import FileSet
from solver.support.needs import Needs
from solver.support.tracebacks import user_traceback


class LoadedProblem:
    """A problem that a worker has loaded, with its id and its checker."""

    def __init__(self, problem: ProblemDefinition, problem_id: str) -> None:
        self.problem, self.problem_id = problem, problem_id
        # The checker is built immediately, before a user's code has a chance to alter the project.
        self.checker = Checker(problem)
        self._completed: tuple[Objective, LoadedProblem] | None = None

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(ProblemDefinition.from_text(text), identity.digest(text))

    def completed_by(self, objective: Objective) -> "LoadedProblem":
        """Returns this problem, after attaching the code of a user's `objective` if it is missing.

        A problem reaches the worker as text, which never contains code. The code arrives with the
        job instead.
        """
        if self.problem.objective.has_its_code:
            return self
        if not self._completed or self._completed[0] != objective:
            whole = objective.completing(self.problem.objective)
            whole.prepare()
            problem = replace(self.problem, objective=whole)
            self._completed = objective, LoadedProblem(problem, self.problem_id)
        return self._completed[1]


class Job(Protocol):
    """A task that a worker performs on a problem. Each call of a job is one run."""

    @property
    def files(self) -> FileSet: ...

    @property
    def needs(self) -> Needs: ...

    @property
    def budget(self) -> Budget:
        """The limit on one run's steps, schedules or seconds."""

    @property
    def is_built_in(self) -> bool:
        """Whether the job runs only Milesweep's own code.

        That code is trusted not to crash and not to have side effects.
        """

    @property
    def kind(self) -> type:
        """A key for grouping jobs. Jobs with the same key need the same compiled kernels."""

    def load_kernels(self) -> None:
        """Compiles or loads the kernels. If this fails, the machine cannot do any runs."""

    def prepare(self) -> None:
        """Does all the set-up in advance, so that set-up is not counted in any run's time."""

    def __call__(self, loaded: LoadedProblem, argument: Any, /) -> Row: ...


@dataclass(frozen=True)
class SearchJob:
    """Runs a configuration with a seed, and checks the result."""

    config: Config
    # The objective, without the settings that differ between problems, such as weights.
    objective: Objective
    memory_limit_mb: float | None = None

    @cached_property
    def files(self) -> FileSet:
        return self.method.files

    @property
    def needs(self) -> Needs:
        needs = self.method.needs
        return replace(needs, packages=needs.packages + self.objective.needs.packages)

    @cached_property
    def budget(self) -> Budget:
        return Budget.model_validate(self.config.budget)

    @property
    def is_built_in(self) -> bool:
        return self.method.is_built_in and self.objective.is_built_in

    @property
    def kind(self) -> type:
        return type(self.method)

    def load_kernels(self) -> None:
        self.method.load_kernels()
        if self.objective.is_uncertain:
            self.method.load_kernels_for_uncertainty()

    def prepare(self) -> None:
        self.load_kernels()
        outside_files.check(self.files)
        # A user's module might print while being imported. That output goes to stderr, because
        # stdout is reserved for results.
        with redirect_stdout(sys.stderr):
            self.method.prepare()
        outside_files.check(self.files)

    def __call__(self, loaded: LoadedProblem, seed: int) -> Row:
        config, log = self.config, b""
        if self.is_built_in:
            result = self._checked_search(loaded, self.method, seed)
        else:
            result, log = self._supervised(loaded, seed)
        return {
            **vars(result),
            "log": logs.packed(log),
            **self._constants,
            "run_id": identity.run_id(loaded.problem_id, config.method_id, seed),
            "problem_id": loaded.problem_id,
            "seed": seed,
            "host": socket.gethostname(),
            "finished_at": time.time_ns() // 1000,
        }

    def _checked_search(self, loaded: LoadedProblem, method: Algorithm, seed: int) -> Result:
        result = api.search(loaded.problem, method, self.budget, seed)
        if fault := loaded.checker.fault(vars(result), self.config.budget):
            raise RunFailed(Failure(f"the check refused its result: {fault}"))
        return result

    def _supervised(self, loaded: LoadedProblem, seed: int) -> tuple[Result, bytes]:
        """Performs a run that involves a user's code. Returns the result and the run's log."""
        log = logs.new_log()
        method = self._method_in_a_worker if log.is_in_a_worker else self._method_with(log)
        try:
            with log, self.objective.hosted():
                outside_files.check(self.files)
                result = self._checked_search(loaded.completed_by(self.objective), method, seed)
                outside_files.check(self.files)
        except CommandFailed as error:  # No log is added: the error includes the program's output.
            raise RunFailed(Failure(str(error))) from None
        except RunFailed as error:
            raise RunFailed(Failure.with_log(error.failure.reason, log.tail())) from None
        except (Exception, SystemExit) as error:
            raise RunFailed(Failure.with_log(user_traceback(error), log.tail())) from None
        return result, log.tail()

    def _method_with(self, log: logs.Log) -> Algorithm:
        if not isinstance(self.method, HostedAlgorithm):
            return self.method
        return self.method.under(Supervision(log.add, self.memory_limit_mb, log.is_in_a_worker))

    @cached_property
    def _method_in_a_worker(self) -> Algorithm:
        """The algorithm, set up to write to the worker's log.

        Caching the algorithm is safe, because a worker uses the same log for all its runs.
        """
        return self._method_with(logs.new_log())

    @property
    def method(self) -> Algorithm:
        assert self.config.method, "a stored plan cannot be run"
        return self.config.method

    @cached_property
    def _constants(self) -> Row:
        """The columns that are the same in all of this configuration's rows."""
        return {
            "method_id": self.config.method_id,
            "algorithm": self.config.algorithm,
            "params": identity.canonical_json(self.config.params),
            "budget": identity.canonical_json(self.config.budget),
            "version": version(),
            "cpu": cpu_model(),
        }


@dataclass(frozen=True)
class StressJob:
    """Stress-tests a schedule by simulating it with random activity durations."""

    options: StressOptions
    needs = Needs()
    files = FileSet()
    is_built_in = True

    @property
    def budget(self) -> Budget:
        return Budget(schedules=self.options.scenarios)

    @property
    def kind(self) -> type:
        return StressJob

    def load_kernels(self) -> None:
        from solver import simulation

        simulation.load()

    def prepare(self) -> None:
        self.load_kernels()

    def __call__(self, loaded: LoadedProblem, schedule: Ints) -> Row:
        from solver import simulation

        project = loaded.problem.project
        starts, order = np.split(schedule, [len(project.durations)])
        outcome = simulation.outcome_of(project, starts, order.tolist() or None, self.options)
        return {"run_id": identity.schedule_id(loaded.problem_id, schedule), **vars(outcome)}

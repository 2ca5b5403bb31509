"""The work that the driver asks for, and the results and updates that come back."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from runner.arrays import Ints
from runner.errors import Failure
from runner.runs.columns import Columns
from runner.runs.jobs import Job
from runner.runs.machines import Machine, this_machine
from runner.versions import versions
from solver.support.file_sets import File
from solver.support.needs import Needs

# A shard is a batch of runs for one worker. Each run is a tuple of (problem text, job number,
# argument). Repeating a problem's text costs little, because pickle sends the text only once.
Shard = list[tuple[str, int, object]]


class SetUp(NamedTuple):
    """The software and the machine that a worker runs on."""

    versions: dict[str, str]
    machine: Machine

    @classmethod
    def here(cls) -> "SetUp":
        return cls(versions(), this_machine(socket.gethostname()))


class FurtherRuns(NamedTuple):
    """New runs for a `Work`, and how many more might follow. `Work` explains the fields."""

    job_of: Ints
    problem_of: Ints
    argument_of: NDArray[np.generic]
    to_come: dict[int, int]


@dataclass
class Work:
    """The runs to compute, numbered from 0.

    Each run applies one *job*, such as a configured algorithm, to one problem, with one argument.
    While `to_come` is not empty, the workers stay alive, and the caller can `add` further runs
    after each update.
    """

    jobs: Sequence[Job]
    problems: Sequence[str]
    sizes: Ints  # the number of activities in each problem
    job_of: Ints  # `job_of`, `problem_of` and `argument_of` have one entry for each run.
    problem_of: Ints
    argument_of: NDArray[np.generic]  # such as a seed, or a schedule to test
    run_timeout: float | None = None
    workers: int | None = None  # the most workers to use; None means one for each core
    done: list[int] = field(default_factory=list)  # the runs that are finished already
    # For each job, an upper limit on the number of runs that will still be added.
    to_come: dict[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.job_of)

    @property
    def most_runs(self) -> int:
        """An upper limit on the final number of runs, counting those in `to_come`."""
        return len(self) + sum(self.to_come.values())

    def add(self, further: FurtherRuns) -> None:
        if len(further.job_of):
            self.job_of = np.concatenate([self.job_of, further.job_of])
            self.problem_of = np.concatenate([self.problem_of, further.problem_of])
            self.argument_of = np.concatenate([self.argument_of, further.argument_of])
        self.to_come = {job: count for job, count in further.to_come.items() if count}

    def since(self, first: int) -> FurtherRuns:
        """The runs numbered `first` or higher. They are used to update a copy of the work."""
        tails = self.job_of[first:], self.problem_of[first:], self.argument_of[first:]
        return FurtherRuns(*tails, self.to_come)

    @property
    def is_built_in(self) -> bool:
        """Whether all jobs are built in, so that no user's code will run."""
        return all(job.is_built_in for job in self.jobs)

    def one_job_of_each_kind(self) -> list[Job]:
        """One job of each `kind`. Together these jobs use every kernel that the work needs."""
        return list({job.kind: job for job in self.jobs}.values())

    def shard(self, runs: list[int]) -> Shard:
        """What a worker needs to compute these runs."""
        texts = map(self.problems.__getitem__, self.problem_of[runs].tolist())
        return list(
            zip(texts, self.job_of[runs].tolist(), self.argument_of[runs].tolist(), strict=True)
        )

    def activities(self, runs: list[int] | Ints) -> Ints:
        """The number of activities in each run's project."""
        return self.sizes[self.problem_of[runs]]

    def files(self) -> list[File]:
        """The user's files that must be sent to every node, without duplicates."""
        sent = (file for job in self.jobs for file in job.files.sent.values())
        return list({(file.digest, file.is_executable): file for file in sent}.values())

    def cores(self) -> list[int]:
        """The distinct numbers of cores needed by the runs, in ascending order."""
        return sorted({needs.cores for needs in self.needs()})

    def needs(self) -> list[Needs]:
        """The distinct `Needs` of the unfinished runs, including the runs in `to_come`."""
        jobs = {*np.unique(np.delete(self.job_of, self.done)).tolist(), *self.to_come}
        return list(dict.fromkeys(self.jobs[job].needs for job in sorted(jobs)))


class Intake:
    """Hands out each run of a `Work` exactly once, including runs that are added later."""

    def __init__(self, work: Work, cores: int | None = None) -> None:
        """With `cores`, the intake takes only the runs that need that many cores."""
        self._work, self.seen = work, 0
        self._takes_job = np.array([cores in (None, job.needs.cores) for job in work.jobs])

    def waiting(self) -> Ints:
        """The runs that `take` would give now."""
        runs = self.seen + np.flatnonzero(self._takes_job[self._work.job_of[self.seen :]])
        return np.setdiff1d(runs, self._work.done) if self._work.done and not self.seen else runs

    def take(self) -> Ints:
        runs, self.seen = self.waiting(), len(self._work)
        return runs


@dataclass
class ShardResult:
    """The outcome of a shard. If the worker stopped early, the later runs have no entry."""

    seconds: list[float] = field(default_factory=list)  # the duration of each run that was begun
    errors: dict[int, Failure] = field(default_factory=dict)  # by position in the shard
    rows: Columns | None = None
    warnings: list[tuple[int, str]] = field(default_factory=list)  # Pairs of (job, message).


@dataclass
class Update:
    """What has happened since the last update.

    An update comes about every second, so a long silence means that something is wrong.
    """

    workers: int = 0
    done: list[int] = field(default_factory=list)
    rows: list[Columns] = field(default_factory=list)
    failures: dict[int, Failure] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    job_warnings: list[tuple[int, str]] = field(default_factory=list)  # Pairs of (job, message).
    # A worker's `SetUp` is sent once, with that worker's first rows.
    set_ups: list[SetUp] = field(default_factory=list)

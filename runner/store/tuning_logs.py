"""`tuning/<id>.json`, the log of one tuning: its candidates and, in the end, its winner.

A candidate is logged before it runs. The results of the candidate's runs go into the journal, like
all other results.
"""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from runner.runs import identity
from runner.runs.tuning import Tuning
from runner.store import atomic
from runner.store.folder import Folder
from runner.tuning.rounds import Round
from runner.tuning.space import Candidate
from solver.errors import InputError


class LoggedRound(Round):
    """A round of tuning, with the ids needed to find the round's results in the journal.

    The ids are stored because computing them again would require loading the user's code.
    """

    # Each candidate's `method_id`, or None if the algorithm refused the candidate's values.
    method_ids: list[str | None]
    params: list[str]  # each candidate's parameters as JSON, in the form of the column `params`
    failures: dict[int, str]  # the reason for each failed run, by the run's index in the round

    def run_ids(self, tuning: Tuning) -> Iterator[str]:
        """Yields each run's id, or "" if the algorithm refused the run's parameter values."""
        for candidate, case in self.trials():
            (instance, seed), method_id = tuning.cases[case], self.method_ids[candidate]
            yield identity.run_id(instance.problem_id, method_id, seed) if method_id else ""


class TuningLog(BaseModel):
    """The progress of a tuning: the rounds proposed so far, and the winner once it is known."""

    model_config = ConfigDict(defer_build=True)

    rounds: list[LoggedRound] = []
    winner: Candidate | None = None

    @property
    def favourite(self) -> Candidate | None:
        """The winner if there is one, and otherwise the best candidate so far."""
        return self.rounds[-1].favourite if self.winner is None and self.rounds else self.winner


def _path(folder: Folder, tuning: Tuning) -> Path:
    return folder.path / "tuning" / f"{tuning.id}.json"


def read(folder: Folder, tuning: Tuning) -> TuningLog:
    path = _path(folder, tuning)
    try:
        return TuningLog.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return TuningLog()
    except (OSError, ValueError):
        raise InputError(
            f"{path} is damaged; remove it, and run the experiment again to restore it"
        ) from None


def write(folder: Folder, tuning: Tuning, log: TuningLog) -> None:
    path = _path(folder, tuning)
    with atomic.saving(path):
        path.parent.mkdir(exist_ok=True)
    atomic.write_bytes(path, log.model_dump_json().encode())


def copy(source: Folder, target: Folder, tuning: Tuning) -> None:
    """Copies a tuning's log from `source` to `target`, if `source` has made more progress.

    A log that already has a winner is never overwritten.
    """
    offered, own = read(source, tuning), read(target, tuning)
    if own.winner is None and (offered.winner is not None or len(offered.rounds) > len(own.rounds)):
        write(target, tuning, offered)

"""`tuning/<id>.json`, the log of one tuning: its candidates and, in the end, its winner.

Candidates are logged before they run. Their results go into the journal, like those of any run.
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
    """A round, with the ids that let a reader find its rows without running the user's code."""

    method_ids: list[str | None]  # each candidate's id, or None if the algorithm refused it
    params: list[str]  # all the parameters of each candidate, as the column `params` has them
    failures: dict[int, str]  # the reason for each failed run, by the run's index in the round

    def run_ids(self, tuning: Tuning) -> Iterator[str]:
        """Yields each run's id, or "" for a candidate that was refused."""
        for candidate, case in self.trials():
            (instance, seed), method_id = tuning.cases[case], self.method_ids[candidate]
            yield identity.run_id(instance.problem_id, method_id, seed) if method_id else ""


class TuningLog(BaseModel):
    """How far a tuning has come."""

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
    """Copies the source's log if it is further on than the target's. A winner is never replaced."""
    offered, own = read(source, tuning), read(target, tuning)
    if own.winner is None and (offered.winner is not None or len(offered.rounds) > len(own.rounds)):
        write(target, tuning, offered)

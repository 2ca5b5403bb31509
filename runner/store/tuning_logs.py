"""`tuning/<id>.json`: a tuning's candidates, stored before they run, and at last its winner.

The runs' results are in the journal, like any others.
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
    """A round, with what it takes to find its rows without the user's code."""

    method_ids: list[str | None]  # of each candidate; None if the algorithm refused it
    params: list[str]  # all the parameters of each candidate, as the column `params` has them
    failures: dict[int, str]  # why runs have no row, by their place in the round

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
        """The winner, or until there is one the best candidate so far."""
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
    """Takes over the source's log if it has come further. A winner is never replaced."""
    offered, own = read(source, tuning), read(target, tuning)
    if own.winner is None and (offered.winner is not None or len(offered.rounds) > len(own.rounds)):
        write(target, tuning, offered)

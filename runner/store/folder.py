"""The results folder's layout, its format version, and its lock.

The process that runs a sweep is called its driver. The lock admits one driver at a time.
"""

import json
import os
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from runner.errors import Failure
from runner.runs import identity
from runner.runs.plan import Plan
from runner.store import atomic, upgrade
from solver.errors import InputError, warn
from solver.support.locking import locked

# The format version of a results folder. Version 2 added columns to the journal. Journal files of
# version 1 are read with nulls in those columns. Version 3 added optional files, and allows several
# rows for one run; the latest row counts. Neither change makes older files invalid. So upgrading a
# folder only raises the number in `milesweep.json`, which makes older releases refuse the folder
# instead of misreading it.
FORMAT = 3
_CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini", "lost+found")


class Folder:
    """Reads and writes a results folder's files, except for the journal and the derived outputs."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.journal = self.path / "journal"
        self.history = self.path / "history.json"
        self.redo = self.path / "redo.json"
        self._marker = self.path / "milesweep.json"
        self._plan = self.path / "experiment.json"
        self._problems = self.path / "instances.parquet"
        self._failures = self.path / "failures.json"
        self._lock = self.path / "driver.lock"

    def check_usable(self) -> None:
        """Raises an error unless the folder is absent, empty, or holds results that we can read."""
        if os.path.exists(self._marker):
            return self._check_format()
        if not os.path.lexists(self.path):
            return None
        with atomic.saving(self.path):
            if not self.path.is_dir() or not all(map(self._is_ours, self.path.iterdir())):
                raise InputError(
                    f"{self.path} holds something other than Milesweep's results, and is left as "
                    "it is; give --out a new or empty folder"
                )

    def _is_ours(self, entry: Path) -> bool:
        """Whether `entry` can be ignored when deciding whether the folder is empty.

        The lock file, half-written files and system files such as `.DS_Store` can be ignored.
        """
        return entry == self._lock or entry.match(atomic.UNFINISHED) or entry.name in _CLUTTER

    def _check_format(self) -> None:
        marker = self._read_json(self._marker)
        version = marker.get("format_version") if isinstance(marker, dict) else None
        if type(version) is not int or version < 1:
            raise InputError(f"{self._marker} names no format version; restore it from a copy")
        if version > FORMAT:
            raise InputError(
                f"{self.path} has format version {version}, newer than the {FORMAT} that this "
                "Milesweep reads; upgrade Milesweep"
            )

    @contextmanager
    def driving(self) -> Iterator[None]:
        """Creates the folder if necessary, and locks it so that only this process writes to it.

        The operating system releases the lock when the process dies, however that happens.
        """
        self.check_usable()
        with atomic.saving(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.touch()
        # Wait up to a second for the lock, because `milesweep status` might be holding it briefly.
        with locked(self._lock, seconds=1) as held:
            if held is False:
                raise InputError(
                    f"another driver is already running in {self.path}{self._holder()}; "
                    "wait for it, stop it, or give --out another folder"
                )
            if held is None:
                warn(
                    f"the file system of {self.path} has no locks, so a second driver would not "
                    "be refused; start only one at a time in this folder"
                )
            self._prepare()
            yield

    def _prepare(self) -> None:
        """Removes any half-written files, and records this process as the folder's driver."""
        with atomic.saving(self.path):
            for leftover in self.path.glob(f"**/{atomic.UNFINISHED}"):
                leftover.unlink()
            driver = f"process {os.getpid()} on {socket.gethostname()}"
            marker = {"format_version": FORMAT, "last_driver": driver}
            atomic.write_bytes(self._marker, json.dumps(marker).encode())
            self.journal.mkdir(exist_ok=True)

    def _holder(self) -> str:
        """The last driver's process and host, in brackets, to add to a message."""
        with suppress(InputError, KeyError):
            return f" ({self._read_json(self._marker)['last_driver']})"
        return ""

    def driver(self) -> str | None:
        """Describes the process that is running a sweep here, or returns None if there is none.

        No file is created, so this works on a read-only folder.
        """
        with locked(self._lock, seconds=0, shared=True) as free:
            if free is None and self._lock.exists():
                return f"unknown, as this file system has no locks{self._holder()}"
            return f"alive{self._holder()}" if free is False else None

    def plan(self) -> Plan:
        """Reads the plan of the experiment that is stored in the folder."""
        if not os.path.exists(self._marker):
            raise InputError(
                f"{self.path} is not a results folder; name the one that `milesweep run` wrote to"
            )
        self._check_format()
        try:
            plan = Plan.model_validate_json(self._plan.read_bytes())
        except (OSError, ValueError):
            raise _damaged(self._plan) from None
        if all(instance.features for instance in plan.instances):
            return plan
        return upgrade.completed(plan, self.problems_of(plan))

    def earlier_plan(self) -> Plan | None:
        """The plan of the previous sweep in this folder, or None if it is missing or unreadable."""
        with suppress(InputError):
            return self.plan()
        return None

    def problems_of(self, plan: Plan) -> dict[str, str]:
        """Returns `problems()`, after checking that every problem of the plan is among them."""
        problems = self.problems()
        if any(instance.problem_id not in problems for instance in plan.instances):
            raise _damaged(self._problems)
        return problems

    def problems(self) -> dict[str, str]:
        """The text of every problem ever run here, by id. Damaged entries are left out."""
        try:
            texts = pq.ParquetFile(self._problems).read()["problem"].to_pylist()
        except (OSError, KeyError, UnicodeError, pa.ArrowException):
            return {}
        return {identity.digest(text): text for text in texts if text}

    def store(self, plan: Plan, problems: dict[str, str]) -> None:
        """Saves a plan and its problems.

        The problems are saved first, so that a stored plan never refers to a missing problem.
        """
        stored = self.problems()
        if not problems.keys() <= stored.keys():
            stored |= problems
            table = pa.table({"problem_id": list(stored), "problem": list(stored.values())})
            with atomic.atomic_file(self._problems) as stream:
                pq.write_table(table, stream, compression="zstd")
        self.store_plan(plan)

    def store_plan(self, plan: Plan) -> None:
        atomic.write_bytes(self._plan, plan.model_dump_json(indent=1).encode())

    def failures(self) -> dict[str, Failure]:
        """Maps the `run_id` of each failed run to the run's most recent `Failure`."""
        with suppress(InputError):
            if isinstance(stored := self._read_json(self._failures), dict):
                return {run: Failure.from_stored(entry) for run, entry in stored.items()}
        return {}

    def store_failures(self, failures: dict[str, Failure]) -> None:
        if failures or self._failures.exists():
            atomic.write_bytes(
                self._failures, json.dumps(failures, indent=1, default=vars).encode()
            )

    def redo_times(self) -> dict[str, int]:
        """Maps a `method_id` to the time of its latest `--redo`, in microseconds since 1970."""
        if not self.redo.exists():
            return {}
        with suppress(InputError):
            times = self._read_json(self.redo)
            if isinstance(times, dict) and all(type(time) is int for time in times.values()):
                return times
        raise InputError(f"{self.redo} is damaged; remove it, and repeat any unfinished --redo")

    def add_redo_times(self, times: Mapping[str, int]) -> None:
        stored = self.redo_times()
        if later := {method: t for method, t in times.items() if t > stored.get(method, 0)}:
            atomic.write_bytes(self.redo, json.dumps(stored | later, indent=1).encode())

    def set_aside(self, part: Path) -> None:
        """Moves a damaged journal file into the folder `damaged`, and warns the user."""
        target = self.path / "damaged" / f"{part.name}.damaged"
        with atomic.saving(target):
            target.parent.mkdir(exist_ok=True)
            part.replace(target)
        message = f"{part} is damaged; it was set aside in {target.parent}, and its runs are redone"
        warn(message)

    @staticmethod
    def _read_json(path: Path) -> Any:
        try:
            return json.loads(path.read_bytes())
        except (OSError, ValueError):
            raise _damaged(path) from None


def _damaged(path: Path) -> InputError:
    marker = f'write {{"format_version": {FORMAT}}} into it'
    remedy = marker if path.name == "milesweep.json" else "run the experiment again to restore it"
    return InputError(f"{path} is missing or damaged; {remedy}")

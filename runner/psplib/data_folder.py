"""Finds PSPLIB's files on this machine, even if a browser renamed them when downloading."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

import platformdirs

from solver.errors import InputError, warn
from solver.files.containers import files_in, is_archive
from solver.files.projects import read_among
from solver.formats import best_known
from solver.formats.best_known import BestKnown
from solver.formats.text import read_text
from solver.model.project import Project

Family = Literal["j30", "j60", "j90", "j120"]
FAMILIES: tuple[str, ...] = get_args(Family)
# PSPLIB's tables of solutions: heuristic results, optima and lower bounds. The best known makespan
# of an instance comes from the first table in this order that lists the instance.
TABLES = ("hrs", "opt", "lb")
_SIZES = {"j30": 480, "j60": 480, "j90": 480, "j120": 600}
_FORMS = (".sm.zip", ".sm.tgz", ".sm.tar.gz", ".zip", ".tgz", ".tar.gz", ".sm", "")
_UNFINISHED = (".part", ".crdownload", ".download", ".tmp")


def default_folder() -> Path:
    return platformdirs.user_data_path("milesweep") / "psplib"


def family_of(instance: str) -> str | None:
    """The PSPLIB set that an instance belongs to, such as "j30", judging by its name, or None."""
    return next((family for family in FAMILIES if instance.lower().startswith(family)), None)


def file_pattern(family: str) -> str:
    return f"{family}[0-9]*_[0-9]*"


def _listings(data: Path | None) -> dict[Path, dict[str, Path]]:
    """Lists the `--data` folder and the default folder. Files are keyed by lower-case name."""
    listings: dict[Path, dict[str, Path]] = {}
    for folder in filter(None, [data, default_folder()]):
        listings[folder] = {}
        with suppress(OSError):
            paths = sorted(folder.iterdir(), key=lambda path: (len(path.name), path.name))
            listings[folder] = {p.name.lower(): p for p in paths if p.suffix not in _UNFINISHED}
    return listings


def read(family: str, include: Sequence[str], data: Path | None) -> list[Project]:
    """Reads a PSPLIB set's instances from an archive, an unpacked folder or loose files."""
    listings = _listings(data)
    for folder, files in listings.items():
        if place := next(_places(family, folder, files), None):
            projects, count = read_among(place, include, file_pattern(family))
            if count < _SIZES[family]:
                warn(
                    f"PSPLIB's {family} is partial: {place} holds {count} "
                    f"of its {_SIZES[family]} instances"
                )
            return list(projects.values())
    raise InputError(
        f"PSPLIB's {family} was not found in {' or '.join(map(str, listings))}; run "
        f"`milesweep fetch {family}`, or point --data at a folder that holds {family}.sm.zip"
    )


def _places(family: str, folder: Path, files: dict[str, Path]) -> Iterator[Path]:
    """Yields each archive or folder that might hold the PSPLIB set, the likeliest first."""
    yield from (files[family + form] for form in _FORMS if family + form in files)
    instance = re.compile(rf"{family}[0-9]+_[0-9]+\.(sm|rcp)")
    if any(map(instance.fullmatch, files)):
        yield folder
    for name, path in files.items():
        if re.match(rf"{family}(?![0-9])|download", name) and (path.is_dir() or is_archive(path)):
            with suppress(InputError):
                if files_in(path, lambda member: bool(instance.fullmatch(member.name.lower()))):
                    yield path


def known(family: str, data: Path | None) -> dict[str, BestKnown]:
    """Reads each instance's best known makespan, and its highest lower bound in any table."""
    by_instance: dict[str, BestKnown] = {}
    for files in _listings(data).values():
        for path in _tables(family, files):
            for name, entry in best_known.read(path, family).items():
                first = by_instance.setdefault(name, entry)
                if (first.lower_bound or 0) < (entry.lower_bound or 0) <= first.best:
                    by_instance[name] = replace(first, lower_bound=entry.lower_bound)
        if by_instance:
            break
    return by_instance


def _tables(family: str, files: dict[str, Path]) -> list[Path]:
    """Picks a PSPLIB set's tables of solutions from `files`. The most trusted comes first."""
    kinds: dict[str, Path] = {}
    for name, path in files.items():
        if match := re.match(rf"{family}[._ -]?(?:sm[._ -]?)?(hrs|opt|lb)(?!.*\.mm)", name):
            kinds.setdefault(match[1], path)
        elif name.startswith("download"):
            with suppress(InputError):
                text = read_text(path)
                if best_known.is_psplib_table(text) and best_known.family_of(name, text) == family:
                    kinds.setdefault(best_known.kind_of(name, text), path)
    return [kinds[kind] for kind in TABLES if kind in kinds]

"""Where PSPLIB is kept on this machine."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

import platformdirs

from solver.errors import InputError
from solver.formats.psplib import parse_best_known
from solver.formats.sources import read_projects
from solver.formats.text import read_text
from solver.model.project import Project

Family = Literal["j30", "j60", "j90", "j120"]
FAMILIES: tuple[str, ...] = get_args(Family)
_FORMS = (".sm.zip", ".sm.tgz", ".sm.tar.gz", ".zip", ".tgz", ".tar.gz", ".sm", "")


def default_folder() -> Path:
    return platformdirs.user_data_path("milesweep") / "psplib"


def _listings(data: Path | None) -> dict[Path, dict[str, Path]]:
    listings: dict[Path, dict[str, Path]] = {}
    for folder in filter(None, [data, default_folder()]):
        try:
            listings[folder] = {path.name.lower(): path for path in folder.iterdir()}
        except OSError:
            listings[folder] = {}
    return listings


def file_pattern(family: str) -> str:
    return f"{family}[0-9]*_[0-9]*"


def read(family: str, include: Sequence[str], data: Path | None) -> list[Project]:
    """From an archive, an unpacked folder or loose files."""
    listings = _listings(data)
    for folder, files in listings.items():
        packed = [files[family + form] for form in _FORMS if family + form in files]
        if packed or f"{family}1_1.sm" in files:
            return read_projects(packed[0] if packed else folder, include, file_pattern(family))
    raise InputError(
        f"PSPLIB's {family} was not found in {' or '.join(map(str, listings))}; run "
        f"`milesweep fetch {family}`, or point --data at a folder that holds {family}.sm.zip"
    )


def best_known(family: str, data: Path | None) -> dict[str, int]:
    for files in _listings(data).values():
        if path := files.get(f"{family}hrs.sm"):
            return parse_best_known(read_text(path), str(path), family)
    return {}

"""Downloads PSPLIB. The only part of the product that touches the internet."""

import http.client
import os
import shutil
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from runner.display.terminal import stderr
from runner.errors import SweepError
from runner.experiment import data_folder
from runner.store.atomic import atomic_file, saving
from solver.errors import InputError
from solver.formats.psplib import parse_best_known
from solver.formats.sources import read_projects
from solver.formats.text import read_text
from solver.model import limits
from solver.validation import unknown

BASE_URL = "https://www.om-db.wi.tum.de/psplib/files"
_ATTEMPTS = 3
_TIMEOUT_SECONDS = 20
_LONGEST_SECONDS = 600


def fetch(families: list[str], folder: Path) -> list[Path]:
    for family in families:
        if family not in data_folder.FAMILIES:
            raise InputError(unknown("PSPLIB set", family, data_folder.FAMILIES))
    base = os.environ.get("MILESWEEP_PSPLIB_URL", BASE_URL).rstrip("/")
    if not base.startswith(("http://", "https://")):
        raise InputError(
            f"MILESWEEP_PSPLIB_URL is {base!r}; it must begin with https:// or http://"
        )
    with saving(folder):
        folder.mkdir(parents=True, exist_ok=True)
    stored = []
    for family in dict.fromkeys(families):
        for name in (f"{family}.sm.zip", f"{family}hrs.sm"):
            stored.append(folder / name)
            if not stored[-1].exists() or _fault(stored[-1], family):
                _fetch_file(f"{base}/{name}", stored[-1], family)
    return stored


def _fault(path: Path, family: str) -> str | None:
    try:
        if path.suffix == ".zip":
            read_projects(path, among=data_folder.file_pattern(family))
        else:
            parse_best_known(read_text(path), str(path), family)
    except InputError as error:
        return str(error).replace(str(path), path.name)
    return None


def _fetch_file(url: str, target: Path, family: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        download = Path(scratch, target.name)
        fault = _download_with_retries(url, download) or _fault(download, family)
        if fault:
            raise SweepError(
                f"could not fetch {url} ({fault}).\nDownload {family}.sm.zip and {family}hrs.sm "
                f"by hand from {url.rpartition('/')[0]}/, on another machine if need be. Put them "
                f"in {target.parent}, or in any folder that you then give to `run` as --data."
            )
        with download.open("rb") as source, atomic_file(target) as stream:
            shutil.copyfileobj(source, stream)


def _download_with_retries(url: str, path: Path) -> str | None:
    """Returns the last failure, or None."""
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt)
        try:
            _download(url, path)
            return None
        except (OSError, ValueError, http.client.HTTPException) as error:
            fault = str(error) or type(error).__name__
            if isinstance(error, urllib.error.HTTPError) and error.code in (401, 403, 404, 410):
                break
    return fault


def _download(url: str, path: Path) -> None:
    columns = TextColumn(path.name), BarColumn(), DownloadColumn()
    deadline = time.monotonic() + _LONGEST_SECONDS
    with (
        urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response,
        path.open("wb") as stream,
        Progress(*columns, console=stderr()) as progress,
    ):
        size = response.length
        task = progress.add_task("", total=size)
        while chunk := response.read1(2**16):
            stream.write(chunk)
            progress.advance(task, len(chunk))
            if stream.tell() > limits.FILE_BYTES or time.monotonic() > deadline:
                raise OSError("the download is too large or too slow")
        if size is not None and stream.tell() < size:
            raise OSError(f"the connection closed after {stream.tell()} of {size} bytes")

"""Downloads PSPLIB. No other part of Milesweep uses the internet."""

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
from runner.psplib import data_folder
from runner.store.atomic import atomic_file, saving
from solver.errors import InputError, collected_warnings, warn
from solver.files.projects import read_among
from solver.formats import best_known
from solver.model import limits
from solver.support.validation import unknown

BASE_URL = "https://www.om-db.wi.tum.de/psplib"
_ATTEMPTS = 3
_TIMEOUT_SECONDS = 20
_LONGEST_SECONDS = 600


def fetch(families: list[str], folder: Path) -> list[Path]:
    """Downloads each PSPLIB set and its table of solutions into `folder`. Returns the paths."""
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
        stored.append(_fetch_instances(base, family, folder))
        stored += _fetch_table(base, family, folder)
    return stored


def _fetch_instances(base: str, family: str, folder: Path) -> Path:
    names = {form: f"{family}.sm.{form}" for form in ("zip", "tgz")}
    query = f"{base}/download_dataset.php?set={family}&mode=sm&format="
    addresses = [(query + form, name) for form, name in names.items()]
    addresses += [(f"{base}/{name}", name) for name in names.values()]
    outcome = _first_that_works(addresses, family, folder)
    if isinstance(outcome, str):
        raise SweepError(
            f"could not fetch {family}:\n{outcome}\nDownload its instances and solutions by hand "
            f"from {base}/getdata.php?mode=sm, on another machine if need be. Put them in "
            f"{folder}, or in any folder that you then give to `run` as --data."
        )
    return outcome


def _fetch_table(base: str, family: str, folder: Path) -> list[Path]:
    query = f"{base}/download_solution.php?set={family}&mode=sm&type="
    addresses = []
    for kind in data_folder.TABLES:
        name = f"{family}{kind}.sm"
        addresses += [(query + kind, name), (f"{base}/{name}", name)]
    outcome = _first_that_works(addresses, family, folder)
    if isinstance(outcome, str):
        warn(f"{family} is ready, but has no best known makespans, as no table came:\n{outcome}")
        return []
    return [outcome]


def _first_that_works(addresses: list[tuple[str, str]], family: str, folder: Path) -> Path | str:
    """Tries each (URL, file name) in turn. Returns the stored file, or a text of all the errors."""
    faults = []
    for url, name in addresses:
        target = folder / name
        if target.exists() and not _fault(target, family):
            return target
        with tempfile.TemporaryDirectory() as scratch:
            download = Path(scratch, name)
            error = _download_with_retries(url, download)
            fault = (str(error) or type(error).__name__) if error else _fault(download, family)
            if not fault:
                with download.open("rb") as source, atomic_file(target) as stream:
                    shutil.copyfileobj(source, stream)
                return target
        faults.append(f"  {url}: {fault}")
        if isinstance(getattr(error, "reason", None), OSError):
            break  # The host cannot be reached, so its other addresses would fail too.
    kept = (folder / name for _, name in addresses)
    return next((p for p in kept if p.exists() and not _fault(p, family)), "\n".join(faults))


def _fault(path: Path, family: str) -> str | None:
    """Checks a downloaded archive or table. Returns what is wrong with the file, or None."""
    try:
        with collected_warnings():
            if path.suffix != ".sm":
                read_among(path, (), data_folder.file_pattern(family))
            elif f"{family}1_1" not in best_known.read(path, family):
                return f"it is not the table of {family}"
    except InputError as error:
        return str(error).replace(str(path), path.name)
    return None


def _download_with_retries(url: str, path: Path) -> Exception | None:
    """Downloads a file. Returns None, or the error of the last attempt."""
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt)
        try:
            _download(url, path)
            return None
        except (OSError, ValueError, http.client.HTTPException) as error:
            fault = error
            if isinstance(error, urllib.error.HTTPError):
                error.close()
                if error.code < 500 and error.code != 429:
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

"""The folder of a function with `files`, which every run must find as the first one did.

To unpack it for each run would cost more than a brief run does. So it is compared with how it was,
by what the system records of each entry, and only what differs is put back.
"""

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from solver.hosting.shipping import store
from solver.support.file_sets import File, FileSet

_Stamp = tuple[int, ...]


class RunFolder:
    """A function's files, unpacked. `work` stands for the experiment's folder."""

    def __init__(self, files: FileSet) -> None:
        self._files, self._root = files, store.new_folder()
        self.work = store.unpack(files, self._root / "runs")
        self._sent = {os.path.normpath(self.work / name): f for name, f in files.sent.items()}
        self._stamps = {path: _stamped(path) for path in self._sent}  # a folder before its entries
        self._copies: dict[str, Path] = {}  # of the files that are not as they were sent

    def settle(self) -> None:
        """Takes the folder as it is now for the one that runs find, with what an import made."""
        as_sent, self._stamps = self._stamps, {}
        for folder, subfolders, names in os.walk(self._root / "runs"):
            self._stamps[folder] = _stamped(folder)
            for path in (os.path.join(folder, name) for name in [*subfolders, *names]):
                is_copied = os.path.islink(path) or os.path.isfile(path)
                if is_copied and as_sent.get(path) != _stamp(path):
                    self._copies[path] = self._root / str(len(self._copies))
                    shutil.copy(path, self._copies[path], follow_symlinks=False)
                if is_copied:
                    self._stamps[path] = _stamped(path)

    def restore(self) -> None:
        """Undoes whatever has been done to it since `settle`."""
        if all(_stamp(path) == stamp for path, stamp in self._stamps.items()):
            return
        for path, stamp in self._stamps.items():
            if _stamp(path) == stamp:
                continue
            if stat.S_ISDIR(stamp[0]):
                self._restore_folder(path)
                continue
            _remove(path)
            if path in self._copies:
                shutil.copy(self._copies[path], path, follow_symlinks=False)
            else:
                self._put_back(self._sent[path], path)
        for path, stamp in self._stamps.items():
            if _stamp(path) != stamp:
                self._stamps[path] = _stamped(path)

    def check_untouched(self) -> None:
        store.check_untouched(self._files, self.work)

    def remove(self) -> None:
        _remove(str(self._root))

    def _restore_folder(self, path: str) -> None:
        if os.path.islink(path) or not os.path.isdir(path):
            _remove(path)
            os.makedirs(path)
        os.chmod(path, 0o700)
        for name in os.listdir(path):
            if (entry := os.path.join(path, name)) not in self._stamps:
                _remove(entry)

    @staticmethod
    def _put_back(file: File, path: str) -> None:
        store.keep([file])
        store.place(file, Path(path))


def _stamp(path: str) -> _Stamp:
    """What changes when an entry does. It is empty if there is none."""
    try:
        entry = os.lstat(path)
    except OSError:
        return ()
    # A shared file's `ctime` also moves when another worker links to it.
    changed = 0 if entry.st_size > store.MOST_BYTES_COPIED else entry.st_ctime_ns
    return entry.st_mode, entry.st_ino, entry.st_size, entry.st_mtime_ns, changed


def _stamped(path: str) -> _Stamp:
    """Gives an entry an old date, so that a write shows however coarse the system's clock is."""
    entry = os.lstat(path)
    if not (stat.S_ISREG(entry.st_mode) and entry.st_nlink > 1):  # a shared file's is the store's
        os.utime(path, ns=(store.UNTOUCHED_NS, store.UNTOUCHED_NS), follow_symlinks=False)
    return _stamp(path)


def _remove(path: str) -> None:
    """Removes an entry of any kind, even a folder that a run has made read-only."""
    if os.path.isdir(path) and not os.path.islink(path):
        os.chmod(path, 0o700)
        for name in os.listdir(path):
            _remove(os.path.join(path, name))
        os.rmdir(path)
    else:
        with suppress(FileNotFoundError):
            os.unlink(path)

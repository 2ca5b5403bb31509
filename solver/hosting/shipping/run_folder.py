"""The working folder of a function with `files`. Every run must find it in the same state.

Unpacking the files for each run would take longer than a brief run does. So each entry has a
*stamp* (its mode, inode, size and timestamps), and only entries with changed stamps are put back.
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
    """A function's unpacked files. `work` is the copy of the experiment's folder."""

    def __init__(self, files: FileSet) -> None:
        self._files, self._root = files, store.new_folder()
        self.work = store.unpack(files, self._root / "runs")
        self._sent = {os.path.normpath(self.work / name): f for name, f in files.sent.items()}
        # `settle` later adds the folders' stamps, with each folder before its contents. `restore`
        # relies on that order.
        self._stamps = {path: _stamped(path) for path in self._sent}
        self._copies: dict[str, Path] = {}  # backups of files made or changed during the import

    def settle(self) -> None:
        """Records the folder's state after the function's import, for `restore` to put back."""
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
        """Undoes whatever has been done to the folder since `settle`."""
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
    """Numbers that change whenever a file or folder changes, or `()` if the path is missing."""
    try:
        entry = os.lstat(path)
    except OSError:
        return ()
    # A large file is a hard link that workers share. Its `ctime` is ignored, because `ctime` also
    # changes when another worker links to the file.
    changed = 0 if entry.st_size > store.MOST_BYTES_COPIED else entry.st_ctime_ns
    return entry.st_mode, entry.st_ino, entry.st_size, entry.st_mtime_ns, changed


def _stamped(path: str) -> _Stamp:
    """Sets an entry's date far into the past, and returns its stamp.

    Any later write changes the date, even on a file system with a coarse clock.
    """
    entry = os.lstat(path)
    # A file with several links is shared with the store, which has set its date already.
    if not (stat.S_ISREG(entry.st_mode) and entry.st_nlink > 1):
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

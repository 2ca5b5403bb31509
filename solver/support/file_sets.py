"""The paths and hashes of a user's files, recorded when the experiment was read."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path


@dataclass(frozen=True)
class File:
    """A file as it was when the experiment was read. Its content stays on disk."""

    origin: str  # The file's full path on the driver's machine.
    digest: str
    size: int
    is_executable: bool


@dataclass(frozen=True)
class FileSet:
    """The files of one algorithm. If any file changes, the algorithm's runs get new ids."""

    folder: str = ""  # The experiment's folder.
    # The files that are sent to the nodes. Each key is a path relative to `folder`.
    sent: dict[str, File] = field(default_factory=dict)
    # The files that the user named by an absolute path. These files are not sent, so they must
    # already exist on every node.
    unsent: tuple[File, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.sent or self.unsent)

    @cached_property
    def digest(self) -> str:
        """A hash of the files' contents and relative paths, unaffected by moving the experiment."""
        listed = sorted((name, file.digest) for name, file in self.sent.items())
        listed += [("", file.digest) for file in self.unsent]
        return hashlib.blake2b(repr(listed).encode(), digest_size=16).hexdigest()

    @cached_property
    def origins(self) -> frozenset[str]:
        """The paths of all the files on the driver's machine, with symbolic links resolved."""
        files = [*self.sent.values(), *self.unsent]
        return frozenset(os.path.realpath(file.origin) for file in files)

    @property
    def depth(self) -> int:
        """The largest number of `..` steps in the relative path of any sent file."""
        return max((Path(name).parts.count("..") for name in self.sent), default=0)

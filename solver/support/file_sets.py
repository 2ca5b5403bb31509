"""A user's files as they were when an experiment was read: their paths and their hashes."""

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
    """The files of one algorithm. A change to any of them gives its runs new ids."""

    folder: str = ""  # The experiment's folder.
    # The files that are sent to the nodes, by their paths from `folder`.
    sent: dict[str, File] = field(default_factory=dict)
    # Files that the user named by an absolute path are not sent, so every node must have them.
    unsent: tuple[File, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.sent or self.unsent)

    @cached_property
    def digest(self) -> str:
        """A hash of the contents and the relative paths. Moving the experiment keeps it."""
        listed = sorted((name, file.digest) for name, file in self.sent.items())
        listed += [("", file.digest) for file in self.unsent]
        return hashlib.blake2b(repr(listed).encode(), digest_size=16).hexdigest()

    @cached_property
    def origins(self) -> frozenset[str]:
        """Where all the files really lie on the driver's machine."""
        files = [*self.sent.values(), *self.unsent]
        return frozenset(os.path.realpath(file.origin) for file in files)

    @property
    def depth(self) -> int:
        """How many folders above the experiment's the sent files reach."""
        return max((Path(name).parts.count("..") for name in self.sent), default=0)

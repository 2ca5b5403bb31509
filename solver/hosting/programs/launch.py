"""The settings for one run of a program, all fixed before the program starts."""

from dataclasses import dataclass
from pathlib import Path

from solver.support.file_sets import FileSet


@dataclass(frozen=True)
class Launch:
    words: list[str]
    root: Path  # the run's temporary folder, which has the instance's files and `folder`
    folder: Path  # the working folder
    files: FileSet
    knows_its_time: bool  # whether the command has `{seconds}`
    activities: int  # the number of activities in the instance's files, with any added dummies
    own_activities: slice  # the positions of the activities that are not added dummies

    @property
    def name(self) -> str:
        return self.words[0]

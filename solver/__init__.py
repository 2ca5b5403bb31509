"""Project scheduling with milestones: projects, their files, and the searches."""

import sys

if sys.platform == "win32":
    raise ImportError("Milesweep does not run on Windows itself; install it under WSL")

from solver.api import add_milestones, decode, solve, stress
from solver.files.projects import read_project
from solver.hosting.objectives.declaring import objective
from solver.model.project import Milestone, Project

__all__ = [
    "Milestone",
    "Project",
    "add_milestones",
    "decode",
    "objective",
    "read_project",
    "solve",
    "stress",
]

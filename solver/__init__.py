"""Project scheduling with milestones: projects, their files, and the searches."""

from solver.api import decode, solve
from solver.formats.sources import read_project
from solver.milestones import add_milestones
from solver.project import Milestone, Project

__all__ = ["Milestone", "Project", "add_milestones", "decode", "read_project", "solve"]

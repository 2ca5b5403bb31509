"""The algorithms that users choose by name: the built-in searches, and `command`."""

from solver.algorithms.base import Algorithm
from solver.algorithms.built_in import SEARCHES
from solver.hosting.programs import Command

ALGORITHMS: dict[str, type[Algorithm]] = {**SEARCHES, Command.name: Command}

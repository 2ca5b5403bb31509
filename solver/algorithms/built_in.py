"""The built-in searches, by the names that users give."""

from solver.algorithms.annealing import Annealing
from solver.algorithms.base import Algorithm
from solver.algorithms.cp_sat import CpSat
from solver.algorithms.genetic import Genetic
from solver.algorithms.hybrid import Hybrid
from solver.algorithms.rule import Rule
from solver.algorithms.sampling import Sampling

_ALL: list[type[Algorithm]] = [Genetic, Annealing, Sampling, Hybrid, Rule, CpSat]
SEARCHES = {algorithm.name: algorithm for algorithm in _ALL}

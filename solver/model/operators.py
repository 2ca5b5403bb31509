"""The names of operators and other choices. Kernels know each by its position here."""

from typing import Literal, get_args

Mutation = Literal["insert", "swap", "hartmann", "inversion"]
Move = Literal[Mutation, "insert-all", "swap-all", "random-move"]
Crossover = Literal["1px", "2px", "ppx"]
Selection = Literal["rank", "roulette", "tournament"]
Decoder = Literal["serial", "parallel"]
Distribution = Literal["low", "medium", "high", "u1", "u2", "exp", "b1", "b2"]
Policy = Literal["in-order", "railway", "greedy"]

MOVES: tuple[str, ...] = get_args(Move)
CROSSOVERS: tuple[str, ...] = get_args(Crossover)
SELECTIONS: tuple[str, ...] = get_args(Selection)
DISTRIBUTIONS: tuple[str, ...] = get_args(Distribution)
POLICIES: tuple[str, ...] = get_args(Policy)

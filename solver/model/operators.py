"""The operators' names. Kernels know an operator by its position here."""

from typing import Literal, get_args

Mutation = Literal["insert", "swap", "hartmann", "inversion"]
Move = Literal[Mutation, "insert-all", "swap-all", "random-move"]
Crossover = Literal["1px", "2px", "ppx"]
Selection = Literal["rank", "roulette", "tournament"]
Decoder = Literal["serial", "parallel"]
Objective = Literal["protection", "makespan"]

MOVES: tuple[str, ...] = get_args(Move)
CROSSOVERS: tuple[str, ...] = get_args(Crossover)
SELECTIONS: tuple[str, ...] = get_args(Selection)

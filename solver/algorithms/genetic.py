"""`ga`: the paper's generational genetic algorithm, with elitism."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from solver.algorithms.base import ListAlgorithm
from solver.model.operators import (
    CROSSOVERS,
    MOVES,
    SELECTIONS,
    Crossover,
    Mutation,
    Selection,
)
from solver.model.schedule import Result
from solver.support.validation import Rate

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Genetic(ListAlgorithm):
    """The parameters of `ga`, with the paper's values as the defaults."""

    name = "ga"
    revision = 1
    kernels = ("genetic",)

    population: Annotated[int, Field(ge=2, le=10_000)] = 20
    elites: Annotated[int, Field(ge=0)] = 2
    selection: Selection = "rank"
    tournament_size: Annotated[int, Field(ge=1, le=10_000)] = 3
    crossover: Crossover = "1px"
    crossover_rate: Rate = 0.6
    mutation: Mutation = "insert"
    mutation_rate: Rate = 0.2

    @model_validator(mode="after")
    def _room_for_children(self) -> Self:
        if self.elites >= self.population:
            raise ValueError(
                f"elites = {self.elites} leaves no room for children in a population of "
                f"{self.population}; keep fewer"
            )
        return self

    def run(self, session: "Session") -> Result:
        from solver.kernels.language.spans import zeros
        from solver.kernels.operators.population import population_for
        from solver.kernels.searches.genetic import Breeding, evolve

        breeding = Breeding(
            elites=self.elites,
            selection=SELECTIONS.index(self.selection),
            tournament_size=self.tournament_size,
            crossover=CROSSOVERS.index(self.crossover),
            crossover_rate=self.crossover_rate,
            mutation=MOVES.index(self.mutation),
            mutation_rate=self.mutation_rate,
            ranking=zeros(self.population),
        )
        generations = [population_for(session.network.size, self.population + 1) for _ in range(2)]
        return session.run_kernel(evolve, breeding, *generations)

"""`cp-sat`: solves an exact model of the project with the CP-SAT solver of OR-Tools."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field

from solver.algorithms.base import Algorithm
from solver.errors import InputError
from solver.model.budget import Budget
from solver.model.schedule import Result
from solver.support.needs import Needs

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class CpSat(Algorithm):
    """The parameters of `cp-sat`. A run reserves as many cores as it has `threads`."""

    name = "cp-sat"
    counts_all_schedules = False
    revision = 1
    kernels = ("single_steps",)
    objectives = ("protection", "makespan", "chance", "expected-makespan")
    reports = ("bound", "proven_optimal", "deadlines_impossible")

    threads: Annotated[int, Field(ge=1, le=1024)] = 1

    @classmethod
    def configure(cls, params: Mapping[str, Any], budget: Budget, folder: Path) -> Self:
        algorithm = super().configure(params, budget, folder)
        if algorithm.needs.lacking():
            raise InputError(
                "cp-sat needs OR-Tools, which comes with the extra 'exact': "
                "run  pip install '.[exact]'  in Milesweep's folder, or  pip install ortools"
            )
        if budget.seconds is None:
            raise InputError("cp-sat takes a budget in seconds; give one, such as seconds = 10")
        return algorithm

    @classmethod
    def cores_for(cls, params: Mapping[str, Any]) -> int:
        return int(params["threads"])

    @property
    def needs(self) -> Needs:
        return Needs(cores=self.threads, packages=("ortools",))

    def prepare(self) -> None:
        super().prepare()
        import_module("solver.algorithms.cp_sat.search")

    def run(self, session: "Session") -> Result:
        from solver.algorithms.cp_sat.search import optimise

        return session.by_planned_durations(lambda planning: optimise(planning, self.threads))

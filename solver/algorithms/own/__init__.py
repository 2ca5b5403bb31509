"""A user's function `search(problem, rng, **params)`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from solver.algorithms.base import ListAlgorithm
from solver.algorithms.own.source import UserAlgorithm, check_call, own_arguments
from solver.model.schedule import Result
from solver.validation import validated

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Own(ListAlgorithm):
    revision = 1

    code: Any  # the function, or its source
    arguments: dict[str, Any]

    @classmethod
    def of(cls, reference: Any, params: Mapping[str, Any], folder: Path) -> Self:
        code = reference if callable(reference) else UserAlgorithm.find(reference, folder)
        decoder = params.get("decoder", "serial")
        own = validated(cls, {"code": code, "arguments": dict(params), "decoder": decoder})
        check_call(own.function, params)
        return own

    @property
    def function(self) -> Callable[..., Any]:
        return self.code if callable(self.code) else self.code.function  # type: ignore[no-any-return]

    @property
    def identity(self) -> str:
        return str(self.code.digest)

    @property
    def params(self) -> dict[str, Any]:
        return {**self.arguments, "decoder": self.decoder}

    @property
    def sources(self) -> dict[str, str]:
        return {self.code.filename: self.code.source}

    def run(self, session: "Session") -> Result:
        from solver.algorithms.own.problem import run

        return run(session, self.function, own_arguments(self.function, self.params))

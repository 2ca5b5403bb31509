"""A user's function `search(problem, rng, **params)`, from a file, a package or a notebook."""

import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from solver.algorithms.base import ListAlgorithm, Needs
from solver.algorithms.own import capture, source
from solver.algorithms.own.loading import PREFIX, function_of
from solver.algorithms.own.source import Code, Module
from solver.errors import InputError
from solver.model.schedule import Result
from solver.validation import validated

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Own(ListAlgorithm):
    revision = 1
    is_built_in = False
    kernels = ("single_steps", "building_blocks")

    code: Any  # a `Code`, or the function itself
    arguments: dict[str, Any]

    @classmethod
    def of(cls, reference: Any, params: Mapping[str, Any], folder: Path) -> Self:
        code = reference if callable(reference) else _find(reference, folder.absolute())
        decoder = validated(ListAlgorithm, {"decoder": params.get("decoder", "serial")}).decoder
        own = cls.model_construct(code=code, arguments=dict(params), decoder=decoder)
        function, arguments = own.call()
        try:
            inspect.signature(function).bind(None, None, **arguments)
        except TypeError as error:
            name = getattr(function, "__name__", "the algorithm")
            raise InputError(
                f"{name} cannot be called as {name}({', '.join(['problem', 'rng', *arguments])}): "
                f"{error}; change the function or its parameters"
            ) from None
        return own

    def call(self) -> tuple[Callable[..., Any], dict[str, Any]]:
        """The function and its arguments. It gets `decoder` only if it names it."""
        function = self.code if callable(self.code) else function_of(self.code)
        named = inspect.signature(function).parameters
        return function, {k: v for k, v in self.params.items() if k != "decoder" or k in named}

    @property
    def identity(self) -> str:
        return str(self.code.digest)

    @property
    def params(self) -> dict[str, Any]:
        return {**self.arguments, "decoder": self.decoder}

    @property
    def sources(self) -> dict[str, str]:
        modules = self.code.modules.values()
        return {m.filename: m.content for m in modules if isinstance(m.content, str)}

    @property
    def needs(self) -> Needs:
        return Needs(packages=self.code.packages)

    def portable(self) -> Self:
        if not callable(self.code):
            return self
        code = _captured(self.code)
        function_of(code)
        return self.model_copy(update={"code": code})

    def prepare(self) -> None:
        from solver.algorithms.own.running import compile_ahead

        super().prepare()
        compile_ahead(*self.call())

    def run(self, session: "Session") -> Result:
        from solver.algorithms.own.running import run

        return run(session, *self.call())


def _find(reference: str, folder: Path) -> Code:
    """`reference` is "file.py:function" or "package.module:function"."""
    location, _, name = reference.rpartition(":")
    if location.lower().endswith(".py"):
        path = folder / Path(location).expanduser()
        return _with_added_folders(lambda more: source.of_file(path, name, [*more, folder]))
    code = _with_added_folders(lambda more: source.of_module(location, name, [folder, *more]))
    # A package often re-exports the function. The source that counts is where it is defined.
    function = function_of(code)
    home, defined = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    inner = home.partition(".")[2]
    if (
        home.startswith(PREFIX)
        and inner != code.entry
        and getattr(sys.modules[home], defined, None) is function
    ):
        return _find(f"{inner}:{defined}", folder)
    return code


def _with_added_folders(gather: Callable[[list[Path]], Code]) -> Code:
    """A file may add folders to `sys.path` to reach its helpers. Only running it tells which."""
    before, code = list(sys.path), gather([])
    try:
        function_of(code)
    finally:
        added, sys.path[:] = [entry for entry in sys.path if entry not in before], before
    if not added:
        return code
    code = gather([Path(entry).absolute() for entry in added])
    # A second algorithm must not be handed the first one's helpers.
    for name in code.own_names - {"solver", "runner"}:
        if getattr(sys.modules.get(name), "__file__", None) == code.modules[name].filename:
            del sys.modules[name]
    return code


def _captured(function: Callable[..., Any]) -> Code:
    home = sys.modules.get(getattr(function, "__module__", ""))
    file = getattr(home, "__file__", None)
    try:
        text, name = capture.source_of(function)
    except InputError:
        # What an imported function uses is in its file, however that is written.
        name = getattr(function, "__name__", "")
        if (
            home
            and home.__spec__
            and home.__name__ != "__main__"
            and getattr(home, name, None) is function
        ):
            return _find(f"{home.__name__}:{name}", Path.cwd())
        raise
    module = Module(text, f"<{name} from a notebook or script>")
    return source.gather("_notebook", module, name, [Path(file).parent if file else Path.cwd()])

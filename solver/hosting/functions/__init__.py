"""A user's function `search(problem, rng, **params)`, from a file, a package or a notebook."""

import inspect
import os
from collections.abc import Callable, Collection, Mapping
from contextlib import chdir, nullcontext
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from solver.algorithms.base import ListAlgorithm, Params
from solver.errors import InputError
from solver.hosting.functions import (
    built_in_calls,
    children,
    corrections,
    generators,
    pools,
    untracked,
    workspace,
)
from solver.hosting.shipping import files, importing, watching
from solver.hosting.shipping.annotations import signature_of
from solver.hosting.shipping.source import Code
from solver.hosting.supervision import HostedAlgorithm
from solver.model.schedule import Result
from solver.support.callables import name_of
from solver.support.file_sets import FileSet
from solver.support.needs import Needs
from solver.support.validation import validated

if TYPE_CHECKING:
    from solver.algorithms.session import Session
    from solver.hosting.shipping.pickling import Pickled

Function = Callable[..., Any]


class Own(HostedAlgorithm, ListAlgorithm):
    """A user's function that runs in the caller's process, as `solver.solve` runs it."""

    revision = 1
    kernels = ("single_steps", "building_blocks", "seeding")

    function: Any  # None in the copy that `portable` makes for sending
    # The function's source as a `Code`, or its `Pickled` form. For a function that was passed as an
    # object, `code` is None until `portable` pickles the function.
    code: Any
    listed: FileSet  # the files that the configuration lists under `files`
    arguments: Params
    varied: tuple[str, ...] = ()  # the parameters that `with_params` varies between copies

    @classmethod
    def of(cls, reference: str | Function, params: Mapping[str, Any], folder: Path) -> Self:
        """Finds the function, and checks that it takes these parameters."""
        folder, arguments = Path(os.path.abspath(folder)), dict(params)
        function, code = _function_and_code(reference, folder, "files" in params)
        listed = FileSet(str(folder))
        if "files" in params and not _takes_files(function):
            listed = files.hashed(files.listed_in(arguments.pop("files"), folder), folder)
        decoder = _decoder_in(params)
        own = cls.model_construct(
            function=function, code=code, listed=listed, arguments=arguments, decoder=decoder
        )
        arguments = own.function_arguments()
        try:
            signature_of(function).bind(None, None, **arguments)
        except TypeError as error:
            name = name_of(function)
            raise InputError(
                f"{name} cannot be called as {name}({', '.join(['problem', 'rng', *arguments])}): "
                f"{error}; change the function or its parameters"
            ) from None
        return own

    def with_params(self, params: Params, varied: Collection[str]) -> Self:
        # `dict` leaves out private names, such as a subclass's cache for the old parameters.
        fields = dict(self)
        fields.update(arguments=dict(params), decoder=_decoder_in(params), varied=tuple(varied))
        return self.model_construct(**fields)

    def arguments_for(self, named: Mapping[str, inspect.Parameter]) -> Params:
        """The arguments for a function. `decoder` is passed only if `named` includes it."""
        arguments = self.params
        if "decoder" not in named:
            del arguments["decoder"]
        # numba compiles a function again when an argument is left out. To avoid that, a varied
        # parameter without a value is explicitly passed its default.
        for name in self.varied:
            if name in named and isinstance(named[name].default, int | float | str):
                arguments.setdefault(name, named[name].default)
        return arguments

    def function_arguments(self) -> Params:
        return self.arguments_for(signature_of(self.function).parameters)

    @property
    def params(self) -> Params:
        return {**self.arguments, "decoder": self.decoder}

    def portable(self) -> "SentFunction":
        fields: dict[str, Any] = {**dict(self), "function": None}
        if self.code:
            opened = importing.opened_on_import(self.code)
            untracked.warn_of_inputs(opened, self.code, self.listed)
            return SentFunction.model_construct(**fields)
        fields["code"] = pickled_with_fixed_seed(self.function)
        return PickledFunction.model_construct(**fields)

    def prepare(self) -> None:
        from solver.hosting.functions.running import compile_ahead

        self.load_kernels()
        compile_ahead(self.function, self.function_arguments())

    def run(self, session: "Session") -> Result:
        from solver.hosting.functions.running import run

        with pools.importable(self.code) if self.code else nullcontext():
            return run(session, self.function, self.function_arguments(), self.supervision)


class SentFunction(Own):
    """A function from a file, in the form that a sweep runs.

    The function is loaded from the source in `code`, and runs in a `Workspace`.
    """

    # Each entry is a change in how this class runs a function, and adds one to the revision.
    changes: ClassVar[tuple[str, ...]] = ()

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 1 + len(self.changes) + len(corrections.bearing_on(self.code.words, self.listed))

    @property
    def last_change(self) -> str:  # type: ignore[override]
        return ", and ".join(corrections.bearing_on(self.code.words, self.listed) or self.changes)

    @property
    def identity(self) -> str:
        parts = [self.code.digest]
        if self.listed:
            parts.append(self.listed.digest)
            # A function might locate the listed files relative to its own source file, so the path
            # of that source file is part of the identity.
            if isinstance(self.code, Code):
                filename = self.code.modules[self.code.entry].filename
                parts.append(os.path.relpath(filename, self.listed.folder).rsplit("../")[-1])
        return " ".join([*parts, *built_in_calls.revised(self.calls)])

    @property
    def calls(self) -> dict[str, int]:
        return built_in_calls.possible(self.code.words, self.arguments)

    @property
    def sources(self) -> dict[str, str]:
        return dict(self.code.sources)

    @property
    def files(self) -> FileSet:
        return self.listed

    @property
    def needs(self) -> Needs:
        return Needs(packages=self.code.packages)

    def portable(self) -> Self:
        return self

    def prepare(self) -> None:
        from solver.hosting.functions.running import compile_ahead

        self.load_kernels()
        place = workspace.workspace_for(self.code, self.listed)
        with place.entered():
            compile_ahead(place.function, self.arguments_for(place.parameters))

    def run(self, session: "Session") -> Result:
        from solver.hosting.functions import running

        place = workspace.workspace_for(self.code, self.listed)
        if self.supervision and self.supervision.is_in_a_worker:
            watching.keep_stand_ins()
        arguments, calls = self._arguments_and_calls
        return place.run(
            partial(running.run, session, place.function, arguments, self.supervision, calls)
        )

    @cached_property
    def _arguments_and_calls(self) -> tuple[Params, dict[str, int]]:
        """What every run of this configuration needs. A worker works it out only once.

        A copy inherits this cache, so parameters must be changed only by `with_params`.
        """
        parameters = workspace.workspace_for(self.code, self.listed).parameters
        return self.arguments_for(parameters), self.calls


class PickledFunction(SentFunction):
    """A function that was passed as an object. A sweep loads the function from a pickle."""

    changes = ("a function that is passed as an object is now sent as it is, not rewritten",)


def pickled_with_fixed_seed(function: Function) -> "Pickled":
    """Pickles a function. That may import the user's modules, which may draw random numbers."""
    from solver.hosting.shipping.pickling import pickled

    with generators.seeded(0):
        return pickled(function)


def has_files_parameter(reference: str | Function, folder: Path) -> bool:
    """Whether the function takes `files` as a parameter of its own, not as the files to send."""
    return _takes_files(_function_and_code(reference, Path(os.path.abspath(folder)), True)[0])


def _decoder_in(params: Mapping[str, Any]) -> str:
    return validated(ListAlgorithm, {"decoder": params.get("decoder", "serial")}).decoder


def _takes_files(function: Function) -> bool:
    parameters = signature_of(function).parameters
    if "files" in parameters:
        return True
    # A function with `**params` might read `params["files"]`.
    takes_any_keyword = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    code = getattr(inspect.unwrap(function), "__code__", None)
    return takes_any_keyword and code is not None and "files" in code.co_consts


def _function_and_code(
    reference: str | Function, folder: Path, has_files: bool
) -> tuple[Function, Code | None]:
    """Returns the function, and its source if it was named by its file or module."""
    if callable(reference):
        return reference, None
    # Importing the module might read the listed files, or seed the global generators.
    with chdir(folder) if has_files else nullcontext(), generators.seeded(0), children.of_user():
        code = importing.find(reference, folder)
        return importing.function_of(code), code

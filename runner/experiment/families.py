"""Checks a `tune` table against its algorithm, and builds the family that candidates complete."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from pydantic import ValidationError

from runner.experiment.file import Table, place
from runner.runs.plan import Config
from runner.runs.tuning import Family
from runner.tuning.rounds import UNTUNED
from runner.tuning.space import Choice, Range, Space, key_of
from solver.algorithms.base import Algorithm
from solver.algorithms.built_in import SEARCHES
from solver.errors import InputError, warn
from solver.support.validation import validated

Configure = Callable[[Table], Config]  # builds the configuration that has these parameters

_NOT_PARAMETERS = ("name", "algorithm", "budget", "based_on", "tune", "command", "files")
_MOST_METHODS = 1000
_TRIES = 500  # to find a combination that a built-in algorithm accepts


def family_of(
    algorithm: object, stated: Table, space: Space, names: Sequence[str], configure: Configure
) -> tuple[Family, Config]:
    """The family in which these parameters of the space are open, and one of its configurations.

    A value that is `stated` for an open parameter is its default.
    """
    parameters = [parameter for parameter in space.parameters if parameter.name in names]
    for name in set(names) & set(_NOT_PARAMETERS):
        raise InputError(f"tune.{name}: only an algorithm's parameters can be tuned; remove it")
    if isinstance(algorithm, str) and algorithm in SEARCHES:
        example = _built_in_example(SEARCHES[algorithm], stated, parameters, configure)
        choices: dict[str, list[object]] = {}
        needed: Table = {}
    else:
        values = {parameter.name: parameter.examples[0] for parameter in parameters}
        example = configure(stated | values)
        # A parameter with no default needs some value even where it does not apply.
        needed = {
            name: value
            for name, value in values.items()
            if not _is_accepted(configure, stated | _without(values, [name]))
        }
        choices = _deciding(parameters, stated | values, example, configure)
    defaults = needed | {name: stated[name] for name in names if name in stated}
    methods = {}
    for chosen in itertools.product(*([*own, defaults.get(n)] for n, own in choices.items())):
        given = dict(zip(choices, chosen, strict=True))
        absent = [name for name, value in given.items() if value is None and name not in defaults]
        config = configure(_without(stated | values | given, absent)) if given else example
        methods[key_of(chosen)] = _method(config).with_params(config.params, names)
    params = _without(example.params, names) | defaults
    family = Family(methods, tuple(choices), tuple(names), params, not needed)
    try:
        family.method_for(UNTUNED)
    except InputError:
        family = Family(methods, tuple(choices), tuple(names), params, False)
    return family, example


def _method(config: Config) -> Algorithm:
    assert config.method
    return config.method


def _without(table: Table, names: Sequence[str]) -> Table:
    return {name: value for name, value in table.items() if name not in names}


def _is_accepted(configure: Configure, params: Table) -> bool:
    with suppress(InputError):
        return bool(configure(params))
    return False


def _deciding(
    parameters: list[Range | Choice], params: Table, example: Config, configure: Configure
) -> dict[str, list[object]]:
    """Checks each choice of a user's algorithm. Returns those that choose among files or code."""
    choices, own = {}, _method(example)
    for choice in (parameter for parameter in parameters if isinstance(parameter, Choice)):
        with place(f"tune.{choice.name}"):
            texts = [value for value in choice.values if isinstance(value, str)]
            others = [_method(configure(params | {choice.name: text})) for text in texts]
            for value in choice.values:
                own.with_params(example.params | {choice.name: value}, ())
        if any((other.identity, other.needs) != (own.identity, own.needs) for other in others):
            choices[choice.name] = choice.values
    if math.prod(map(len, choices.values())) > _MOST_METHODS:
        raise InputError(
            f"tune.{min(choices)}: the choices among files give more than {_MOST_METHODS:,} "
            "combinations; use fewer"
        )
    return choices


def _built_in_example(
    algorithm: type[Algorithm],
    stated: Table,
    parameters: list[Range | Choice],
    configure: Configure,
) -> Config:
    """Refuses any value that is wrong whatever the others are. Returns a valid combination."""
    for parameter in parameters:
        with place(f"tune.{parameter.name}"):
            _check_values(algorithm, parameter)
    refusals = []
    for positions in np.random.default_rng(0).random((_TRIES, len(parameters))):
        values = {p.name: p.value(at) for p, at in zip(parameters, positions, strict=True)}
        try:
            return configure(stated | values)
        except InputError as error:
            refusals.append(error)
    raise InputError(f"{algorithm.name} accepts no combination of the tuned values: {refusals[0]}")


def _check_values(algorithm: type[Algorithm], parameter: Range | Choice) -> None:
    accepted = []
    for value in parameter.examples:
        try:
            accepted.append(algorithm.model_validate({parameter.name: value}))
        except ValidationError as error:
            # A complaint that names no key is about a combination, which may suit other values.
            if any(problem["loc"] for problem in error.errors()):
                validated(algorithm, {parameter.name: value})
    if len({method.needs for method in accepted}) > 1:
        raise InputError("it changes how many cores a run takes; compare its values in a list")
    takes_reals = any(isinstance(method.params[parameter.name], float) for method in accepted)
    if isinstance(parameter, Range) and parameter.is_whole and takes_reals:
        warn(
            f"tune.{parameter.name} takes only whole numbers, as both its ends are; for real ones "
            f"write from = {parameter.low}.0"
        )

"""Checks a `tune` table against its algorithm, and builds a `Family` for the tuner to fill in."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from runner.experiment.file import Table, place
from runner.runs.config import Config
from runner.runs.tuning import Family
from runner.tuning.rounds import UNTUNED
from runner.tuning.space import Choice, Range, Space, key_of
from solver.algorithms.base import Algorithm
from solver.algorithms.built_in import SEARCHES
from solver.errors import InputError, warn
from solver.support.validation import validated

Configure = Callable[[Table], Config]  # builds a configuration from its parameters

_NOT_PARAMETERS = ("name", "algorithm", "budget", "based_on", "tune", "command", "files")
_MOST_METHODS = 1000
# Random combinations of tuned values are tried until the built-in algorithm accepts one. This is
# the limit on the number of tries.
_TRIES = 500


def family_of(
    algorithm: object, stated: Table, space: Space, names: Sequence[str], configure: Configure
) -> tuple[Family, Config]:
    """Returns a `Family` whose tuned parameters are `names`, and an example `Config`.

    `stated` has the parameter values given in the experiment. If a parameter is in both `stated`
    and `names`, the stated value serves as the parameter's default.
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
        # A candidate omits a parameter whose `when` condition does not hold. If the algorithm has
        # no default for that parameter, an example value is passed instead.
        needed = {
            name: value
            for name, value in values.items()
            if not _is_accepted(configure, stated | _without(values, [name]))
        }
        choices = _deciding(parameters, stated | values, example, configure)
        for each in (parameter for parameter in parameters if isinstance(parameter, Range)):
            if isinstance(stated.get(each.name), float) or (each.low, each.high) == (0, 1):
                _warn_if_whole(each)
    defaults = needed | {name: stated[name] for name in names if name in stated}
    methods = {}
    # `choices` lists the parameters that select code or files. A candidate can omit such a
    # parameter, so an algorithm is also built for the parameter's default.
    options = ([*listed, defaults.get(name)] for name, listed in choices.items())
    for chosen in itertools.product(*options):
        given = dict(zip(choices, chosen, strict=True))
        absent = [name for name, value in given.items() if value is None and name not in defaults]
        config = configure(_without(stated | values | given, absent)) if given else example
        methods[key_of(chosen)] = _method(config).with_params(config.params, names)
    params = _without(example.params, names) | defaults
    family = Family(methods, tuple(choices), tuple(names), params, not needed)
    try:
        family.method_for(UNTUNED)
    except InputError:
        family = replace(family, has_untuned=False)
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
    """Checks the values to be tuned for a user's algorithm.

    Returns the parameters whose value selects code or files, each with its list of values.

    A numeric parameter can select a file too, as in the command `./tabu settings{level}.txt`.
    """
    choices, base = {}, _method(example)
    for parameter in parameters:
        name = parameter.name
        with place(f"tune.{name}"):
            others = [_method(configure(params | {name: value})) for value in parameter.examples]
            if any(
                (other.identity, other.needs) != (base.identity, base.needs) for other in others
            ):
                if isinstance(parameter, Range):
                    raise InputError("its value decides which files are used; list its values")
                choices[name] = parameter.values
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
    """Finds a combination of tuned values that a built-in algorithm accepts.

    Raises `InputError` if a value is invalid by itself, or if no tried combination is accepted.
    """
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
            # An error that names no key concerns a combination of parameters. Such an error is
            # ignored, because the value might be valid in another combination. For any other error,
            # `validated` raises an `InputError` with a clearer message.
            if any(problem["loc"] for problem in error.errors()):
                validated(algorithm, {parameter.name: value})
    if len({method.needs for method in accepted}) > 1:
        raise InputError("it changes how many cores a run takes; compare its values in a list")
    takes_reals = any(isinstance(method.params[parameter.name], float) for method in accepted)
    if isinstance(parameter, Range) and takes_reals:
        _warn_if_whole(parameter)


def _warn_if_whole(parameter: Range) -> None:
    """Warns if a parameter that seems to take floats is tuned over whole numbers only."""
    if parameter.is_whole:
        warn(
            f"tune.{parameter.name} takes only whole numbers, as both its ends are; for real ones "
            f"write from = {parameter.low}.0"
        )

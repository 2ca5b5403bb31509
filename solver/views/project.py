"""A project as read-only arrays, with the same attribute names as `Project`.

numba calls each `@overload` function here while it compiles a user's function, and passes the types
of the arguments. The overload returns the implementation that numba compiles for those types.
"""

import operator
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload, overload_attribute, register_jitable
from numpy.typing import NDArray

from solver.kernels.language.sequences import SequenceType, struct_at
from solver.kernels.language.spans import Ints, as_constant, ints, part
from solver.kernels.language.structs import (
    Struct,
    StructType,
    address_of_struct,
    numba_type,
    stand_in,
)
from solver.model.project import Project

_NAMELESS = "milestones' names are no part of a problem; look them up in the objective's `data`"


def attribute(kind: type[StructType], name: str, getter: Callable[[Any], Any]) -> None:
    """Gives a struct a read-only attribute in compiled code."""
    overload_attribute(kind, name, strict=False)(lambda self: getter)


def read_only(values: Any) -> Any:
    """A read-only view of `values`. Setting `flags.writeable` cannot make the view writable."""
    return np.frombuffer(values.reshape(-1).data.toreadonly(), values.dtype).reshape(values.shape)


class _RowsType(SequenceType):
    """numba's type of `Rows`. A struct needs a type of its own in order to have methods."""

    item = types.Array(types.int64, 1, "C", readonly=True)


class Rows(Struct, kind_of_type=_RowsType):
    """Lists of integers, stored end to end. In compiled code, `Rows` acts as a tuple of arrays."""

    values: Ints
    starts: Ints


def rows_of(lists: Sequence[Collection[int]]) -> Rows:
    """Packs lists or sets into `Rows`. Each row keeps the iteration order of its list or set."""
    starts = accumulate(map(len, lists), initial=0)
    return Rows(values=ints(chain.from_iterable(lists)), starts=ints(starts))


class _MilestoneType(StructType): ...


class _Milestone(Struct, kind_of_type=_MilestoneType):
    """One of `project.milestones`."""

    deadline: int
    flat_activities: Ints
    has_name: bool
    letters: Ints  # The Unicode code points of the milestone's name.


class _MilestonesType(SequenceType):
    item = numba_type(_Milestone)


class _Milestones(Struct, kind_of_type=_MilestonesType):
    """`project.milestones`."""

    addresses: Ints


class _ProjectType(StructType): ...


class ProjectTables(Struct, kind_of_type=_ProjectType):
    """A project in compiled code.

    Users' code sees a field such as `flat_durations` as the read-only array `durations`.
    """

    critical_path: int
    successors: Rows
    predecessors: Rows
    milestones: _Milestones
    needs: Rows
    last_needed: Rows
    flat_durations: Ints
    flat_demands: Ints
    flat_capacities: Ints
    flat_earliest_finishes: Ints
    flat_topological_order: Ints
    flat_works: Ints
    flat_deadlines: Ints


@lru_cache(maxsize=16)
def tables_of(project: Project, *, with_names: bool) -> ProjectTables:
    milestones = [
        _Milestone(
            deadline=milestone.deadline,
            flat_activities=ints(milestone.activities),
            has_name=with_names,
            letters=ints(map(ord, milestone.name)),
        )
        for milestone in project.milestones
    ]
    listed = _Milestones(addresses=ints(map(address_of_struct, milestones)))
    vars(listed)["kept_alive"] = milestones
    return ProjectTables(
        critical_path=project.critical_path,
        successors=rows_of(project.successors),
        predecessors=rows_of(project.predecessors),
        milestones=listed,
        needs=rows_of(project.needs),
        last_needed=rows_of(project.last_needed),
        flat_durations=ints(project.durations),
        flat_demands=ints(chain.from_iterable(project.demands)),
        flat_capacities=ints(project.capacities),
        flat_earliest_finishes=ints(project.earliest_finishes),
        flat_topological_order=ints(project.topological_order),
        flat_works=ints(project.works),
        flat_deadlines=ints(milestone.deadline for milestone in project.milestones),
    )


attribute(_ProjectType, "durations", lambda self: as_constant(self.flat_durations))
attribute(_ProjectType, "capacities", lambda self: as_constant(self.flat_capacities))
attribute(_ProjectType, "earliest_finishes", lambda self: as_constant(self.flat_earliest_finishes))
attribute(_ProjectType, "topological_order", lambda self: as_constant(self.flat_topological_order))
attribute(_ProjectType, "works", lambda self: as_constant(self.flat_works))
attribute(
    _ProjectType,
    "demands",
    lambda self: as_constant(self.flat_demands).reshape(
        len(self.flat_durations), len(self.flat_capacities)
    ),
)
attribute(_MilestoneType, "activities", lambda self: as_constant(self.flat_activities))
attribute(_MilestoneType, "name", lambda self: _name_of(self))
_milestone_at = struct_at(_Milestone)


@register_jitable
def _name_of(milestone: Any) -> str:
    if not milestone.has_name:
        raise AttributeError(_NAMELESS)
    return "".join([chr(letter) for letter in as_constant(milestone.letters)])


@register_jitable(forceinline=True)
def _position(index: int, count: int) -> Any:
    """Turns an index, which may be negative, into a position from 0, or raises `IndexError`."""
    position = np.int64(index) + (count if index < 0 else 0)
    if not 0 <= position < count:
        raise IndexError("there is no such activity or milestone")
    return position


@overload(len, strict=False)
def _length(sequence: Any) -> Any:
    if isinstance(sequence, _RowsType):
        return lambda sequence: len(sequence.starts) - 1
    if isinstance(sequence, _MilestonesType):
        return lambda sequence: len(sequence.addresses)
    return None


@overload(operator.getitem, strict=False)
def _item(sequence: Any, index: Any) -> Any:
    def row(sequence: Any, index: Any) -> Any:
        at = _position(index, len(sequence))
        return as_constant(part(sequence.values, sequence.starts[at], sequence.starts[at + 1]))

    def milestone(sequence: Any, index: Any) -> Any:
        return _milestone_at(sequence.addresses[_position(index, len(sequence))])

    if not isinstance(sequence, SequenceType) or not isinstance(index, types.Integer):
        return None
    return row if isinstance(sequence, _RowsType) else milestone


class MilestoneArrays(NamedTuple):
    """A milestone in the form that is passed to an uncompiled objective function."""

    deadline: int
    activities: NDArray[np.int64]

    @property
    def name(self) -> str:
        raise AttributeError(_NAMELESS)


class ProjectArrays:
    """The project that is passed to an uncompiled objective. Compiled code accepts it too."""

    def __init__(self, project: Project) -> None:
        def array(values: Iterable[int]) -> Any:
            return read_only(ints(values))

        tables = tables_of(project, with_names=False)
        stand_in(tables, self)
        shape = len(project.durations), len(project.capacities)
        vars(self).update(
            _tables=tables,
            critical_path=project.critical_path,
            demands=array(chain.from_iterable(project.demands)).reshape(shape),
            milestones=tuple(
                MilestoneArrays(m.deadline, array(m.activities)) for m in project.milestones
            ),
        )
        for name in ("durations", "capacities", "earliest_finishes", "topological_order", "works"):
            vars(self)[name] = array(getattr(project, name))
        for name in ("successors", "predecessors", "needs"):
            vars(self)[name] = tuple(map(array, getattr(project, name)))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("the project is read-only")


arrays_of = lru_cache(maxsize=16)(ProjectArrays)

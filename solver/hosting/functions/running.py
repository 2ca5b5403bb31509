"""One run of a user's function."""

import copy
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from typing import Any

from numba.core.dispatcher import Dispatcher

from solver.algorithms.session import Session
from solver.errors import BudgetSpent, InputError
from solver.hosting.functions import compiling, generators, nesting
from solver.hosting.functions.metering import Meter
from solver.hosting.functions.problem import Problem
from solver.hosting.functions.rng import rng_for
from solver.hosting.supervision import Supervision
from solver.kernels.language import user_code
from solver.model.budget import Budget
from solver.model.project import Project
from solver.model.schedule import Result
from solver.objectives.makespan import Makespan
from solver.objectives.problem import ProblemDefinition


def run(
    session: Session,
    function: Callable[..., Any],
    params: Mapping[str, Any],
    supervision: Supervision | None,
    tracked_calls: Collection[str] | None = None,
) -> Result:
    """Calls the function until it returns or its budget ends it.

    A sweep gives `tracked_calls`, the built-in algorithms whose revisions are in the `run_id`.
    The global random generators are seeded only for runs that belong to a sweep, since
    `solver.solve` may be called from many threads, which share those generators.
    """
    problem, rng = Problem(session), rng_for(session.seed)
    call = partial(function, problem, rng, **copy.deepcopy(params) if params else {})
    meter, uncharged_for_compiling = Meter(supervision), compiling.runs_in_this_thread()

    def search() -> None:
        # Seeding happens in the function's own thread, because each thread has its own numba
        # generators.
        with _seeded(session.seed, supervision) if tracked_calls is not None else nullcontext():
            session.start_clock()
            call()

    session.count_all_threads()
    # numba's `is_jitted` asks the same, but imports a module on every call.
    if is_compiled := isinstance(function, Dispatcher):
        user_code.compile_for(function, *call.args, **call.keywords)
    with meter:
        uncharged_for_compiling.append((session, meter))
        try:
            with nesting.Enclosing(problem, session, tracked_calls):
                if is_compiled:
                    _run_compiled(session, problem, search)
                else:
                    search()
        except BudgetSpent:
            pass
        finally:
            uncharged_for_compiling.pop()
            session.stop()  # a thread that the function left running gets no more schedules
        with session.lock:  # Taking the lock waits for a thread that is still scoring.
            if not session.effort.schedules:
                raise InputError(
                    "the algorithm returned without scoring anything; "
                    "call problem.evaluate(order) or problem.submit(starts)"
                )
            problem.collect_compiled_metrics()
            result = session.result()
    cpu_seconds = result.cpu_seconds + meter.children_cpu_seconds
    # The result is changed in place, because `dataclasses.replace` would slow a brief run
    # noticeably. This is safe, because nothing else refers to the result yet.
    vars(result).update(
        cpu_seconds=round(max(0.0, cpu_seconds), 6), peak_memory_mb=meter.peak_memory_mb
    )
    return result


def _seeded(seed: int, supervision: Supervision | None) -> AbstractContextManager[object]:
    """Seeds the global generators, and returns a context that restores them when it is left."""
    if supervision and supervision.is_in_a_worker:
        # A worker does not need the old states back, and saving them would slow a brief run.
        generators.seed_all(seed)
        user_code.seed_all(seed)
        return nullcontext()
    stack = ExitStack()
    stack.enter_context(generators.seeded(seed))
    stack.enter_context(user_code.seeded(seed))
    return stack


def compile_ahead(function: Callable[..., Any], params: Mapping[str, Any]) -> None:
    """Compiles a `@numba.njit` function in advance, for the argument types of a real run."""
    if isinstance(function, Dispatcher):
        session = Session(
            ProblemDefinition(Project([1], [[]], [], [[]]), Makespan()), Budget(schedules=1), 0
        )
        user_code.compile_for(function, Problem(session), rng_for(0), **params)


def _run_compiled(session: Session, problem: Problem, call: Callable[[], object]) -> None:
    from solver.hosting.functions.compiled_problem import InfeasibleSchedule, InvalidOrder

    try:
        session.run_compiled(call)
    except InvalidOrder:
        raise session.invalid_order() from None
    except InfeasibleSchedule:
        raise problem.infeasible_submission() from None

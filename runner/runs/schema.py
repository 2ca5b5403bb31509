"""The columns of the journal and of `runs.parquet`.

What a search reports is defined by `Result` alone: each of its fields is a column, of its type.
"""

from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import pyarrow as pa

from runner.runs.classes import DESIGNED
from solver.model.schedule import Result

_TEXT, _INT, _FLOAT = pa.string(), pa.int64(), pa.float64()


def _arrow_type(annotation: Any) -> pa.DataType:
    """The type of the column that holds a field with this annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is UnionType:  # `X | None` is stored as X, since any column can hold nulls.
        (required,) = set(arguments) - {NoneType}
        return _arrow_type(required)
    if origin is tuple:
        return pa.list_(_arrow_type(arguments[0]))
    if origin is dict:
        return pa.map_(*map(_arrow_type, arguments))
    return {str: _TEXT, int: _INT, float: _FLOAT, bool: pa.bool_()}[annotation]


_RESULT = {name: _arrow_type(kind) for name, kind in get_type_hints(Result).items()}
del _RESULT["default_milestones"]  # The column `slack` shows this, and comes from the plan.
_METRICS = _RESULT.pop("metrics")  # A view makes a column of each metric.

OPERATORS = ("decoder", "crossover", "mutation", "selection", "move")
METRIC = "metric_"  # the prefix of a metric's column name
# These columns are shown only if an algorithm of the experiment reports them.
OPTIONAL = ("bound", "proven_optimal", "deadlines_impossible")
# These columns are shown only by experiments under uncertainty.
UNCERTAIN = ("uncertainty", "order")
# These columns are shown only by experiments with factors.
FACTORS = ("base_set", "levels")
# These columns are shown only under a user's own objective, whose name does not identify it.
OWN_OBJECTIVE = ("direction", "problem_id")
FEATURES = {
    "slack": _FLOAT,
    "milestone_count": _INT,
    "activities": _INT,
    "network_complexity": _FLOAT,
    "order_strength": _FLOAT,
    "resource_factor": _FLOAT,
    "resource_strength": _FLOAT,
}
# These columns hold the values that an instance's generator aimed for. See `classes`.
CLASSES = {feature: f"class_{feature}" for feature in DESIGNED}
# Names can change while a run stays the same, so views take these columns from the plan.
_LABELS = {
    **dict.fromkeys(("set", "instance", "config", "uncertainty", *OPERATORS, *FACTORS), _TEXT),
    **dict.fromkeys(("critical_path", "best_known"), _INT),
    **FEATURES,
    **dict.fromkeys(CLASSES.values(), _FLOAT),
    "direction": _TEXT,
    "time_unit": _FLOAT,  # shown only by experiments in which some instance has one
}
# A job adds these columns to the result of its search.
_RECORD = {
    **dict.fromkeys(("run_id", "algorithm", "params", "budget", "host", "cpu", "version"), _TEXT),
    "seed": _INT,
    "problem_id": _TEXT,
    "finished_at": pa.timestamp("us", tz="UTC"),
}
# Released columns keep this order. A column that is not named here comes after all of these.
_ORDER = (
    *("run_id", "set", "instance", "config", "seed", "algorithm", "params", "budget", *OPERATORS),
    *("objective", "value", "makespan", "critical_path", "on_time", "best_known"),
    *("deadlines", "completions", "protections", "starts", "steps", "schedules"),
    *("seconds", "cpu_seconds", "peak_memory_mb"),
    *("trace_seconds", "trace_schedules", "trace_values", "host", "cpu", "finished_at", "version"),
    *(*OPTIONAL, *UNCERTAIN, *FEATURES),
)
_TYPES = _RESULT | _RECORD | _LABELS
RUNS = {name: _TYPES[name] for name in (*_ORDER, *_TYPES)}
MEASURES = {
    "on_time_share": _FLOAT,
    "milestone_shares": pa.list_(_FLOAT),
    "mean_lateness": _FLOAT,
    "mean_makespan": _FLOAT,
    "mean_start_delay": _FLOAT,
}
# Here `run_id` identifies a schedule of a problem, which many runs may share.
STRESS_JOURNAL = pa.schema({"run_id": _TEXT, **MEASURES})
JOURNAL = pa.schema(
    {
        **{name: kind for name, kind in RUNS.items() if name not in _LABELS},
        "method_id": _TEXT,
        "metrics": _METRICS,
        "log": pa.binary(),
    }
)

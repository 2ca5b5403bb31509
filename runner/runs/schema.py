"""The columns of the journal and of `runs.parquet`.

The class `Result` defines what a search reports. Each field of `Result` becomes a column of the
matching type.
"""

from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import pyarrow as pa

from runner.runs.classes import DESIGNED
from solver.model.schedule import Result

_TEXT, _INT, _FLOAT = pa.string(), pa.int64(), pa.float64()


def _arrow_type(annotation: Any) -> pa.DataType:
    """The Arrow column type for a field with this Python type annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is UnionType:  # `X | None` is stored as X, because any column can hold nulls.
        (required,) = set(arguments) - {NoneType}
        return _arrow_type(required)
    if origin is tuple:
        return pa.list_(_arrow_type(arguments[0]))
    if origin is dict:
        return pa.map_(*map(_arrow_type, arguments))
    return {str: _TEXT, int: _INT, float: _FLOAT, bool: pa.bool_()}[annotation]


_RESULT = {name: _arrow_type(kind) for name, kind in get_type_hints(Result).items()}
# This field needs no column. The column `slack`, taken from the plan, already shows whether the
# milestones were generated.
del _RESULT["default_milestones"]
# The journal keeps all metrics in one column. `View` shows each metric in a separate column.
_METRICS = _RESULT.pop("metrics")

OPERATORS = ("decoder", "crossover", "mutation", "selection", "move")
METRIC = "metric_"  # the prefix of a metric's column name
# Each of these columns is shown only if the objective or an algorithm lists it in `reports`.
OPTIONAL = (
    *("bound", "proven_optimal", "deadlines_impossible"),
    *("uncertainty", "order", "direction", "problem_id"),
)
# These columns are shown only if the experiment varies a setting, such as the slack, and so has a
# separate set for each value. See the module `levels`.
FACTORS = ("base_set", "levels")
FEATURES = {
    "slack": _FLOAT,
    "milestone_count": _INT,
    "activities": _INT,
    "network_complexity": _FLOAT,
    "order_strength": _FLOAT,
    "resource_factor": _FLOAT,
    "resource_strength": _FLOAT,
}
# These columns hold the feature values that the instance generator aimed for. See the module
# `classes`.
CLASSES = {feature: f"class_{feature}" for feature in DESIGNED}
# `View` takes these columns from the plan, and the journal does not store them. A user can thus
# rename a set or a configuration without recomputing any run.
_LABELS = {
    **dict.fromkeys(("set", "instance", "config", "uncertainty", *OPERATORS, *FACTORS), _TEXT),
    **dict.fromkeys(("critical_path", "best_known"), _INT),
    **FEATURES,
    **dict.fromkeys(CLASSES.values(), _FLOAT),
    "direction": _TEXT,
    "time_unit": _FLOAT,  # shown only if some instance has a time unit
}
# A job adds these columns to the result of its search.
_RECORD = {
    **dict.fromkeys(("run_id", "algorithm", "params", "budget", "host", "cpu", "version"), _TEXT),
    "seed": _INT,
    "problem_id": _TEXT,
    "finished_at": pa.timestamp("us", tz="UTC"),
}
# The columns of earlier releases must stay in this order. Any column missing from this tuple is
# placed at the end.
_ORDER = (
    *("run_id", "set", "instance", "config", "seed", "algorithm", "params", "budget", *OPERATORS),
    *("objective", "value", "makespan", "critical_path", "on_time", "best_known"),
    *("deadlines", "completions", "protections", "starts", "steps", "schedules"),
    *("seconds", "cpu_seconds", "peak_memory_mb"),
    *("trace_seconds", "trace_schedules", "trace_values", "host", "cpu", "finished_at", "version"),
    *("bound", "proven_optimal", "deadlines_impossible", "uncertainty", "order", *FEATURES),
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
# In the journal of a stress test, `run_id` holds the id of a schedule rather than of a run. Many
# runs can share one schedule.
STRESS_JOURNAL = pa.schema({"run_id": _TEXT, **MEASURES})
JOURNAL = pa.schema(
    {
        **{name: kind for name, kind in RUNS.items() if name not in _LABELS},
        "method_id": _TEXT,
        "metrics": _METRICS,
        "log": pa.binary(),
    }
)

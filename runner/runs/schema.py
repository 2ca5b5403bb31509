"""The columns of the journal and of `runs.parquet`."""

import pyarrow as pa

_TEXT, _INT, _FLOAT = pa.string(), pa.int64(), pa.float64()

OPERATORS = ("decoder", "crossover", "mutation", "selection", "move")
METRIC = "metric_"  # how the column of a metric begins
# Shown only by experiments with an algorithm that reports them.
OPTIONAL = {"bound": _FLOAT, "proven_optimal": pa.bool_(), "deadlines_impossible": pa.bool_()}
# Shown only by experiments under uncertainty.
UNCERTAIN = {"uncertainty": _TEXT, "order": pa.list_(_INT)}
FEATURES = {
    "slack": _FLOAT,
    "milestone_count": _INT,
    "activities": _INT,
    "network_complexity": _FLOAT,
    "order_strength": _FLOAT,
    "resource_factor": _FLOAT,
    "resource_strength": _FLOAT,
}
RUNS = {
    "run_id": _TEXT,
    "set": _TEXT,
    "instance": _TEXT,
    "config": _TEXT,
    "seed": _INT,
    "algorithm": _TEXT,
    "params": _TEXT,
    "budget": _TEXT,
    **dict.fromkeys(OPERATORS, _TEXT),
    "objective": _TEXT,
    "value": _FLOAT,
    "makespan": _INT,
    "critical_path": _INT,
    "on_time": pa.bool_(),
    "best_known": _INT,
    "deadlines": pa.list_(_INT),
    "completions": pa.list_(_INT),
    "protections": pa.list_(_FLOAT),
    "starts": pa.list_(_INT),
    "steps": _INT,
    "schedules": _INT,
    "seconds": _FLOAT,
    "cpu_seconds": _FLOAT,
    "peak_memory_mb": _FLOAT,
    "trace_seconds": pa.list_(_FLOAT),
    "trace_schedules": pa.list_(_INT),
    "trace_values": pa.list_(_FLOAT),
    "host": _TEXT,
    "cpu": _TEXT,
    "finished_at": pa.timestamp("us", tz="UTC"),
    "version": _TEXT,
    **OPTIONAL,
    **UNCERTAIN,
    **FEATURES,
}
MEASURES = {
    "on_time_share": _FLOAT,
    "milestone_shares": pa.list_(_FLOAT),
    "mean_lateness": _FLOAT,
    "mean_makespan": _FLOAT,
    "mean_start_delay": _FLOAT,
}
# Here `run_id` identifies a schedule of a problem, which many runs may share.
STRESS_JOURNAL = pa.schema({"run_id": _TEXT, **MEASURES})
# Names can change while a run stays the same, so views take these from the plan.
_LABELS = {
    "set",
    "instance",
    "config",
    "critical_path",
    "best_known",
    "uncertainty",
    *OPERATORS,
    *FEATURES,
}
JOURNAL = pa.schema(
    {
        **{name: kind for name, kind in RUNS.items() if name not in _LABELS},
        "problem_id": _TEXT,
        "method_id": _TEXT,
        "metrics": pa.map_(_TEXT, _FLOAT),  # a view makes a column of each
        "log": pa.binary(),
    }
)

"""The columns of a row that come from the plan, not from the search."""

import json
from collections.abc import Sequence

from runner.runs import schema
from runner.runs.classes import class_of
from runner.runs.config import Config
from runner.runs.instance import Instance
from runner.runs.sets import RunSet
from solver.hosting.named import ALGORITHMS
from solver.objectives.base import Objective


def columns_for(
    instances: Sequence[Instance], configs: Sequence[Config], objective: Objective
) -> list[str]:
    """The columns of `runs.parquet`. Optional columns appear only if this experiment uses them."""
    known = [ALGORITHMS[c.algorithm] for c in configs if c.algorithm in ALGORITHMS]
    hidden = set(schema.OPTIONAL).difference(objective.reports, *(each.reports for each in known))
    if not any(instance.time_unit for instance in instances):
        hidden.add("time_unit")
    if not any(i.levels for i in instances) and not any(c.levels for c in configs):
        hidden.update(schema.FACTORS)
    return [name for name in schema.RUNS if name not in hidden]


def instance_labels(instance: Instance) -> dict[str, object]:
    assert instance.features, "a plan without features is completed as it is read"
    designed = class_of(instance.name, instance.features.activities)
    return {
        "set": instance.set,
        "instance": instance.name,
        "critical_path": instance.critical_path,
        "best_known": instance.best_known,
        "uncertainty": instance.uncertainty and instance.uncertainty.model_dump_json(),
        "slack": instance.slack,
        "time_unit": instance.time_unit,
        "milestone_count": instance.milestone_count,
        **vars(instance.features),
        **{column: designed.get(feature) for feature, column in schema.CLASSES.items()},
    }


def set_labels(one_set: RunSet) -> dict[str, object]:
    levels = json.dumps(dict(one_set.levels))
    return {"set": one_set.name, "base_set": one_set.base, "levels": levels}


def objective_labels(objective: Objective) -> dict[str, object]:
    """The columns that describe the objective.

    The objective's name comes from the plan and not from the journal, because the user might have
    renamed the objective after the runs were saved.
    """
    return {"objective": objective.name, "direction": objective.direction}


def config_labels(config: Config) -> dict[str, object]:
    operators = {name: config.params.get(name) for name in schema.OPERATORS}
    return {
        "config": config.shown_name,
        "algorithm": config.algorithm,
        "params": json.dumps(config.params, sort_keys=True),
        **{name: None if value is None else str(value) for name, value in operators.items()},
    }

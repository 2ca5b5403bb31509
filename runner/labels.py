"""The columns of a row that come from the plan, not from the search."""

import json
from collections.abc import Sequence
from typing import Any

from runner.plan import Config, Instance
from runner.store import schema


def columns_for(configs: Sequence[Config]) -> list[str]:
    exact = any(config.algorithm == "cp-sat" for config in configs)
    return [name for name in schema.RUNS if exact or name not in schema.EXACT]


def instance_labels(instance: Instance) -> dict[str, Any]:
    return {
        "set": instance.set,
        "instance": instance.name,
        "critical_path": instance.critical_path,
        "best_known": instance.best_known,
    }


def config_labels(config: Config) -> dict[str, Any]:
    operators = {name: config.params.get(name) for name in schema.OPERATORS}
    return {
        "config": config.name,
        "algorithm": config.algorithm,
        "params": json.dumps(config.params, sort_keys=True),
        **{name: None if value is None else str(value) for name, value in operators.items()},
    }

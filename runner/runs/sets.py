"""Groups a plan's runs into sets, which are shown separately in the tables and the report.

Under `split_by`, a run's set depends on its configuration's budget as well as on its instance.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from runner.arrays import Ints
from runner.runs.levels import Levels, name_with
from runner.runs.plan import Plan


@dataclass(frozen=True)
class RunSet:
    """The instances and configurations whose runs are compared with each other."""

    base: str  # the set's name without the suffix that shows `levels`, such as " slack=0.1"
    levels: Levels
    # `instances` maps each instance's name to its index in `Plan.instances`. `configs` maps each
    # configuration's `shown_name` to its index in `Plan.configs`.
    instances: dict[str, int]
    configs: dict[str, int]

    @property
    def name(self) -> str:
        return name_with(self.base, self.levels)


class Sets:
    """All the sets of one plan, in the report's order."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        instances: dict[str, dict[str, int]] = {}
        for index, instance in enumerate(plan.instances):
            instances.setdefault(instance.set, {})[instance.name] = index
        configs: dict[Levels, dict[str, int]] = {}
        for index, config in enumerate(plan.configs):
            configs.setdefault(config.levels, {})[config.shown_name] = index
        self._sets: list[RunSet] = []
        # A run's set has the index `_instance_places[instance] + _config_places[config]` in
        # `_sets`.
        self._instance_places = np.zeros(len(plan.instances), np.int64)
        self._config_places = np.zeros(len(plan.configs), np.int64)
        for members in instances.values():
            self._instance_places[list(members.values())] = len(self._sets)
            first = plan.instances[min(members.values())]
            self._sets += [
                RunSet(first.base_set, first.levels + levels, members, of_level)
                for levels, of_level in configs.items()
            ]
        for place, of_level in enumerate(configs.values()):
            self._config_places[list(of_level.values())] = place

    def __iter__(self) -> Iterator[RunSet]:
        return iter(self._sets)

    def __len__(self) -> int:
        return len(self._sets)

    def by_name(self) -> dict[str, RunSet]:
        return {each.name: each for each in self._sets}

    def places_of(self, runs: Ints) -> Ints:
        """For each run, the index of its set."""
        instances, configs, _ = self._plan.split(runs)
        return np.asarray(self._instance_places[instances] + self._config_places[configs])

    def plan_of(self, one_set: RunSet) -> Plan:
        """A plan with only the runs of `one_set`. Each configuration is named by `shown_name`."""
        plan = self._plan
        return plan.changed(
            instances=[plan.instances[index] for index in one_set.instances.values()],
            configs=[plan.configs[index].unsplit() for index in one_set.configs.values()],
        )

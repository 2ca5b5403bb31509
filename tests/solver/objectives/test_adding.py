"""A new built-in objective is one class and one entry in the registry."""

from dataclasses import dataclass

import numba

import runner
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.views.scoring import ScoreFunction, Scoring
from tests.support.sweeps import milesweep


@numba.njit
def _kernel(schedule):
    total = 0
    for at, work in enumerate(schedule.project.works):
        total += work * max(0, schedule.completions[at] - schedule.deadlines[at])
    return total


@dataclass(frozen=True)
class Tardiness(Objective):
    name = "tardiness"
    maximize = False

    def scoring_for(self, project):
        return Scoring(ScoreFunction(self.name, _kernel, ()), project, self.maximize)

    def value(self, project, measures):
        milestones = zip(project.works, measures["completions"], measures["deadlines"], strict=True)
        return float(sum(work * max(0, done - due) for work, done, due in milestones))


def test_weighted_tardiness(monkeypatch):
    monkeypatch.setitem(registry.OBJECTIVES, Tardiness.name, Tardiness)
    study = {
        "budget": {"schedules": 500},
        "milestones": {"slack": 0.0},
        "instances": [{"generate": {"resource_strength": 0.1}}],
        "configs": [{"algorithm": "rule", "rule": "spt"}, {"algorithm": "hybrid"}],
    }
    protection = runner.run(study, "out", workers=0, report=False)
    runs = runner.run({**study, "objective": "tardiness"}, "out", workers=0, report=False)
    assert set(runs["run_id"]).isdisjoint(protection["run_id"])
    assert runs["value"][0] > runs["value"][1] and list(runner.summarize(runs)["best_count"]) == [
        0,
        1,
    ]
    assert "4 stored runs: all hold" in milesweep("verify", "out").out

"""Own objectives on j120: python -m tests.benchmarks.objectives"""

import runpy
import time
from collections import Counter

import numpy as np

import solver
from runner.experiment.resolve import resolve
from solver.api import problem_for
from solver.hosting.objectives.declaring import declaration_of
from solver.hosting.objectives.finding import find_objective
from solver.views.scoring import schedule_arrays
from tests.benchmarks.common import is_tuning_data, main, show
from tests.benchmarks.yardsticks import textbook_seconds
from tests.support.data import ROOT, psplib

EXAMPLES = ROOT / "examples/objectives"
# The milestones of the examples' own experiments.
RULES = {"penalty.py:penalty": {"slack": 0.0, "count": 8}, "cash_flow.py:present_value": {}}


def _declared(reference):
    file, name = reference.split(":")
    return runpy.run_path(str(EXAMPLES / file))[name]


def speed():
    """`sa-insert` under the penalty, for 20,000 steps on the first instance of each class"""
    compiled, spent, calls = _declared("penalty.py:penalty"), Counter(), Counter()
    declared = declaration_of(compiled)
    function = declared.function.py_func

    def counted(schedule, daily):
        calls["all"] += 1
        return function(schedule, daily)

    plain, counting = (solver.objective("minimize", declared.data)(f) for f in (function, counted))
    for number in range(1, 61):
        project = solver.add_milestones(psplib("j120")[f"j120{number}_1"], slack=0.0)
        spent["textbook"] += textbook_seconds(project)
        for name, objective in {"compiled": compiled, "plain": plain}.items():
            result = solver.solve(project, "sa", objective=objective, steps=20_000)
            spent[name] += result.seconds / result.schedules
        calls.clear()
        solver.solve(project, "sa", objective=counting, steps=20_000)
        arguments = problem_for(project, find_objective(plain)).objective.arguments
        schedule = schedule_arrays(project, result.starts, result.completions)
        began = time.perf_counter()
        for _ in range(2000):
            function(schedule, *arguments)
        spent["function"] += (time.perf_counter() - began) / 2000 * calls["all"] / 20_000
    show("compiled, over the textbook decoder", f"{spent['textbook'] / spent['compiled']:.1f}x")
    show("plain Python, for each schedule", f"{1e6 * spent['plain'] / 60:.2f} µs")
    show("of which the function itself", f"{1e6 * spent['function'] / 60:.2f} µs")


def quality():
    """Mean values at 5,000 schedules, seed 1, on instances 4 to 10 of each class"""
    configs = {c.name: (c.algorithm, c.params) for c in resolve("quick", None)[0].configs}
    configs["hybrid"] = "hybrid", {}
    for reference, rule in RULES.items():
        objective, values = _declared(reference), {name: [] for name in configs}
        for name, project in psplib("j120").items():
            if not is_tuning_data(name):
                project = solver.add_milestones(project, **rule)
                for config, (algorithm, params) in configs.items():
                    result = solver.solve(
                        project, algorithm, objective=objective, schedules=5000, **params
                    )
                    values[config].append(result.value)
        ours = np.array(values.pop("hybrid"))
        sign = 1 if declaration_of(objective).direction == "maximize" else -1
        rival = max(values, key=lambda config: sign * np.mean(values[config]))
        lead = sign * (ours - values[rival])
        show(
            reference,
            f"hybrid {ours.mean():.1f}, {rival} {np.mean(values[rival]):.1f}; "
            f"{(lead > 0).sum()} wins, {(lead < 0).sum()} losses",
        )


if __name__ == "__main__":
    main(__doc__, [speed, quality])

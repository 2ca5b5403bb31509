"""A user's own objective in sweeps, and in all that is done with their folders."""

import json
import secrets
import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
import solver
from solver.errors import InputError, MilesweepWarning
from tests.support.data import ROOT
from tests.support.projects import SMALL, as_sm
from tests.support.sweeps import (
    assert_same_rows,
    experiment,
    finish,
    milesweep,
    own_algorithm,
    start,
    write,
)

RUN = ("run", "study/e.toml", "--out", "out", "--workers", 0)
COST = """
import functools, json, numba, pathlib, solver
table = functools.cache(lambda: json.loads(pathlib.Path("rates.json").read_text()))
def rates(project):
    return table()[project.name[-1]]

@solver.objective("minimize", data=rates)
def cost(schedule, rate):
    return rate * schedule.completions.sum() - 1000
"""
COMPILED = COST.replace("def cost", "@numba.njit\ndef cost")
CONFIGS = '[[configs]]\nalgorithm = ["sa", "rule", "hybrid"]\n'


def study(cost=COST, rates=(2, 3), configs=CONFIGS):
    write(
        {"study/cost.py": cost, "study/rates.json": json.dumps(dict(zip("12", rates, strict=True)))}
    )
    experiment('objective = "cost.py:cost"\nseeds = [1, 2]', configs=configs, path="study/e.toml")


def _assert_right_values(runs, rates=(2, 3)):
    assert len(runs) == 12
    for run in runs.itertuples():
        assert run.value == rates[int(run.instance[-1]) - 1] * sum(run.completions) - 1000


@pytest.mark.usefixtures("no_figures")
def test_an_edit_computes_again_exactly_the_runs_that_it_affects():
    study()
    assert "12 runs, 12 to compute" in milesweep(*RUN).err
    first = runner.load("out")
    _assert_right_values(first)
    assert set(zip(first["objective"], first["direction"], strict=True)) == {
        ("cost.py:cost", "minimize")
    }
    study(rates=(2, 5))
    said = milesweep(*RUN).err
    assert "12 runs, 6 to compute" in said and "the objective's data changed" in said
    second = runner.load("out")
    _assert_right_values(second, (2, 5))
    with pytest.raises(InputError, match="are not on one problem"):
        runner.summarize(pd.concat([first, second.assign(config=second["config"] + "2")]))
    study(COST.replace("1000", "1000.0"))
    said = milesweep(*RUN).err
    assert "12 to compute" in said and "the objective's code changed" in said
    study()
    Path("study/cost.py").rename("study/price.py")
    Path("study/e.toml").write_text(Path("study/e.toml").read_text().replace("cost.py", "price.py"))
    assert "0 to compute" in milesweep(*RUN).err
    assert_same_rows(runner.load("out"), first.assign(objective="price.py:cost"))


def test_a_version_from_another_objective_is_no_baseline():
    study()
    runner.run("study/e.toml", "out", workers=0, report=False)
    study(rates=(4, 5), configs='[[configs]]\nalgorithm = "sa"\nmove = "swap"\n')
    runner.run("study/e.toml", "out", workers=0, report=False)
    said = milesweep("report", "out", "--against", "sa@1")
    assert said.code == 2 and "sa@1 has no run on the present instances" in said.err


def _rows(objective, out="out"):
    keys = {"objective": objective, "budget": {"steps": 50}, "configs": [{"algorithm": "sa"}]}
    keys["instances"] = [{"generate": {"activities": 12, "resource_strength": 0.1}}]
    return runner.run(keys, out, workers=0, report=False)


def test_two_objectives_never_share_a_row():
    def notebook(text):
        namespace = {"__name__": "__main__", "solver": solver}
        exec(text, namespace)
        return namespace["f"]

    text = (
        "N = 1\n@solver.objective('minimize', lambda p: 1)\ndef f(s, d): return N * d * s.makespan"
    )
    edits = [
        ("", ""),
        ("minimize", "maximize"),
        ("N = 1", "N = 2"),
        ("p: 1", "p: 2"),
        ("p: 1", "p: 1.0"),
    ]
    objectives = ["protection", "makespan", *(notebook(text.replace(*edit)) for edit in edits)]
    rows = pd.concat(map(_rows, objectives), ignore_index=True)
    assert rows["run_id"].is_unique
    assert list((rows["value"] / rows["makespan"])[1:]) == [1, 1, 1, 2, 2, 1]
    assert rows["value"][3] > rows["value"][2] == rows["value"][1]
    assert _rows(notebook("# A comment.\n" + text))["finished_at"][0] == rows["finished_at"][2]


def test_statistics_go_by_the_direction_and_the_value_alone():
    runs = pd.DataFrame(
        {"config": list("abc"), "value": [-8.0, -10, 4], "on_time": [True, False, True]}
    )
    runs = runs.assign(set="s", instance="i", seed=1, objective="cost.py:cost")
    lower = runner.summarize(runs.assign(direction="minimize"))
    assert list(lower["mean_shortfall"]) == [20, 0, 100] and list(lower["mean_value"]) == [
        -8,
        -10,
        4,
    ]
    assert list(runner.summarize(runs.assign(direction="maximize"))["best_count"]) == [0, 0, 1]
    tiny = runner.summarize(runs.assign(direction="minimize", value=runs["value"] * 1e-15))
    assert list(tiny["mean_shortfall"]) == pytest.approx([20, 0, 100])
    with pytest.raises(InputError, match="lack the column direction"):
        runner.summarize(runs)
    with pytest.raises(InputError, match="mixes objectives"):
        runner.summarize(runs.assign(direction=["minimize", "maximize", "minimize"]))


def test_every_command_takes_the_folder_and_only_reproduce_runs_its_code():
    study(COST + "open(" + repr(str(Path("imported").absolute())) + ", 'w')")
    assert milesweep(*RUN).code == 0 and list(Path("out/figures").glob("*convergence.svg"))
    runs = runner.load("out")
    Path("imported").unlink()
    shutil.rmtree("study")
    name, best = runs["instance"][0], runs["value"][:6].min()
    assert f"cost.py:cost {best:.6g}" in milesweep("show", "out", name).out
    assert "for feasibility only" in milesweep("verify", "out").out
    assert milesweep("stress", "out", "--scenarios", 20, "--workers", 0).code == 0
    assert milesweep("merge", "out", "--into", "both").code == 0
    assert_same_rows(runner.load("both"), runs)
    for form in ("text", "markdown", "csv", "latex", "html"):
        said = milesweep("report", "both", "--format", form)
        assert said.code == 0 and "hybrid" in said.out
    assert not Path("imported").exists()
    said = milesweep("reproduce", "both", "--workers", 0)
    assert said.code == 0 and "12 runs again: all the same" in said.out and "cost.py" in said.err


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("names", [("protection", "makespan"), ("chance", "expected-makespan")])
def test_merge_keeps_built_in_objectives_apart(names):
    for size, name in enumerate(names, start=12):
        keys = {"objective": name, "configs": [{"algorithm": "rule"}]}
        runner.run({**keys, "instances": [{"generate": {"activities": size}}]}, name, report=False)
    assert "has another objective" in milesweep("merge", *names, "--into", "both").err
    assert list(runner.load("both")["activities"]) == [12]


@pytest.mark.usefixtures("no_figures")
def test_merge_keeps_two_versions_of_an_objective_apart():
    study()
    milesweep(*RUN)
    study(COST.replace("1000", "0"))
    Path("study/e.toml").write_text(Path("study/e.toml").read_text().replace("= 12", "= 14"))
    milesweep("run", "study/e.toml", "--out", "other", "--workers", 0)
    assert "has another objective" in milesweep("merge", "other", "--into", "out").err
    _assert_right_values(runner.load("out"))


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("float('nan')", "the objective cost.py:cost returned nan"),
        ("next(COUNTER)", "the check refused its result: value is"),
    ],
)
def test_a_value_that_cannot_be_trusted_fails_the_run(body, reason):
    study(COST.replace("rate * schedule", f"{body} + schedule") + "COUNTER = iter(range(10**9))")
    said = milesweep(*RUN)
    assert said.code == 1 and reason in said.err and runner.load("out").empty


def test_bad_input_is_refused_before_the_sweep_starts():
    study(COMPILED.replace("completions", "completion"))
    said = milesweep(*RUN)
    assert said.code == 2 and "cost.py, line 10" in said.err and not Path("out").exists()


@pytest.mark.parametrize(
    "cost",
    [
        COST + "RATES = json.load(open('rates.json'))",
        COST.replace("- 1000", "+ len(open(__file__[:-7] + 'rates.json').read())"),
    ],
    ids=["on import", "in the function"],
)
def test_a_file_that_is_read_outside_data_gets_a_warning(cost):
    study(cost)
    with pytest.warns(MilesweepWarning, match="reads rates.json, which is not tracked.*`data`"):
        runner.run("study/e.toml", "out", workers=0, report=False)


def test_solve_on_the_command_line():
    write({"cost.py": COST, "rates.json": '{"1": 2}', "p1.sm": as_sm(SMALL)})
    row = json.loads(milesweep("solve", "p1.sm", "--objective", "cost.py:cost", "--json").out)
    assert (row["value"], row["direction"]) == (2 * sum(row["completions"]) - 1000, "minimize")


@pytest.mark.slow
def test_workers_share_one_compilation_and_an_edit_gets_its_own(tmp_path):
    mine = own_algorithm("pass").replace("mine.py", "../mine.py")
    # The overload notes each compilation. The token makes a function that no cache has yet.
    counted = (
        f"\nimport numba.extending\ndef note(): pass\n@numba.extending.overload(note)\n"
        f"def _():\n    open({str(tmp_path / 'compiled')!r}, 'a').write('x')\n"
        "    return lambda: None\n"
    )
    cost = (
        COMPILED.replace("    return rate", f"    note(), {secrets.token_hex()!r}\n    return rate")
        + counted
    )
    study(cost, configs='[[configs]]\nalgorithm = ["sa", "hybrid"]\n' + mine)
    assert finish(start("run", "study/e.toml", "--out", "ray", "--workers", 2)).code == 0
    assert Path("compiled").read_text() == "x"
    _assert_right_values(runner.load("ray"))
    assert finish(start(*RUN)).code == 0 and Path("compiled").read_text() == "x"
    assert_same_rows(runner.load("ray"), runner.load("out"))
    study(cost.replace("- 1000", "- 7"))
    assert finish(start(*RUN)).code == 0 and Path("compiled").read_text() == "xx"
    assert (runner.load("out")["value"] > 0).all()


@pytest.mark.slow
def test_the_examples():
    shutil.copytree(ROOT / "examples/objectives", ".", dirs_exist_ok=True)
    penalty, cash = (
        runner.run(f"{name}.toml", workers=0, report=False).groupby("config")["value"].mean()
        for name in ("penalty", "cash_flow")
    )
    assert penalty.idxmin() == "hybrid" and penalty["rule"] > 0
    assert cash["climber-shifting"] > cash["climber"]

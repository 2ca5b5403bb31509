"""Tuning and comparing in one sweep."""

import json
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.runs.jobs import SearchJob
from runner.sweep.feeding import Feeder
from runner.sweep.forecast import forecast
from runner.sweep.reproducing import reproduce
from tests.runner.tuning.experiments import (
    EFFORT,
    GA,
    SAMPLER,
    TRAINING,
    UNSEEN,
    params_of,
    run,
    tuning_experiment,
)
from tests.support.sweeps import assert_same_rows, finish, milesweep, start, wait_until, write

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def computed(monkeypatch):
    """The id of every run that this process computes."""
    run_ids, call = [], SearchJob.__call__

    def noting(*arguments):
        row = call(*arguments)
        run_ids.append(row["run_id"])
        return row

    monkeypatch.setattr(SearchJob, "__call__", noting)
    monkeypatch.setattr("solver.support.helper.submit", lambda *_: None)
    return run_ids


def assert_same(first, second):
    for ours, theirs in zip(first, second, strict=True):
        assert_same_rows(ours, theirs)


def test_the_winner_is_compared_only_on_instances_that_the_tuning_never_ran(computed):
    write({"own.py": SAMPLER})
    variant = {"name": "variant", "based_on": "own", "noise": 3}
    fixed = {"name": "fixed", "based_on": "variant", "effort": 2}
    experiment = tuning_experiment(EFFORT, variant, fixed, GA, instances=[UNSEEN, TRAINING])
    with pytest.warns(UserWarning, match="left out of the comparison: 3 instances"):
        runs, tuning = run(experiment)
    names = ["own", "own-untuned", "variant", "fixed", "ga", "ga-untuned"]
    assert list(runs["config"].unique()) == names
    assert (set(runs["set"]), set(tuning["set"])) == ({"unseen"}, {"training"})
    assert tuning["config"].value_counts().to_dict() == {"own": 30, "ga": 30}
    # Every run that was computed is in one of the two tables, and all of the tuning came first.
    count = tuning["run_id"].nunique()
    assert (set(computed[:count]), set(computed[count:])) == (
        set(tuning["run_id"]),
        set(runs["run_id"]),
    )
    assert len(computed) == len(set(computed))
    winner = params_of(runs, "own")
    assert winner["effort"] > 3 and params_of(runs, "own-untuned") == {"decoder": "serial"}
    assert params_of(runs, "variant") == winner | {"noise": 3}
    assert params_of(runs, "fixed") == winner | {"noise": 3, "effort": 2}
    finalists = tuning.loc[tuning["is_final"] & (tuning["config"] == "own"), "params"]
    assert {"decoder": "serial"} in map(json.loads, finalists)
    assert milesweep("verify", "out").code == 0
    tuning.assign(value=tuning["value"] + 1).to_parquet("out/tuning.parquet")
    outcome = milesweep("verify", "out")
    assert outcome.code == 1 and "tuning.parquet differs" in outcome.out + outcome.err


def test_only_an_edit_to_the_code_or_the_space_tunes_again(computed, capsys):
    write({"own.py": SAMPLER})
    assert "tuning own: 30 runs, 30 to compute" in forecast(
        tuning_experiment(EFFORT), Path("out"), None, 0, None
    )
    _, first = run(tuning_experiment(EFFORT))
    more = {"set": "more", "generate": {"activities": 8}}
    grown = tuning_experiment(
        {"algorithm": "sa"}, EFFORT | {"name": "new"}, seeds=[1, 2], instances=[UNSEEN, more]
    )
    assert "tuning new: 30 runs, 0 to compute" in forecast(grown, Path("out"), None, 0, None)
    computed.clear()
    runs, second = run(grown)
    assert set(computed) < set(runs["run_id"])
    pd.testing.assert_frame_equal(first.assign(config="new"), second)

    run(tuning_experiment(EFFORT))
    run(tuning_experiment(EFFORT | {"tune": {"effort": {"from": 13, "to": 20}}}))
    assert "starts again, as its tune table changed" in capsys.readouterr().err
    write({"own.py": SAMPLER.replace("(noise)", "(noise + 1)")})
    assert not set(run(tuning_experiment(EFFORT))[1]["run_id"]) & set(first["run_id"])


@pytest.mark.parametrize("updates", [9, 32])
def test_an_interrupted_sweep_resumes_to_the_same_winner(updates, monkeypatch):
    whole, listen, heard = run(tuning_experiment(GA), "whole"), Feeder.listen, []

    def interrupting(feeder, update):
        listen(feeder, update)  # so the next round may be stored, while these rows are lost
        heard.extend(update.done)
        if len(heard) >= updates:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("solver.support.helper.submit", lambda *_: None)
        patch.setattr(Feeder, "listen", interrupting)
        run(tuning_experiment(GA))
    status = " ".join(milesweep("status", "out").out.split())
    role = "winner" if updates > 30 else "favourite"
    assert f"tuning ga {min(updates - 1, 30)} of 30 runs; {role}: " in status
    assert milesweep("merge", "out", "whole", "--into", "both").code == 0
    assert_same((runner.load("both"), pd.read_parquet("both/tuning.parquet")), whole)
    assert_same(run(tuning_experiment(GA)), whole)


def test_stored_candidates_go_on_although_this_machine_would_propose_others(monkeypatch):
    whole = run(tuning_experiment(GA))
    for part in Path("out/journal").iterdir():
        part.unlink()
    monkeypatch.setattr("runner.tuning.rounds.Tuner._search_round", None)
    assert_same(run(tuning_experiment(GA)), whole)


def test_refused_and_failing_candidates_rank_last_and_are_not_tried_again(computed):
    write({"own.py": SAMPLER.replace("rng.random(noise)", "assert effort < 7, 'too much'")})
    elites = {"algorithm": "ga", "tune": {"elites": {"from": 0, "to": 40}}}
    runs, tuning = run(tuning_experiment(EFFORT, elites))
    assert params_of(runs, "own").get("effort", 1) < 7 and params_of(runs, "ga")["elites"] < 20
    failed = tuning[tuning["failure"].notna()]
    assert failed["value"].isna().all() and len(tuning) == 60
    assert failed["failure"].str.contains("too much|leaves no room").all()
    report = " ".join(milesweep("report", "out").out.split())
    for count in failed["config"].value_counts()[["own", "ga"]]:
        assert f"{count} of its 30 tuning runs failed or were refused" in report
    computed.clear()
    assert_same(run(tuning_experiment(EFFORT, elites)), (runs, tuning))
    assert not computed


def test_a_tuning_in_which_everything_fails_leaves_the_rest_and_is_tried_again(monkeypatch):
    write({"own.py": "import os\n" + SAMPLER.replace("noise)", "int(os.environ['NOISE']))")})
    experiment = tuning_experiment(EFFORT, GA)
    with pytest.warns(UserWarning, match="own could not be tuned, as each of its first .*NOISE"):
        runs, _ = run(experiment)
    assert set(runs["config"]) == {"ga", "ga-untuned"}
    monkeypatch.setenv("NOISE", "0")
    runs, tuning = run(experiment)
    assert runs["config"].nunique() == 4 and tuning["failure"].isna().all()


def test_trouble_that_lasts_to_the_end_of_a_tuning_gives_no_winner_until_it_has_passed(monkeypatch):
    licensed = "assert os.environ['LICENCE'] or next(CALLS) < 7, 'no licence'"
    code = SAMPLER.replace("rng.random(noise)", licensed)
    write({"own.py": f"import itertools, os\nCALLS = itertools.count()\n{code}"})
    monkeypatch.setenv("LICENCE", "")
    with pytest.warns(
        UserWarning, match="own could not be tuned, as each of its last 10 .*licence"
    ):
        assert run(tuning_experiment(EFFORT))[0].empty
    assert "own could not be tuned" in milesweep("report", "out").out
    monkeypatch.setenv("LICENCE", "yes")
    runs, tuning = run(tuning_experiment(EFFORT))
    undisturbed, its_tuning = run(tuning_experiment(EFFORT), out="undisturbed")
    assert_same_rows(runs, undisturbed)
    assert list(tuning["run_id"]) == list(its_tuning["run_id"])


def test_a_merge_never_compares_on_what_another_folder_tuned_on():
    run(tuning_experiment(GA))
    plain = tuning_experiment({"algorithm": "sa"}, tuning=None, instances=[TRAINING, UNSEEN])
    runner.run(plain, out="plain", workers=0, report=False)
    merged = milesweep("merge", "plain", "out", "--into", "both")
    assert "left out of the comparison: 3 instances" in merged.err
    runs = runner.load("both")
    assert (set(runs["set"]), runs["config"].nunique()) == ({"unseen"}, 3)


@pytest.mark.parametrize("objective", ["makespan", "chance", "own.py:finishes"])
def test_other_objectives_are_tuned_in_their_own_direction(objective):
    own = '@solver.objective("minimize")\ndef finishes(schedule): return schedule.finishes.sum()'
    write({"own.py": f"import solver\n{SAMPLER}\n{own}"})
    config = EFFORT | {"effort": 1, "tune": {"effort": [2, 25]}, "budget": {"steps": 800}}
    keys = {"uncertainty": {"scenarios": 50}}
    experiment = tuning_experiment(config, runs=60, objective=objective)
    runs, _ = run(experiment | keys if objective == "chance" else experiment)
    assert params_of(runs, "own")["effort"] == 25


@pytest.mark.slow
def test_a_program_with_a_choice_among_files_and_a_parameter_that_depends_on_it():
    # It starts the activities one after the other, with time enough for each.
    serial = "awk 'NR==1{n=$1} "
    serial += 'END{printf "starts"; for(i=0;i<n;i++) printf " %d", i*20; print ""}\' $2'
    write({"p.sh": f"grep -q yes $1 || exit 1\n{serial}\n", "a.txt": "no", "b.txt": "yes"})
    tune = {"file": ["a.txt", "b.txt"], "n": {"from": 1, "to": 9, "when": {"file": "a.txt"}}}
    config = {"algorithm": "command", "command": "sh p.sh {file} {instance} {n}", "tune": tune}
    experiment = tuning_experiment(config, runs=20, objective="makespan")
    runs, _ = run(experiment)
    assert params_of(runs, "command") == {"command": config["command"], "file": "b.txt", "n": 1}
    del config["tune"]
    pasted = experiment | {"configs": [config | {"file": "b.txt", "n": 1}], "tuning": None}
    assert list(runner.run(pasted, out="out", workers=0, report=False)["run_id"]) == list(
        runs["run_id"]
    )
    assert not Path("out/tuning.parquet").exists()


EXPERIMENT = """
budget = { steps = 40 }
[tuning]
runs = 60
[[tuning.instances]]
generate = { activities = 12, resource_strength = 0.1, per_class = 3, seed = 1 }
[[instances]]
generate = { activities = 12, resource_strength = 0.1, per_class = 2 }
[[configs]]
algorithm = "own.py:sample"
tune = { effort = { from = 1, to = 12 }, noise = { values = [1, 2], when = { kind = "b" } }, kind = ["a", "b"] }
[[configs]]
algorithm = "sa"
tune = { move = ["insert", "swap"], start_temperature = { from = 0.001, to = 1.0, log = true } }
"""  # noqa: E501
WATCHED = """
import os, time
from pathlib import Path

LOADED_AT = time.time_ns()

def sample(problem, rng, effort=1, noise=0, kind="a"):
    with open(os.environ["CALLS"], "a") as calls:
        print(os.getpid(), LOADED_AT, file=calls)
    while len(Path(os.environ["CALLS"]).read_text().splitlines()) > int(os.environ["MOST_CALLS"]):
        time.sleep(0.1)
    for _ in range(effort + noise):
        problem.evaluate(problem.random_order(rng))
"""


@pytest.mark.slow
def test_the_same_winner_with_any_number_of_workers_and_after_kills(monkeypatch):
    write({"own.py": WATCHED, "e.toml": EXPERIMENT})
    calls = Path("calls").absolute()
    monkeypatch.setenv("CALLS", str(calls))
    monkeypatch.setenv("MOST_CALLS", "1000")
    expected = run("e.toml", "0")
    for workers in (1, 2):
        calls.unlink()
        assert_same(run("e.toml", str(workers), workers), expected)
        # Each worker lasts through all rounds and the comparison, and loads the code once.
        assert len(set(calls.read_text().splitlines())) <= workers
    calls.write_text("")
    for most in (20, 55):
        monkeypatch.setenv("MOST_CALLS", str(most))
        process = start("run", "e.toml", "--out", "killed", "--workers", 0)
        wait_until(lambda most=most: len(calls.read_text().splitlines()) > most)
        process.kill()
        finish(process)
    monkeypatch.setenv("MOST_CALLS", "1000")
    assert_same(run("e.toml", "killed"), expected)
    outcome = reproduce(Path("killed"), 1, "e.toml", 0)
    assert (outcome.computed, outcome.differing) == (4, 0)


@pytest.mark.slow
def test_a_compiled_function_is_compiled_once_for_all_candidates(monkeypatch):
    from solver.kernels.language import user_code

    body = SAMPLER.replace("rng.random(noise)", "effort += int(10 * share) + noise")
    write(
        {
            "own.py": "import numba\n@numba.njit"
            + body.replace("noise=0", "noise=0, share=0.5, kind='a'")
        }
    )
    tune = {"share": {"from": 0.0, "to": 1.0}, "kind": ["a", "b"]}
    tune["noise"] = {"from": 0, "to": 3, "when": {"kind": "b"}}
    functions, compile_for = set(), user_code.compile_for

    def noting(function, *arguments, **options):
        functions.add(function)
        return compile_for(function, *arguments, **options)

    monkeypatch.setattr(user_code, "compile_for", noting)
    run(tuning_experiment(EFFORT | {"tune": tune}))
    assert [len(function.signatures) for function in functions] == [1]

import numpy as np
import pandas as pd

from runner.analysis import robustness


def _runs(shares):
    """`shares[instance][rank]` is the share on time of the configuration with that rank by F."""
    rows = [
        (instance, f"c{rank}", 10 * instance - rank, share)
        for instance, row in enumerate(shares)
        for rank, share in enumerate(row)
    ]
    return pd.DataFrame(rows, columns=["instance", "config", "value", "on_time_share"])


def test_whether_protection_pays_is_judged_within_instances():
    runs = _runs([[0.1 * i + 0.01 * rank for rank in range(3)] for i in range(8)])
    assert (
        "a higher F goes with a lower share on time: the mean rank correlation is -1.00"
        in robustness.does_protection_pay(runs)
    )


def test_noise_is_seldom_taken_for_a_relation():
    rng = np.random.default_rng(0)
    said = [robustness.does_protection_pay(_runs(rng.random((6, 10)))) for _ in range(200)]
    assert sum("a higher F goes with" in sentence for sentence in said) <= 0.05 * 200


def test_a_relation_that_only_weak_baselines_make():
    runs = _runs([[0.9, 0.8, 0.85, 0.2, 0.1], [0.8, 0.9, 0.85, 0.2, 0.1]] * 4)
    overall, half = robustness.does_protection_pay(runs, [f"c{k}" for k in range(5)]).split("Among")
    assert (
        "a higher F goes with a higher share on time: the mean rank correlation is 0.80" in overall
    )
    assert "(c0, c1 and c2), F and the share on time show no clear relation" in half


def test_a_leader_must_beat_all_in_the_paired_tests():
    close = _runs([[0.9, 0.8, 0.1], [0.8, 0.85, 0.1]] * 5)
    assert robustness.leader(close) == (None, "At the 0.05 level, c1 cannot be told from c0.")
    assert robustness.leader(_runs([[0.9, 0.8, 0.1]] * 10))[0] == "c0"
    assert robustness.leader(_runs([[0.9, 0.8, 0.1]] * 5))[0] is None


def test_the_verdict_says_why_its_leader_is_not_the_first_row():
    makespans = [(10, 12)] * 9 + [(1000, 970)]
    rows = [(i, c, m) for i, pair in enumerate(makespans) for c, m in zip("ab", pair, strict=True)]
    runs = pd.DataFrame(rows, columns=["instance", "config", "mean_makespan"])
    runs = runs.assign(on_time_share=None, mean_lateness=None, mean_start_delay=0, makespan=1)
    assert list(robustness.by_config(runs).index) == ["b", "a"]
    leader, words = robustness.leader(runs)
    assert leader == "a" and "b has the lowest mean, but" in words and "a comes first" in words
    assert "lowest mean" not in robustness.leader(runs[runs["instance"] < 9])[1]

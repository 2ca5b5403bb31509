"""A failure's reason and its log are stored apart."""

import json
from pathlib import Path

import pytest

from runner.errors import Failure
from runner.store.folder import Folder
from tests.support.sweeps import experiment, milesweep, own_algorithm

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_reason_that_holds_the_logs_heading_stays_whole():
    body = r"print('said', rng.random()); raise ValueError('one\nIts log ends:\ntwo')"
    experiment(configs=own_algorithm(body))
    assert " and 3 more:" in milesweep("run", "e.toml", "--out", "out", "--workers", 0).err
    failures = Folder("out").failures().values()
    assert len({failure.log for failure in failures}) > 1
    for failure in failures:
        assert "ValueError: one\nIts log ends:\ntwo\n(on " in failure.reason
        assert failure.log.startswith("said 0.")


def test_the_single_text_of_a_release_is_read():
    Path("failures.json").write_text(json.dumps({"a": "it broke\nIts log ends:\nhm", "b": "so"}))
    assert Folder(".").failures() == {"a": Failure("it broke", "hm"), "b": Failure("so")}

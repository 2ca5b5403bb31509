"""A signal stops the sweep quietly, wherever it lands."""

import signal
import time

import pytest

from runner.sweep import outputs
from tests.support.sweeps import experiment, milesweep, own_algorithm, stored

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM]),
]


def _run():
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 0)
    assert said.code == 130 and "same command again" in said.err and "Traceback" not in said.err


def test_in_a_finaliser(number, monkeypatch):
    class Doomed:
        def __del__(self):
            signal.raise_signal(number)

    def write_all(*_):
        Doomed()
        time.sleep(30)
        reached.append("the end")

    reached = []
    monkeypatch.setattr(outputs, "write_all", write_all)
    experiment()
    _run()
    assert not reached and stored("out") == 12


def test_in_an_import_that_passes_it_on_as_another_error(number, monkeypatch):
    def write_all(*_):
        try:
            signal.raise_signal(number)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr(outputs, "write_all", write_all)
    experiment()
    _run()


def test_in_a_users_code_that_swallows_it(number):
    swallow = f"with contextlib.suppress(BaseException): signal.raise_signal({number})"
    experiment(configs=own_algorithm(swallow, before="import contextlib, signal"))
    _run()
    assert stored("out") == 1

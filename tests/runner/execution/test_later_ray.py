"""A later Ray may lack the private names and the undocumented settings that Milesweep uses."""

from pathlib import Path

import pytest

import runner
from runner.execution.on_ray import quietness
from tests.support.clusters import hooked, needs_proc
from tests.support.data import ROOT
from tests.support.sweeps import ONE_INSTANCE, experiment, milesweep, own_algorithm, stored, write

USAGE, CONSTANTS = "dashboard/modules/usage_stats/usage_stats_head.py", "_private/ray_constants.py"
SETTINGS = {USAGE: "ray_bootstrap_config.yaml", CONSTANTS: "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"}
# Every Python refuses Ray's private modules to Milesweep, and notes and stops any call outside.
LATER_RAY = """
import builtins
def note(name, text):
    with open({folder!r} + '/' + name, 'a') as stream:
        print(text, file=stream)
def importing(name, globals=None, *more, real=builtins.__import__, **options):
    if name.startswith('ray._') and (globals or dict()).get('__name__', '').startswith('runner.'):
        note('refused', globals['__name__'])
        raise ImportError(name)
    return real(name, globals, *more, **options)
def audit(event, arguments):
    if event == 'socket.connect' and isinstance(arguments[1], tuple):
        if not arguments[1][0].startswith('127.') and arguments[1][0] != '::1':
            note('outside', arguments[1])
            raise OSError('not on loopback')
builtins.__import__ = importing
sys.addaudithook(audit)
"""
ON_LOOPBACK = """
import psutil
sys.path.insert(0, {root!r})
def check_sockets():
    clusters = __import__('importlib').import_module('tests.support.' + 'clusters')
    relay = next(p for p in psutil.Process().parents() if 'on_ray.relay' in str(p.cmdline()))
    addresses = clusters.socket_addresses(clusters.descendants(relay.pid))
    assert addresses and all(address.is_loopback for address in addresses)
"""


@pytest.mark.parametrize("dropped", SETTINGS)
def test_a_ray_that_has_dropped_a_setting_is_refused(dropped):
    write({f"ray/{place}": "" if place == dropped else text for place, text in SETTINGS.items()})
    with pytest.raises(RuntimeError, match=f"no longer reads {SETTINGS[dropped]}.*install 'ray=="):
        quietness.check(Path("ray"))
    write({f"ray/moved/{Path(dropped).name}": SETTINGS[dropped]})
    quietness.check(Path("ray"))


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_refusal_comes_before_ray_starts(monkeypatch):
    hook = (
        "if 'on_ray.relay' in command:\n"
        "    import ray; from runner.execution.on_ray import quietness\n"
        "    quietness._READ_IN['NO_SUCH_SETTING'] = '_version.py'\n"
        "    ray.init = lambda **_: os._exit(1)"
    )
    monkeypatch.setenv("PYTHONPATH", f"{hooked(hook)}:{ROOT}")
    said = milesweep("run", experiment(), "--out", "out", "--workers", 1)
    assert said.code == 1 and "no longer reads NO_SUCH_SETTING" in said.err


@needs_proc
@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_without_the_private_names_a_sweep_runs_keeps_its_logs_and_stays_on_loopback(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", hooked(LATER_RAY.format(folder=str(Path.cwd()))))
    own = own_algorithm(
        "check_sockets(); print('hello')", before=ON_LOOPBACK.format(root=str(ROOT))
    )
    experiment("", ONE_INSTANCE, own)
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 1)
    assert (said.code, stored("out")) == (0, 1), said.err
    refused = {name.rpartition(".")[2] for name in Path("refused").read_text().split()}
    assert refused == {"agents", "deaths"} and not Path("outside").exists()
    assert milesweep("show", "out", runner.load("out")["instance"][0], "--log").out == "hello\n"

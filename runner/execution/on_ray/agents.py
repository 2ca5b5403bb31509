"""Lets a Ray node of our own start without waiting for its agents.

A node starts two Python processes, its *agents*, which Milesweep does not use. The node gives them
15 s to report their ports, and dies if a busy machine takes longer. No setting changes that limit.
So we choose the ports ourselves, and tell the node beforehand.
"""

import inspect
import random
import socket
import sys
from contextlib import suppress
from importlib.metadata import distribution
from typing import Any

_LISTENING = "dashboard_agent_listen_port"
_PORTS = (_LISTENING, "metrics_agent_port", "metrics_export_port", "runtime_env_agent_port")
# These ports lie below those that Linux hands out by itself, so nothing takes one by chance.
_CHOICES = range(20_000, 32_000)


def skip_the_wait() -> None:
    """Makes the nodes that this process starts from now on skip the wait for their agents.

    This uses Ray's private names. A Ray that lacks any of them is left to start in its own way.
    """
    try:
        from ray._private import services
        from ray._raylet import persist_port

        start = services.start_raylet
    except (ImportError, AttributeError):
        return

    def start_with_ports(*arguments: Any, **options: Any) -> Any:
        call = inspect.signature(start).bind(*arguments, **options)
        given = call.arguments
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            ports = dict(zip(_PORTS, _free_ports(given["node_ip_address"]), strict=True))
            if ports.keys() <= given.keys():
                # This one port reaches the node only through a file.
                persist_port(given["session_dir"], given["node_id"], _LISTENING, ports[_LISTENING])
                given.update(ports)
        return start(*call.args, **call.kwargs)

    services.start_raylet = start_with_ports


def _free_ports(address: str) -> list[int]:
    ports = []
    for port in random.SystemRandom().sample(_CHOICES, 10 * len(_PORTS)):
        with suppress(OSError), socket.socket() as probe:
            probe.bind((address, port))
            ports.append(port)
    return ports[: len(_PORTS)]


def main(*arguments: str) -> None:
    """Runs the `ray` command, after `skip_the_wait`."""
    command = distribution("ray").entry_points["ray"].load()
    skip_the_wait()
    sys.argv = ["ray", *arguments]
    command()

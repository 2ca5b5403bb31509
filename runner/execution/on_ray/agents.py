"""Lets a Ray node that Milesweep starts come up without waiting for Ray's agent processes.

A Ray node starts two Python processes, its *agents*, which Milesweep does not use. The node waits
15 s for the agents to report their ports, and dies if they are late, which happens on a busy
machine. No setting changes that limit. So this module chooses the ports in advance and passes them
to the node, which removes the wait.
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
# Linux assigns ports automatically only above this range, so no other program gets one of these
# ports by chance.
_CHOICES = range(20_000, 32_000)


def skip_the_wait() -> None:
    """Stops Ray nodes from waiting for their agents, if this process starts the nodes later.

    This patches private parts of Ray. If the installed Ray lacks them, it starts unpatched.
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
                # The node reads this port from a file, and the other ports from its arguments.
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

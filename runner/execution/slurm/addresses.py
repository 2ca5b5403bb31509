"""The addresses at which the nodes of a SLURM job reach each other.

The address cannot simply be taken from the host name, which might resolve to loopback or to a
network that the other nodes are not on. Ray must not choose the address either, because Ray would
look up a route to a public address.
"""

import os
import re
import socket
import subprocess
from collections.abc import Collection, Iterator
from contextlib import suppress

from runner.errors import SweepError
from solver.errors import InputError

REMEDY = "set MILESWEEP_HEAD_ADDRESS to an address of this machine that the nodes can reach"
_ANY_PORT = 9


def of_head(nodes: Collection[str]) -> str:
    """The address at which these nodes reach this machine."""
    if given := os.environ.get("MILESWEEP_HEAD_ADDRESS"):
        return _checked(given)
    tried = []
    for address in _candidates(nodes):
        if not address.startswith("127."):
            return address
        tried.append(address)
    outcome = f"only {', '.join(dict.fromkeys(tried))}" if tried else "none"
    raise SweepError(
        f"{socket.gethostname()} needs an address for the job's nodes, and {outcome} was found; "
        f"{REMEDY}"
    )


def _facing(other: str) -> str:
    """The local address that this machine would use to reach `other`. No packet is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((other, _ANY_PORT))
        return str(probe.getsockname()[0])


def _checked(given: str) -> str:
    try:
        with socket.socket() as probe:
            probe.bind((given, 0))
            address = str(probe.getsockname()[0])
    except (OSError, TypeError, UnicodeError) as error:
        cause = f"which is no address of {socket.gethostname()} ({error})"
        raise InputError(
            f"MILESWEEP_HEAD_ADDRESS is {given!r}, {cause}; give one, with no port"
        ) from None
    if address.startswith(("127.", "0.")):
        raise InputError(f"MILESWEEP_HEAD_ADDRESS is {given!r}, which no other node can reach")
    return address


def _candidates(nodes: Collection[str]) -> Iterator[str]:
    """Yields this machine's addresses, starting with those on the routes to the other nodes."""
    here = {socket.gethostname().partition(".")[0], os.environ.get("SLURMD_NODENAME")}
    known = _node_addresses(nodes)
    for name in sorted(nodes, key=lambda name: name in here):
        with suppress(OSError):
            yield _facing(known.get(name, name))
    for name in (socket.gethostname(), socket.getfqdn()):
        with suppress(OSError):
            yield from socket.gethostbyname_ex(name)[2]


def _node_addresses(nodes: Collection[str]) -> dict[str, str]:
    """Each node's network address according to SLURM, or nothing if `scontrol` fails."""
    command = ["scontrol", "--oneliner", "show", "node", ",".join(nodes)]
    try:
        listed = subprocess.check_output(command, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.SubprocessError):
        return {}
    return dict(re.findall(r"(?m)^NodeName=(\S+).* NodeAddr=(\S+)", listed))

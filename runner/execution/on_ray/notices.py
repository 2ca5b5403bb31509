"""Messages from an actor in the middle of a run, when it can answer no call.

They go through Ray's own key-value store, which spares every sweep an actor to hold them.
"""

import secrets

from ray.experimental.internal_kv import (
    _internal_kv_del,
    _internal_kv_get,
    _internal_kv_list,
    _internal_kv_put,
)


def new_channel() -> str:
    """A name that no other sweep on the cluster has."""
    return f"milesweep-{secrets.token_hex(8)}/"


def post(channel: str, message: str) -> None:
    _internal_kv_put(channel + secrets.token_hex(8), message.encode(errors="replace"))


def collect(channel: str) -> list[str]:
    """Takes all the messages that have been posted since the last call."""
    messages = []
    for key in _internal_kv_list(channel):
        messages.append(_internal_kv_get(key).decode())
        _internal_kv_del(key)
    return messages

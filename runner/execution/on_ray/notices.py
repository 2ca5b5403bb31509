"""Delivers warnings from a worker that is in the middle of a run, and so cannot answer calls.

The warnings go through a *mailbox*: a small actor whose name the pool chooses. The first worker
with a warning starts the mailbox. Most sweeps have no such warning, and never start that extra
process.
"""

import secrets
from contextlib import suppress
from functools import cache

import ray


def _mailbox_class() -> type:
    """Returns the mailbox's class. Ray sends the code of a local class, not just its name."""

    class MilesweepMailbox:
        def __init__(self) -> None:
            self._messages: list[str] = []

        def put(self, message: str) -> None:
            self._messages.append(message)

        def take_all(self) -> list[str]:
            messages, self._messages = self._messages, []
            return messages

    return MilesweepMailbox


@cache  # The cache keeps the handle alive. Ray ends an actor once its handle is dropped.
def _mailbox(name: str) -> "ray.actor.ActorHandle":
    return ray.remote(_mailbox_class()).options(name=name, get_if_exists=True, num_cpus=0).remote()


def post(name: str, message: str) -> None:
    """Leaves a warning in the mailbox called `name`. Workers call this function."""
    if name not in ray.util.list_named_actors():
        # A cached handle would be stale: a mailbox dies with the worker that started it.
        _mailbox.cache_clear()
    _mailbox(name).put.remote(message)


class Inbox:
    """Fetches the mailbox's warnings for the pool, without ever blocking."""

    def __init__(self) -> None:
        self.name = f"milesweep-{secrets.token_hex(8)}"
        self._request: ray.ObjectRef | None = None

    def collect(self) -> list[str]:
        """Returns the mailbox's answer to the previous request, and sends a new request."""
        if self._request and not ray.wait([self._request], timeout=0)[0]:
            return []
        request, self._request = self._request, None
        messages: list[str] = []
        with suppress(ray.exceptions.RayError, ValueError):  # The mailbox may have just ended.
            messages = ray.get(request) if request else []
            if self.name in ray.util.list_named_actors():
                self._request = ray.get_actor(self.name).take_all.remote()
        return messages

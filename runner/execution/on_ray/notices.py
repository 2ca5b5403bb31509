"""Delivers a worker's warnings in the middle of a run, when the worker can answer no call.

The first worker that has a warning starts a mailbox, which is a small actor with a name that the
pool has chosen. Most sweeps have no such warning, and so never pay for that process.
"""

import secrets
from contextlib import suppress
from functools import cache

import ray


def _mailbox_class() -> type:
    """Returns the mailbox's class, which is local so that Ray sends it whole, not by name."""

    class MilesweepMailbox:
        def __init__(self) -> None:
            self._messages: list[str] = []

        def put(self, message: str) -> None:
            self._messages.append(message)

        def take_all(self) -> list[str]:
            messages, self._messages = self._messages, []
            return messages

    return MilesweepMailbox


@cache  # Ray would end the mailbox as soon as its maker had dropped the handle.
def _mailbox(name: str) -> "ray.actor.ActorHandle":
    return ray.remote(_mailbox_class()).options(name=name, get_if_exists=True, num_cpus=0).remote()


def post(name: str, message: str) -> None:
    """In a worker, leaves a warning in the mailbox of this name."""
    if name not in ray.util.list_named_actors():
        _mailbox.cache_clear()  # A mailbox ends with the worker that made it.
    _mailbox(name).put.remote(message)


class Inbox:
    """The pool's end of the mailbox. It never waits for an answer."""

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

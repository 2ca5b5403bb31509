"""A pool of actors that follows the cluster's size. Each actor has one call in flight."""

import time
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import ray

from runner.errors import SweepError
from runner.execution.actor import actor_class
from runner.execution.backlog import Backlog
from runner.execution.environment import patience
from runner.execution.work import News, Work
from runner.execution.worker import SLICE_SECONDS
from runner.versions import solver_fingerprint
from solver.errors import InputError

_TICK_SECONDS = 0.2
_CENSUS_SECONDS = 1.0
_MOST_FAILED_STARTS = 5  # in a row, for each actor wanted


@dataclass(eq=False)
class _Actor:
    handle: Any
    call: Any = None
    node: str | None = None  # known once it is placed
    warm: bool = False
    shard: list[int] = field(default_factory=list)
    deadline: float | None = None


def execute(work: Work, home: str | None = None) -> Generator[News, None, None]:
    """Needs Ray to be initialised. `home` is the actors' real HOME on a private cluster."""
    for threads, runs in work.by_threads().items():
        pool = _Pool(work, Backlog(work.plan, runs), threads, home)
        try:
            while pool.backlog.unsettled:
                yield pool.step()
        finally:
            pool.close()


class _Pool:
    def __init__(self, work: Work, backlog: Backlog, threads: int, home: str | None) -> None:
        self.backlog = backlog
        self._work, self._threads, self._home = work, threads, home
        self._class = ray.remote(actor_class())
        self._fingerprint = solver_fingerprint()
        self._actors: list[_Actor] = []
        self._refused: dict[str, str] = {}  # the reason, by node
        self._wanted = self._failed_starts = 0
        self._next_census, self._last_placed = 0.0, time.monotonic()

    def step(self) -> News:
        news = News()
        if time.monotonic() >= self._next_census:
            self._census()
        self._hand_out()
        calls = {actor.call: actor for actor in self._actors if actor.call is not None}
        if not calls:
            time.sleep(_TICK_SECONDS)
        ray.wait(list(calls), timeout=_TICK_SECONDS)
        for call in (
            ray.wait(list(calls), num_returns=len(calls) or 1, timeout=0)[0] if calls else []
        ):
            self._receive(calls.pop(call), news)
        for actor in calls.values():
            if actor.deadline is not None and time.monotonic() > actor.deadline:
                self._drop(actor)
                reason = f"it ran past run_timeout, which is {self._work.plan.run_timeout:g} s"
                self.backlog.lost(actor.shard, reason, news)
        self._hand_out()
        news.workers = sum(actor.warm for actor in self._actors)
        return news

    def close(self) -> None:
        for actor in list(self._actors):
            self._drop(actor)

    def _census(self) -> None:
        now = time.monotonic()
        self._next_census = now + _CENSUS_SECONDS
        nodes = [n for n in ray.nodes() if n["Alive"] and n["NodeID"] not in self._refused]
        room = sum(int(node["Resources"].get("CPU", 0)) // self._threads for node in nodes)
        if self._refused and not room:
            raise InputError(next(iter(self._refused.values())))
        # An actor with no room waits for some, which is also what makes an autoscaler act.
        self._wanted = min(self._work.workers or max(room, 1), self.backlog.unsettled)
        for _ in range(self._wanted - len(self._actors)):
            self._start()
        if any(actor.node for actor in self._actors):
            self._last_placed = now
        elif now - self._last_placed > patience():
            needed = (
                "no free CPU" if self._threads == 1 else f"no node with {self._threads} free CPUs"
            )
            raise SweepError(
                f"the cluster has had {needed} for {patience():g} s; free some or add a node, "
                "or wait longer with MILESWEEP_WAIT_SECONDS"
            )

    def _start(self) -> None:
        avoided = {"ray.io/node-id": f"!in({','.join(self._refused)})"} if self._refused else None
        handle = self._class.options(num_cpus=self._threads, label_selector=avoided).remote()
        self._actors.append(_Actor(handle, handle.greet.remote(self._home)))

    def _drop(self, actor: _Actor) -> None:
        self._actors.remove(actor)
        self._next_census = 0.0
        ray.kill(actor.handle)

    def _hand_out(self) -> None:
        for actor in self._actors:
            if actor.warm and actor.call is None and self.backlog.waiting:
                actor.shard = self.backlog.next_shard(len(self._actors))
                actor.call = actor.handle.compute.remote(self._work.shard(actor.shard))
                if timeout := self._work.plan.run_timeout:
                    # A shard's last run begins before its slice is over.
                    actor.deadline = time.monotonic() + SLICE_SECONDS + timeout

    def _receive(self, actor: _Actor, news: News) -> None:
        call, actor.call, actor.deadline = actor.call, None, None
        try:
            answer = ray.get(call)
        except ray.exceptions.RayError as error:  # died, unavailable, out of memory, ...
            self._mourn(actor, error, news)
            return
        if actor.node is None:
            self._admit(actor, news, *answer)
        elif not actor.warm:
            actor.warm, self._failed_starts = True, 0
        else:
            self.backlog.settle(actor.shard, answer, news)

    def _admit(self, actor: _Actor, news: News, node: str, host: str, fingerprint: str) -> None:
        if fingerprint == self._fingerprint:
            actor.node, actor.call = node, actor.handle.warm_up.remote()
            return
        self._drop(actor)
        if node not in self._refused:
            self._refused[node] = (
                f"the worker on {host} is refused: the driver has version {self._fingerprint} of "
                f"the solver, and it has {fingerprint}; install the same Milesweep on every node"
            )
            news.warnings.append(self._refused[node])

    def _mourn(self, actor: _Actor, error: Exception, news: News) -> None:
        self._drop(actor)
        cause = f"{type(error).__name__}: {str(error).strip().splitlines()[-1][:300]}"
        if not actor.warm:
            self._failed_starts += 1
            if self._failed_starts > _MOST_FAILED_STARTS * max(self._wanted, 1):
                raise SweepError(f"workers keep failing as they start ({cause})")
        elif any(node["NodeID"] == actor.node and node["Alive"] for node in ray.nodes()):
            self.backlog.lost(actor.shard, f"its worker process crashed or died ({cause})", news)
        else:
            self.backlog.hand_back(actor.shard)

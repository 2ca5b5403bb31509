"""Starts a pool's actors on nodes that have work, prepares the actors, and ends idle actors."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

import ray

from runner.display.escaping import listing
from runner.errors import SweepError
from runner.execution.backlog import Assignment, Backlog
from runner.execution.environment import WORKER_START_SECONDS, wait_seconds
from runner.execution.node_health import NodeHealth
from runner.execution.on_ray.actor import actor_class
from runner.execution.on_ray.file_transfer import Transfer, transfer
from runner.execution.work import SetUp, Work
from runner.versions import fingerprint
from solver.errors import InputError
from solver.support.launching import FIXED_HASHES

_IDLE_SECONDS = 3.0
_MOST_FAILED_STARTS = 3  # on one node


@dataclass
class Call:
    """A call to an actor that has not been answered yet.

    `answer` is Ray's reference to the result. `is_recalled` says that the pool has asked Ray to
    cancel the call.
    """

    answer: ray.ObjectRef
    shard: Assignment | None = None
    is_recalled: bool = False


@dataclass(eq=False)
class Actor:
    """What the pool knows of one actor."""

    handle: "ray.actor.ActorHandle"
    calls: deque[Call]  # the unanswered calls, which the actor answers in order
    since: float  # The time when `calls[0]` began, or when the actor became idle.
    node: str = ""  # empty until the actor has answered `greet`
    is_inspected: bool = False
    transfer: Transfer | None = None  # set while the actor is being sent the users' files
    is_admitted: bool = False
    jobs: set[int] = field(default_factory=set)  # the jobs that the actor has been sent
    set_up: SetUp | None = None  # Reported with the actor's first rows, and then reset to None.
    log: str = ""  # The path of the actor's log on its node, or "" if all jobs are built in.


class ActorGroup:
    """Keeps as many actors as the work and the nodes allow.

    A new actor goes through three steps. `greet` returns the actor's node and Milesweep version.
    `inspect` loads the kernels. Then the actor receives any files that its node lacks. After these
    steps the actor is *admitted*, which means that it can be sent shards.
    """

    def __init__(self, work: Work, backlog: Backlog, nodes: NodeHealth, home: str | None) -> None:
        self.actors: list[Actor] = []
        self._work, self._backlog, self._nodes, self._home = work, backlog, nodes, home
        self._cores = backlog.all_needs[0].cores
        self._class, self._fingerprint = ray.remote(actor_class()), fingerprint()
        # Users' code needs a fixed hash seed. `home` is set only on a cluster that Milesweep
        # started, and such a cluster has a fixed seed already.
        self._runtime_env = None if home or work.is_built_in else {"env_vars": FIXED_HASHES}
        self._samples = ray.put(work.one_job_of_each_kind())
        self._files = work.files()
        # Maps each node that is barred from all work to an error. The error is raised if no usable
        # node is left.
        self._unfit: dict[str, Exception] = {}
        self._avoided: set[str] = set()
        self._out_of_reach: set[str] = set()  # nodes whose cores are held by other programs
        self._failed_starts: Counter[str] = Counter()
        self._last_placed = time.monotonic()
        # Ray does not say whether an actor is starting or is waiting for a CPU. To tell the two
        # apart, `_has_room` uses this count of the CPUs that other programs held before the pool
        # started any actor.
        self._held_by_others = (
            0 if home else _cpus(ray.cluster_resources()) - _cpus(ray.available_resources())
        )

    def refresh(self) -> None:
        """Asks Ray which nodes are alive, and starts or ends actors to match."""
        nodes, alive = self._nodes, [node for node in ray.nodes() if node["Alive"]]
        room = {n["NodeID"]: int(n["Resources"].get("CPU", 0)) // self._cores for n in alive}
        for node in alive:
            nodes.hosts.setdefault(node["NodeID"], node["NodeManagerHostname"])
        for lost in nodes.present - room.keys():
            nodes.warnings.append(f"{nodes.hosts[lost]} is lost; its runs go to the others")
        nodes.present = {node for node, count in room.items() if count} - self._out_of_reach
        if nodes.present and nodes.present <= self._unfit.keys():
            raise next(self._unfit[node] for node in nodes.present)
        self._resize({node: room[node] for node in nodes.present})
        self._check_placement()

    def drop(self, actor: Actor) -> None:
        self.actors.remove(actor)
        ray.kill(actor.handle)

    def introduce(self, actor: Actor, answer: Any) -> None:
        """Handles a new actor's answer to `greet`, to `inspect`, or to a file transfer call."""
        if actor.transfer:
            self._continue_transfer(actor, answer)
            return
        if not actor.node:
            actor.node, host, version = answer
            self._nodes.hosts[actor.node] = host
            self._out_of_reach.discard(actor.node)
            if version == self._fingerprint:
                actor.calls.append(
                    Call(actor.handle.inspect.remote(self._backlog.all_needs, self._samples))
                )
                return
            reason = (
                f"is refused: the driver has version {self._fingerprint}, and it has {version}; "
                "install the same Milesweep on every node"
            )
            self._refuse(actor.node, reason, InputError)
            self.drop(actor)
            return
        lacks, actor.set_up, actor.log = answer
        actor.is_inspected = True
        if not self._files:
            self._admit(actor)
        for needs, lacking in zip(self._backlog.all_needs, lacks, strict=True):
            if lacking:
                self._nodes.bar(
                    actor.node, [needs], f"lacks {lacking}, and gets no run that needs it"
                )

    def start_transfers(self) -> None:
        """Sends the user's files to one actor per node at a time. A node's actors share files."""
        busy = {actor.node for actor in self.actors if actor.transfer}
        for actor in self.actors:
            if actor.is_inspected and not actor.is_admitted and actor.node not in busy:
                busy.add(actor.node)
                actor.transfer = transfer(actor.handle, self._files)
                self._continue_transfer(actor, None)

    def _continue_transfer(self, actor: Actor, answer: object) -> None:
        assert actor.transfer
        try:
            actor.calls.append(Call(actor.transfer.send(answer)))
        except StopIteration:
            actor.transfer = None
            self._admit(actor)

    def _admit(self, actor: Actor) -> None:
        actor.is_admitted, self._failed_starts[actor.node] = True, 0

    def failed_to_start(self, actor: Actor, cause: str, raised: bool) -> None:
        """Records that an actor died during start-up. Gives up after too many such deaths.

        A crash might not recur, so the start is retried. If the actor `raised` an exception, there
        is no retry, because the same exception would be raised again.
        """
        self._failed_starts[actor.node] += 1
        count = self._failed_starts[actor.node]
        if actor.node and (raised or count >= _MOST_FAILED_STARTS):
            task = "store your files" if actor.transfer else "load the kernels"
            self._refuse(
                actor.node, f"is retired: it cannot {task}, as its worker {cause}", SweepError
            )
        elif count > _MOST_FAILED_STARTS * (len(self.actors) + 2) and not any(
            a.node for a in self.actors
        ):
            hosts = listing(
                sorted(self._nodes.hosts[node] for node in self._nodes.present) or ["no node"]
            )
            raise SweepError(f"workers keep failing as they start, on {hosts}: the last {cause}")

    def _refuse(self, node: str, reason: str, kind: type[Exception]) -> None:
        """Bars a node from all work. `kind` is the error to raise if no other node is left."""
        self._nodes.bar(node, self._backlog.all_needs, reason)
        self._unfit[node] = kind(f"{self._nodes.hosts[node]} {reason}")

    def _resize(self, room: dict[str, int]) -> None:
        """Ends idle actors and starts new ones. `room` maps a node to how many actors fit on it."""
        backlog, now = self._backlog, time.monotonic()
        avoided = {node for node in room if not backlog.has_work_for(node)}
        # Between rounds, idle actors stay alive, so that they need not load their kernels and jobs
        # again.
        for actor in [] if backlog.is_between_rounds else list(self.actors):
            is_stale = not actor.node and (avoided - self._avoided or not backlog.waiting)
            is_idle = actor.is_admitted and not actor.calls and now - actor.since > _IDLE_SECONDS
            if is_stale or is_idle:
                self.drop(actor)
        self._avoided = avoided
        useful = sum(actor.node not in avoided for actor in self.actors)
        starting = sum(not actor.is_admitted for actor in self.actors)
        # One actor is requested even if no node has room. The pending request makes an autoscaler,
        # if the cluster has one, add a node.
        free = max(1, sum(room[node] for node in room.keys() - avoided)) - useful
        count = self._work.workers - len(self.actors) if self._work.workers else free
        selector = {"ray.io/node-id": f"!in({','.join(sorted(avoided))})"} if avoided else None
        for _ in range(min(count, backlog.waiting - starting)):
            handle = self._class.options(
                num_cpus=self._cores, label_selector=selector, runtime_env=self._runtime_env
            ).remote()
            self.actors.append(Actor(handle, deque([Call(handle.greet.remote(self._home))]), now))

    def _check_placement(self) -> None:
        """Raises an error if all actors have been waiting too long for a free CPU."""
        now = time.monotonic()
        if any(actor.node for actor in self.actors):
            self._last_placed = now
        elif now - self._last_placed <= wait_seconds():
            return
        elif any(self._avoided & self._nodes.able(needs) for needs in self._backlog.all_needs):
            # The failed runs are waiting to be retried on other nodes, but those nodes have no free
            # core. Marking those nodes as out of reach lets the runs be retried on the nodes where
            # they failed.
            self._out_of_reach |= self._nodes.present - self._avoided
            self._last_placed = now
            for actor in list(self.actors):
                self.drop(actor)
        elif self._has_room():
            if (waited := now - self._last_placed) > WORKER_START_SECONDS:
                raise SweepError(
                    f"no worker has started in {waited:.0f} s, though CPUs were free; check that "
                    "the nodes can import Ray, or wait longer with MILESWEEP_WAIT_SECONDS"
                )
        else:
            needed = "no free CPU" if self._cores == 1 else f"no node with {self._cores} free CPUs"
            raise SweepError(
                f"the cluster has had {needed} for {wait_seconds():g} s; free some or add a node, "
                "or wait longer with MILESWEEP_WAIT_SECONDS"
            )

    def _has_room(self) -> bool:
        """Whether other programs have left enough CPUs free for one of our actors."""
        free = _cpus(ray.cluster_resources()) - self._held_by_others
        return bool(self._nodes.present) and free >= self._cores


def _cpus(resources: dict[str, float]) -> float:
    return resources.get("CPU", 0)

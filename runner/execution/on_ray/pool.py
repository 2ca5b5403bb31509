"""Keeps Ray's actors busy. Each actor computes one shard while its next shard is queued."""

import math
import time
from collections.abc import Generator

import ray

from runner.errors import Failure
from runner.execution.backlog import Backlog
from runner.execution.node_health import NodeHealth
from runner.execution.on_ray import deaths, notices
from runner.execution.on_ray.actor_group import Actor, ActorGroup, Call
from runner.execution.work import Intake, Update, Work
from runner.execution.worker import SLICE_SECONDS

_TICK_SECONDS = 0.5
_SHORT_TICK_SECONDS = 0.02  # the tick between rounds, while idle actors wait for further runs
# If every actor has a shard queued, the pool pauses this long to gather several answers at once.
_GATHER_SECONDS = 0.02
_REFRESH_SECONDS = 1.0
# Sending an actor its next shard early hides the network delay. If the current shard will take more
# than this many seconds, the delay is negligible, so the next shard is not sent early.
_LONGEST_TO_QUEUE_BEHIND = 10.0
_OVERDUE_SECONDS = 2.0
_LONGEST_IMPORT_SECONDS = 600.0  # enforced only if there is a `run_timeout`


def execute(work: Work, home: str | None = None) -> Generator[Update, None, None]:
    """Computes the work on the Ray cluster that this process has joined, and yields updates.

    Runs that need the same number of cores share a pool. If Milesweep started the cluster, `home`
    is the user's real HOME, and each actor restores HOME from it.
    """
    intakes = [Intake(work, cores) for cores in work.cores()]

    def with_runs() -> Intake | None:
        return next((intake for intake in intakes if len(intake.waiting())), None)

    while intake := with_runs():
        pool = _Pool(work, intake, home)
        try:
            # An idle pool waits for further runs, unless another pool has runs to do now.
            while (
                pool.backlog.unsettled
                or len(intake.waiting())
                or (work.to_come and not with_runs())
            ):
                yield pool.step()
        finally:
            pool.close()


class _Pool:
    """Sends shards from the backlog to the actors, and reports the results to the backlog."""

    def __init__(self, work: Work, intake: Intake, home: str | None) -> None:
        self._work, self._intake, self._nodes = work, intake, NodeHealth()
        self.backlog = Backlog(work, intake.take(), self._nodes)
        self._group = ActorGroup(work, self.backlog, self._nodes, home)
        self._next_refresh = 0.0
        self._inbox = notices.Inbox()

    def step(self) -> Update:
        """Waits briefly for answers, deals with them, and hands out more work."""
        update = Update()
        if len(self._work) > self._intake.seen:
            self.backlog.add(self._intake.take())
            self._hand_out()
        if time.monotonic() >= self._next_refresh:
            self._next_refresh = time.monotonic() + _REFRESH_SECONDS
            self._group.refresh()
            if not self._work.is_built_in:
                update.warnings += self._inbox.collect()
            self.backlog.review(update)
            self._recall_stuck_shards()
            self._hand_out()
        for actor in self._answered():
            self._receive(actor, update)
        self._enforce_timeout(update)
        self._group.start_transfers()
        self._hand_out()
        update.workers = sum(actor.is_admitted for actor in self._group.actors)
        update.warnings += self._nodes.warnings
        self._nodes.warnings.clear()
        return update

    def close(self) -> None:
        for actor in list(self._group.actors):
            self._group.drop(actor)

    def _answered(self) -> list[Actor]:
        """Waits up to one tick for an answer. Returns the actors whose oldest call is answered."""
        actors = self._group.actors
        calls = {actor.calls[0].answer: actor for actor in actors if actor.calls}
        tick = _SHORT_TICK_SECONDS if self.backlog.is_between_rounds else _TICK_SECONDS
        if not calls:
            if self.backlog.unsettled or self.backlog.is_between_rounds:
                time.sleep(tick)
            return []
        ready = ray.wait(list(calls), timeout=tick)[0]
        if ready and len(calls) > 2:
            can_wait = all(
                len(actor.calls) > 1 and _expected(actor.calls[-1]) > 5 * _GATHER_SECONDS
                for actor in actors
            )
            if can_wait:
                time.sleep(_GATHER_SECONDS)
            ready = ray.wait(list(calls), num_returns=len(calls), timeout=0)[0]
        return [calls[answer] for answer in ready]

    def _hand_out(self) -> None:
        """Gives each idle actor a shard, and each busy actor one more shard to do next."""
        actors = [actor for actor in self._group.actors if actor.is_admitted]
        for actor in actors:
            if not actor.calls:
                self._send(actor)
        for actor in actors:
            # The last shards are kept for whichever actor is free first.
            if self.backlog.waiting <= len(self._group.actors):
                break
            if len(actor.calls) == 1 and _expected(actor.calls[0]) < _LONGEST_TO_QUEUE_BEHIND:
                self._send(actor)

    def _send(self, actor: Actor) -> None:
        """Sends an actor its next shard. Any jobs that the actor lacks are sent first."""
        assignment = self.backlog.assign(actor.node, len(self._group.actors))
        if assignment is None:
            return
        if not actor.calls:
            actor.since = time.monotonic()
        shard = self._work.shard(assignment.runs)
        if new := {job for _, job, _ in shard} - actor.jobs:
            actor.jobs |= new
            actor.calls.append(
                Call(actor.handle.learn.remote({j: self._work.jobs[j] for j in new}))
            )
        actor.calls.append(Call(actor.handle.compute.remote(shard, self._inbox.name), assignment))

    def _receive(self, actor: Actor, update: Update) -> None:
        call = actor.calls[0]
        try:
            answer = ray.get(call.answer)
        except ray.exceptions.TaskCancelledError:
            answer = None
        except ray.exceptions.RayError as error:  # died, unavailable, out of memory, ...
            self._handle_failure(actor, error, update)
            return
        actor.calls.popleft()
        actor.since = time.monotonic()
        if not actor.is_admitted:
            self._group.introduce(actor, answer)
        elif call.shard and answer is None:
            self.backlog.hand_back(call.shard.runs)
        elif call.shard:
            self.backlog.settle(actor.node, call.shard.runs, answer, update)
            if actor.set_up and answer.rows:
                update.set_ups.append(actor.set_up)
                actor.set_up = None

    def _recall_stuck_shards(self) -> None:
        """Cancels shards that are queued behind an overdue shard, so other actors can take them.

        This happens only when the backlog has no waiting runs.
        """
        for actor in [] if self.backlog.waiting else self._group.actors:
            if len(actor.calls) < 2 or not (last := actor.calls[-1]).shard:
                continue
            late = time.monotonic() - actor.since - _expected(actor.calls[0])
            if last.is_recalled and _was_cancelled(last):
                actor.calls.pop()
                self.backlog.hand_back(last.shard.runs)
            elif late > _OVERDUE_SECONDS and not last.is_recalled:
                last.is_recalled = True
                ray.cancel(last.answer, recursive=False)

    def _enforce_timeout(self, update: Update) -> None:
        timeout, now = self._work.run_timeout, time.monotonic()
        if not timeout:
            return
        for actor in [a for a in self._group.actors if a.is_admitted and a.calls]:
            # A worker starts no new run after `SLICE_SECONDS`. So if the shard has taken `timeout`
            # seconds longer than that, a single run has exceeded the timeout.
            if actor.calls[0].shard and now - actor.since > SLICE_SECONDS + timeout:
                self._give_up(actor, f"it ran past run_timeout, which is {timeout:g} s", update)
            elif now - actor.since > timeout + _LONGEST_IMPORT_SECONDS:
                self._give_up(actor, f"importing it took over {now - actor.since:.0f} s", update)

    def _handle_failure(self, actor: Actor, error: Exception, update: Update) -> None:
        """Handles an actor whose call failed. If the whole node was lost, no run is blamed."""
        raised = isinstance(error, ray.exceptions.RayTaskError)
        cause = deaths.cause_of(error)
        is_lost = actor.node and not any(
            n["NodeID"] == actor.node and n["Alive"] for n in ray.nodes()
        )
        self._give_up(actor, None if is_lost else f"its worker {cause}", update)
        if not actor.is_admitted and not is_lost:
            self._group.failed_to_start(actor, cause, raised)

    def _give_up(self, actor: Actor, reason: str | None, update: Update) -> None:
        """Ends an actor and requeues its shards.

        If a `reason` is given, the shard that the actor was computing is recorded as failed.
        """
        self._group.drop(actor)
        self._next_refresh = min(self._next_refresh, time.monotonic() + _GATHER_SECONDS)
        shards = [call.shard.runs for call in actor.calls if call.shard]
        if shards and reason:
            blamed = shards.pop(0)
            failure = Failure(reason)
            if actor.log and self.backlog.is_last_try(blamed):
                failure = deaths.with_last_log(reason, actor.node, actor.log)
            self.backlog.lost(actor.node, blamed, failure, update)
        for runs in shards:
            self.backlog.hand_back(runs)


def _expected(call: Call) -> float:
    """The expected duration of a call in seconds, or infinity if there is no estimate."""
    return call.shard.seconds if call.shard else math.inf


def _was_cancelled(call: Call) -> bool:
    try:
        ray.get(call.answer, timeout=0)
    except ray.exceptions.RayError as error:
        return isinstance(error, ray.exceptions.TaskCancelledError)
    return False

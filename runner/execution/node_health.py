"""Tracks the nodes of a cluster, and keeps runs away from nodes that cannot do them."""

from collections import Counter
from dataclasses import dataclass, field

from solver.support.needs import Needs
from solver.support.tracebacks import headline

_STRIKES = 3


@dataclass
class NodeHealth:
    """Tracks the present nodes, the jobs that succeed on each node, and the barred nodes."""

    hosts: dict[str, str] = field(default_factory=dict)  # each node's host name
    present: set[str] = field(default_factory=set)
    # A node that cannot do runs with certain `Needs` is *barred* from those runs. This maps (node,
    # needs) to the reason.
    barred: dict[tuple[str, Needs], str] = field(default_factory=dict)
    # Holds (node, job) once the node has finished a run of the job.
    proven: set[tuple[str, int]] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)  # the warnings not yet sent to the driver
    _strikes: Counter[tuple[str, int]] = field(default_factory=Counter)

    def able(self, needs: Needs) -> set[str]:
        """The nodes that are present, and not barred from runs with these needs."""
        return {node for node in self.present if (node, needs) not in self.barred}

    def bar(self, node: str, all_needs: list[Needs], reason: str) -> None:
        """Bars a node from runs with any of these needs, and queues a warning for the user.

        The warning is the host's name followed by `reason`, such as "lacks the package 'x'".
        """
        reason = f"{self.hosts[node]} {reason}"
        if any((node, needs) not in self.barred for needs in all_needs):
            self.warnings.append(reason)
        for needs in all_needs:
            self.barred.setdefault((node, needs), reason)

    def record_success(self, node: str, job: int) -> None:
        """Records that a node has finished a run of a job, and clears its strikes for the job."""
        self.proven.add((node, job))
        if self._strikes:
            self._strikes.pop((node, job), None)

    def strike(self, node: str, job: int, needs: Needs, reason: str) -> None:
        """Records a *strike* against a node: a run failed there, but succeeded on another node.

        After three strikes in a row on one job, the node gets no more runs with the same needs.
        """
        self._strikes[node, job] += 1
        if self._strikes[node, job] >= _STRIKES and self.able(needs) - {node}:
            last_words = headline(reason)
            self.bar(
                node, [needs], f"is retired: it failed runs that others finished ({last_words})"
            )

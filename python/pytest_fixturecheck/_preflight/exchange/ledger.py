"""What has been probed so far, and which carriers could still add to it."""

from __future__ import annotations

from collections.abc import Hashable

from ..planning.model import Carrier, Goal, Instance, Node
from .events import Fault, Probed


def context_of(node: int, carrier: Carrier) -> Hashable:
    """What a node is built from. Failing in one context says little about another."""
    return (node, carrier.closure.upstream[node], carrier.marks)


class Ledger:
    """The run keeps one, and each probing process continues a copy of it."""

    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        self.passed: set[Instance] = set()
        self.skipped: dict[Instance, str] = {}
        #: The faults of each cause, each with its carrier.
        self.faults: dict[Instance, list[tuple[Fault, Carrier]]] = {}
        self._tried: set[int] = set()
        self._settled: set[Goal] = set()
        self._failing: set[Hashable] = set()
        self._skipping: set[Hashable] = set()
        self._fatal: set[Instance] = set()

    @property
    def progress(self) -> int:
        """Grows whenever a new process would have less to do."""
        return len(self._tried) + len(self._fatal)

    def record(self, carrier: Carrier, probed: Probed) -> None:
        # A process that died did not get to the carrier's other fixtures.
        died = any(fault.is_fatal and fault.cause not in self._fatal for fault in probed.faults)
        if not (died or probed.is_inconclusive):
            self._tried.add(carrier.index)
        self.passed.update(probed.also_ready)
        self.passed.update(self._targets(probed.ready))
        decided = set(probed.ready)
        for fault in probed.faults:
            if fault.is_reported:
                self.faults.setdefault(fault.cause, []).append((fault, carrier))
            if fault.is_fatal:
                self._fatal.add(fault.cause)
            if fault.node is not None:
                self._failing.add(context_of(fault.node, carrier))
                decided.add(fault.node)
        if skip := probed.skip:
            self.skipped.update(dict.fromkeys(self._targets({skip.node}), skip.reason))
            if skip.is_general:
                self._skipping.add(context_of(skip.node, carrier))
        self._settled.update(goal for goal in carrier.closure.goals if goal[0] in decided)

    def excuse(self, instance: Instance, reason: str) -> None:
        """Counts the faults of `instance` as a skip."""
        del self.faults[instance]
        self.skipped[instance] = reason

    def acquit(self, instance: Instance) -> None:
        del self.faults[instance]
        self.passed.add(instance)

    def wants(self, carrier: Carrier) -> bool:
        """Whether probing through `carrier` could settle a goal."""
        goals = carrier.closure.goals - self._settled
        if not goals or carrier.index in self._tried:
            return False
        upstream = carrier.closure.upstream
        if any(context_of(node, carrier) in self._skipping for node in upstream):
            return False
        broken = self.broken_nodes(carrier)
        return any(node not in broken and broken.isdisjoint(upstream[node]) for node, _ in goals)

    def broken_nodes(self, carrier: Carrier) -> set[int]:
        """The nodes that are known to fail for this carrier."""
        return {
            node
            for node in carrier.closure.upstream
            if context_of(node, carrier) in self._failing
            or self.is_fatal(self.nodes[node].instance)
        }

    def is_fatal(self, instance: Instance) -> bool:
        return instance in self._fatal

    def is_probed(self, instance: Instance) -> bool:
        return instance in self.passed or instance in self.faults or instance in self.skipped

    def is_in_scope(self, node: int | None, carrier: Carrier) -> bool:
        """Whether `node` is a target, or one of the carrier's targets needs it."""
        return any(need == node for _, need in carrier.closure.goals)

    def _targets(self, nodes: set[int]) -> list[Instance]:
        chosen = (self.nodes[node] for node in nodes)
        return [node.instance for node in chosen if node.is_target and node.is_defined]

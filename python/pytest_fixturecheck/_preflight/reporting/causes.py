"""A broken fixture, with everything that it keeps from running."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..exchange.events import Fault
from ..exchange.ledger import Ledger, context_of
from ..planning.model import Carrier, Instance, Plan
from .wording import skip_reason

_NAMES_SHOWN = 10


class Doom(NamedTuple):
    """Why a test is bound to fail, if the probe was right."""

    fixture: str
    reason: str
    #: Whether trying would end the process.
    is_fatal: bool


#: Blocked carriers by id. The tests of one without a doom might yet work.
Dooms = dict[str, Doom | None]


@dataclass(frozen=True)
class Cause:
    fault: Fault
    blocked: list[Carrier]
    #: Those of `blocked` whose setup is bound to fail, as the carrier's did.
    doomed: set[Carrier]
    unprobed: list[Instance]

    @property
    def instance(self) -> Instance:
        return self.fault.cause

    @property
    def doom(self) -> Doom:
        reason = skip_reason(self.instance.label, self.fault.message)
        return Doom(self.instance.name, reason, self.fault.is_fatal)

    def consequences(self) -> list[str]:
        count = sum(carrier.tests.total for carrier in self.blocked)
        tests = [nodeid for carrier in self.blocked for nodeid in carrier.tests.nodeids]
        subject = f"{self.instance.label} ({self.instance.place})"
        lines = [f"{subject} blocks {counted(count, 'test')}:", *_listed(tests, count)]
        if self.unprobed:
            labels = [instance.label for instance in self.unprobed]
            lines += ["Not probed, because they need it:", *_listed(labels, len(labels))]
        return lines


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _listed(names: list[str], count: int) -> list[str]:
    more = [f"and {count - _NAMES_SHOWN} more"] if count > _NAMES_SHOWN else []
    return [f"  {line}" for line in (*names[:_NAMES_SHOWN], *more)]


def find_causes(plan: Plan, ledger: Ledger) -> list[Cause]:
    users: dict[Instance, list[tuple[int, Carrier]]] = {}
    for carrier in plan.carriers if ledger.faults else ():
        for node in carrier.closure.nodes:
            users.setdefault(plan.nodes[node].instance, []).append((node, carrier))
    return [
        _cause(faults, users, ledger) for _, faults in sorted(ledger.faults.items(), key=_order)
    ]


def _order(entry: tuple[Instance, object]) -> tuple[object, ...]:
    return (entry[0].place, entry[0].label)


def _cause(
    faults: list[tuple[Fault, Carrier]],
    users: dict[Instance, list[tuple[int, Carrier]]],
    ledger: Ledger,
) -> Cause:
    first = faults[0][0]
    failing = [(fault.node, carrier) for fault, carrier in faults if fault.node is not None]
    contexts = {context_of(node, carrier) for node, carrier in failing}
    blocked = {carrier for _, carrier in faults}
    doomed = set()
    behind = {node for fault, _ in faults for node in fault.chain if ledger.nodes[node].is_target}
    for instance in {first.cause, *(ledger.nodes[node].instance for node, _ in failing)}:
        for node, carrier in users.get(instance, ()):
            is_alike = context_of(node, carrier) in contexts
            is_fatal = ledger.is_fatal(first.cause) and (is_alike or instance == first.cause)
            if is_alike or is_fatal or instance not in ledger.passed:
                blocked.add(carrier)
                behind.update(target for target, need in carrier.closure.goals if need == node)
            if is_fatal or (is_alike and not ledger.nodes[node].reads_request):
                doomed.add(carrier)
    instances = dict.fromkeys(ledger.nodes[node].instance for node in sorted(behind))
    unprobed = [instance for instance in instances if not ledger.is_probed(instance)]
    return Cause(first, sorted(blocked, key=lambda carrier: carrier.index), doomed, unprobed)

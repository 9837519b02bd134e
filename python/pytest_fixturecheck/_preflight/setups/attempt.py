"""One setup of one carrier: what worked, what failed, and which fixture is to blame."""

from __future__ import annotations

import itertools
import unittest
from dataclasses import dataclass
from typing import Any

import pytest

from ..._compat import probing
from ..._compat.closures import Definition
from ..._place import Place
from ..._settings import Settings
from ..exchange.events import Fault, Probed, Skip, Spared
from ..exchange.ledger import Ledger
from ..planning.model import Carrier, Instance, instance_of
from ..planning.targets import is_target
from ..reporting.wording import headline, origin_of, trail_of


class KnownBrokenError(Exception):
    """Raised in place of setting up a fixture that has already failed."""


class KeptOut(pytest.skip.Exception):  # type: ignore[name-defined,misc]
    """Raised in place of setting up an excluded fixture that is asked for at run time."""


class MightHarm(KeptOut):
    """Raised in place of a step that a run without the preflight would not take twice."""


#: An instance, with its node if it is in the closure.
_Link = tuple[Instance, int | None]

STOPS = (KeyboardInterrupt, pytest.exit.Exception)
_NO_FAILURES = (pytest.skip.Exception, pytest.xfail.Exception, unittest.SkipTest)


@dataclass(frozen=True)
class _Failure:
    """Taken down at once: pytest gives a cached error a new traceback each time it raises it."""

    error: BaseException
    cause: Instance
    #: The nodes that the error passed through, the innermost last.
    nodes: list[int]
    details: str
    hit_a_target: bool
    trail: tuple[Place, ...]
    origin: Place | None

    @property
    def node(self) -> int | None:
        return self.nodes[-1] if self.nodes else None


class Attempt:
    def __init__(
        self,
        item: Any,
        carrier: Carrier,
        ledger: Ledger,
        settings: Settings,
        instances: dict[Definition, Instance],
    ) -> None:
        self.item = item
        self.carrier = carrier
        #: pytest tears the previous parameter's instance down as a part of this setup.
        self.teardown_error: BaseException | None = None
        #: The targets that were set up though they are not in the closure.
        self.also_ready: set[Instance] = set()
        self._failures: list[_Failure] = []
        self._ledger = ledger
        self._settings = settings
        self._instances = instances
        self._broken = ledger.broken_nodes(carrier)
        self._upstream = carrier.closure.upstream
        self._unresolved: dict[str, int] = {}
        self._nodes: dict[Instance, int] = {}
        for index in self._upstream:
            node = ledger.nodes[index]
            if node.is_defined:
                self._nodes[node.instance._replace(param=None)] = index
            else:
                self._unresolved[node.instance.name] = index

    def identify(self, definition: Definition) -> _Link:
        plain = self._instances.get(definition) or instance_of(definition, self.item.config)
        node = self._nodes.get(plain)
        return (plain if node is None else self._ledger.nodes[node].instance), node

    def is_known_broken(self, instance: Instance, node: int | None) -> bool:
        return node in self._broken or self._ledger.is_fatal(instance)

    def continue_after(self, error: BaseException) -> None:
        """Sets up what does not depend on the failure, so that independent faults all show."""
        may_go_on = self._take_down(error)
        for name in self.item.fixturenames:
            if not may_go_on:
                return
            if name in probing.names_set_up(self.item) or name in map(self._name, self._blocked()):
                continue
            try:
                probing.request_after_failure(self.item, name)
            except STOPS:
                raise
            except BaseException as further:
                may_go_on = self._take_down(further)

    def outcome(self, report: pytest.TestReport) -> Probed:
        names, blocked = probing.names_set_up(self.item), self._blocked()
        probed = Probed(self.carrier.index, also_ready=self.also_ready)
        probed.ready = {
            node
            for node in self._upstream
            if report.passed or (self._name(node) in names and node not in blocked)
        }
        for failure in self._failures:
            if isinstance(failure.error, _NO_FAILURES):
                probed.skip = self._skip(failure)
            elif report.failed and not isinstance(failure.error, KnownBrokenError):
                probed.faults.append(self._fault(failure, report))
        probed.is_inconclusive = report.skipped and not (probed.skip and probed.skip.is_general)
        return probed

    def spared(self, probed: Probed) -> list[Spared]:
        """The targets that were not reached because of a hazard."""
        nodes = {node for node, _ in self.carrier.closure.goals} - probed.ready
        instances = tuple(self._ledger.nodes[node].instance for node in sorted(nodes))
        errors = (failure.error for failure in self._failures)
        return [Spared(instances, str(error)) for error in errors if isinstance(error, MightHarm)]

    def _take_down(self, error: BaseException) -> bool:
        """Records the error, and says whether the other fixtures are still worth trying."""
        if probing.definition_in_teardown(error):
            self.teardown_error = error
            return False
        definitions = probing.definitions_in_setup(error)
        chain = list(map(self.identify, definitions))
        if isinstance(error, pytest.FixtureLookupError):
            chain += self._culprit_of_lookup(error.argname, chain)
        is_skip = isinstance(error, _NO_FAILURES)
        failure = _Failure(
            error,
            cause=chain[-1][0] if chain else self._hook_that_raised(error),
            nodes=[node for _, node in chain if node is not None],
            details="" if is_skip else probing.describe_failure(self.item, error),
            hit_a_target=any(is_target(each, self.item, self._settings) for each in definitions),
            trail=trail_of(error, definitions[-1]) if definitions else (),
            origin=origin_of(error),
        )
        self._failures.append(failure)
        return bool(failure.nodes) and not is_skip

    def _culprit_of_lookup(self, name: str | None, chain: list[_Link]) -> list[_Link]:
        if name in self._unresolved:
            return [(self._ledger.nodes[self._unresolved[name]].instance, self._unresolved[name])]
        # A cycle is one cause, wherever a test enters it.
        cycle = list(itertools.dropwhile(lambda link: link[0].name != name, chain))
        return sorted(cycle, key=lambda link: link[0].place)[:1]

    def _name(self, node: int) -> str:
        return self._ledger.nodes[node].instance.name

    def _blocked(self) -> set[int]:
        failed = {node for failure in self._failures for node in failure.nodes}
        return failed.union(node for node, needs in self._upstream.items() if failed & needs)

    def _skip(self, failure: _Failure) -> Skip | None:
        if failure.node is None:
            return None
        is_general = (
            isinstance(failure.error, KeptOut) or not self._ledger.nodes[failure.node].reads_request
        )
        return Skip(failure.node, str(failure.error), is_general)

    def _fault(self, failure: _Failure, report: pytest.TestReport) -> Fault:
        details, first = failure.details, self._failures[0].cause
        if failure.cause != first:
            details += f"\n\nThis was set up after {first.label} had failed, and may rely on it."
        return Fault(
            failure.cause,
            tuple(failure.nodes),
            headline(failure.error),
            details,
            tuple(report.sections),
            is_reported=self._settings.probes_unchecked
            or failure.hit_a_target
            or self._ledger.is_in_scope(failure.node, self.carrier),
            trail=failure.trail,
            origin=failure.origin,
        )

    def _hook_that_raised(self, error: BaseException) -> Instance:
        """Stands for an error outside any fixture, so that it too is reported only once."""
        entry = pytest.ExceptionInfo.from_exception(error).traceback[-1]
        place = Place(str(entry.path), entry.lineno + 1).relative_to(self.item.config.rootpath)
        return Instance(place, (), entry.name)

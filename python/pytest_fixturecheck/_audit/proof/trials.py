"""Finds the victims of changes and leaks, and tries widenings, in a bounded number of reruns."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

from ..findings import Finding, Result, counted
from ..records import Kind, Recording
from .order import Order
from .reruns import RerunError, Reruns

_MOST_RERUNS = 100
_MOST_FINDINGS = 10
#: One rerun holds at most so many tests, which took at most so long in the audited run.
_MOST_TESTS = 200
_MOST_SECONDS = 30
#: So many tests are tried alone with one polluter.
_MOST_SUSPECTS = 6
#: With so few candidates, running them together first would save nothing.
_FEW = 3


class _Trials:
    def __init__(self, recording: Recording, outcomes: dict[str, str], reruns: Reruns) -> None:
        self._recording = recording
        self._audited = outcomes
        self._reruns = reruns
        self._database_tests = list(recording.database_tests.values())
        self._known: dict[Order, dict[str, str]] = {}
        self.count = 0

    def find_victims(self, finding: Finding) -> None:
        polluter = finding.tests[0]
        exposed = self._exposed_to(finding)
        # Another polluter would hide the first one's effect, so it is only tried alone.
        polluters = set(finding.tests)
        others = self._bounded(test for test in exposed if test not in polluters)
        suspects = others if len(others) <= _FEW else self._suspects(polluter, others)
        suspects = suspects[:_MOST_SUSPECTS]
        accomplices = [test for test in exposed if test in polluters][:_FEW]
        victims: list[str] = []
        try:
            for test in (*suspects, *accomplices):
                if self._is_victim(test, polluter):
                    victims.append(test)
        except RerunError:
            if not victims:
                raise
        finding.victims = victims
        tried = len(others) + len(accomplices)
        extent = counted(tried, "test") + (f" of {len(exposed)}" if tried < len(exposed) else "")
        if victims:
            first = victims[0]
            alone, after = self._run(Order((first,))), self._run(Order((polluter, first)))
            finding.proof = f"the first victim {alone[first]} alone, and {after[first]} after it"
            finding.proof = finding.proof.replace("error", "had an error") + f"; {extent} tried"
            shown = [polluter, first]
            if not self._recording.database_borrowers.isdisjoint(shown):
                shown += self._database_tests
            finding.command = self._reruns.command_for(*dict.fromkeys(shown))
        else:
            finding.proof = f"no victim among {extent}"

    def widening_holds(self, finding: Finding) -> bool:
        assert finding.fixture is not None and finding.widening is not None
        fixtures = (finding.fixture, *finding.widening.companions)
        users = {test for each in fixtures for test in self._recording.users[each]}
        own = self._recording.users[finding.fixture]
        chosen = self._bounded(
            sorted(users, key=lambda test: (test not in own, self._position(test)))
        )
        chosen.sort(key=self._position)
        for tests in (tuple(chosen), tuple(reversed(chosen))):
            wide = self._run(Order(tests, fixtures, finding.widening.scope))
            if len(wide) < len(tests):
                raise RerunError("a rerun did not find the same tests")
            differing = [test for test in tests if wide[test] != self._audited.get(test)]
            if differing:
                # The order alone may be the reason.
                narrow = self._run(Order(tests))
                if any(wide[test] != narrow.get(test) for test in differing):
                    return False
        finding.victims = []
        extent = f" of {len(users)}" if len(chosen) < len(users) else ""
        finding.proof = f"{counted(len(chosen), 'test')}{extent} kept their outcomes in both orders"
        return True

    def _exposed_to(self, finding: Finding) -> list[str]:
        """Those that failed come first, then those nearest after the polluter, then before it."""
        polluter = finding.tests[0]
        tests: Iterable[str] = self._recording.tests
        users = self._recording.users[finding.fixture] if finding.fixture else set()
        if finding.kind is Kind.MUTATED:
            assert finding.fixture is not None
            is_wide = any(of == finding.fixture for of, _ in self._recording.audiences)
            audiences = [
                audience
                for (of, _), audience in self._recording.audiences.items()
                if of == finding.fixture and polluter in audience
            ]
            # What a narrow fixture hands out again, tests can also reach without it.
            users = set().union(*audiences) or users
            tests = users if is_wide and finding.fixture.scope != "session" else tests
        else:
            users = set()
        start, file = self._position(polluter), polluter.partition("::")[0]

        def priority(test: str) -> tuple[object, ...]:
            distance = self._position(test) - start
            has_failed = self._audited[test] in ("failed", "error")
            is_elsewhere = test.partition("::")[0] != file
            return (test not in users, not has_failed, is_elsewhere, distance < 0, abs(distance))

        ran = (test for test in tests if test != polluter and test in self._audited)
        return sorted(ran, key=priority)

    def _bounded(self, tests: Iterable[str]) -> list[str]:
        chosen: list[str] = []
        seconds = 0.0
        for test in tests:
            seconds += self._recording.tests[test].seconds
            if chosen and (len(chosen) == _MOST_TESTS or seconds > _MOST_SECONDS):
                break
            chosen.append(test)
        return chosen

    def _suspects(self, polluter: str, tests: list[str]) -> list[str]:
        """Those whose outcome varies when they run together, the surest first."""
        forwards = tuple(sorted(tests, key=self._position))
        without = self._run(Order(forwards))
        after = self._run(Order((polluter, *forwards)))
        # A test in between may put the state right, or spoil it too.
        backwards = self._run(Order((polluter, *reversed(forwards))))
        if not after.keys() & set(tests):
            raise RerunError("a rerun did not find the same tests")
        runs = (without, after, backwards, self._audited)
        varying = [test for test in tests if len({run.get(test) for run in runs}) > 1]
        varying.sort(key=lambda test: without.get(test) == after.get(test))
        failing = [it for it in tests if it not in varying and after.get(it) in ("failed", "error")]
        return varying + failing[:_FEW]

    def _is_victim(self, test: str, polluter: str) -> bool:
        orders = Order((test,)), Order((polluter, test))
        alone, after = (self._run(order) for order in orders)
        if polluter not in after:
            raise RerunError("a rerun did not find the same tests")
        if test not in alone or alone[test] == after.get(test, alone[test]):
            return False
        # Once more, since a flaky test differs by chance.
        again = [self._run_anew(order).get(test) for order in reversed(orders)]
        return again == [after[test], alone[test]]

    def _position(self, test: str) -> int:
        return self._recording.tests[test].order

    def _run(self, order: Order) -> dict[str, str]:
        if order not in self._known:
            self._known[order] = self._run_anew(order)
        return self._known[order]

    def _run_anew(self, order: Order) -> dict[str, str]:
        if self.count == _MOST_RERUNS:
            raise RerunError(f"the limit of {_MOST_RERUNS} reruns was reached")
        self.count += 1
        tests = sum(self._recording.tests[test].seconds for test in order.tests)
        costs = self._recording.costs
        wide = sum(
            cost.seconds / cost.setups for it, cost in costs.items() if it.scope != "function"
        )
        return self._reruns.run(order, self._database_tests, timeout=120 + 5 * (tests + wide))


def prove(result: Result, outcomes: dict[str, str], reruns: Reruns) -> None:
    trials = _Trials(result.recording, outcomes, reruns)
    advice = [each for each in result.findings if each.widening is not None]
    for finding in result.findings:
        finding.proof = "not tried"
    start = reruns.clock()
    with contextlib.suppress(KeyboardInterrupt):
        # Advice goes first, since it needs few reruns and may turn out to be wrong.
        for finding in (*advice[:_MOST_FINDINGS], *result.faults[:_MOST_FINDINGS]):
            try:
                if finding.widening is None:
                    trials.find_victims(finding)
                elif not trials.widening_holds(finding):
                    result.findings.remove(finding)
                    assert finding.fixture is not None
                    result.remarks.append(
                        f"{finding.fixture.name} keeps its scope: a wider one changed an outcome"
                    )
            except RerunError as error:
                finding.proof = f"none, since {error}"
    if trials.count:
        seconds = reruns.clock() - start
        result.remarks.append(f"the proof took {counted(trials.count, 'rerun')} and {seconds:.1f}s")
    result.remarks += reruns.warnings

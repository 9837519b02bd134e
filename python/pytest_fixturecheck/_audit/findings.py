"""The result of an audit."""

from __future__ import annotations

from dataclasses import dataclass, field

from .records import FixtureId, Kind, Recording


@dataclass(frozen=True)
class Widening:
    scope: str
    #: The fixtures that must get the same scope.
    companions: tuple[FixtureId, ...]
    seconds: float


@dataclass
class Finding:
    kind: Kind
    fixture: FixtureId | None
    what: str
    #: The paths or the things that it is about, which the list of accepted findings can name.
    subjects: list[str] = field(default_factory=list)
    #: The tests in which it happened.
    tests: list[str] = field(default_factory=list)
    #: The narrow fixture whose setup made the change.
    through: FixtureId | None = None
    widening: Widening | None = None
    #: None until a proof has been tried.
    victims: list[str] | None = None
    #: What the proof covered, or why there is none.
    proof: str = ""
    #: Shows the first victim, with the polluter before it.
    command: str = ""

    @property
    def culprit(self) -> str | None:
        """The test to blame."""
        is_of_fixture = self.kind is Kind.LEAKED and self.fixture is not None
        return self.tests[0] if self.tests and not is_of_fixture else None


@dataclass
class Result:
    recording: Recording
    findings: list[Finding]
    accepted: int = 0
    #: Whole sentences, for the end of the summary.
    remarks: list[str] = field(default_factory=list)

    @property
    def faults(self) -> list[Finding]:
        return [each for each in self.findings if each.kind is not Kind.WIDER]

    @property
    def test_seconds(self) -> float:
        return sum(each.seconds for each in self.recording.tests.values())

    @property
    def fixture_seconds(self) -> float:
        return sum(each.seconds for each in self.recording.costs.values())

    def fixtures_by_cost(self) -> list[FixtureId]:
        costs = self.recording.costs
        return sorted(costs, key=lambda fixture: (-costs[fixture].seconds, fixture))

    def rank(self) -> None:
        """Proved faults first, then those that more tests are exposed to, then the advice."""

        def weight(finding: Finding) -> tuple[float, ...]:
            if finding.widening is not None:
                return (2, -finding.widening.seconds)
            exposed = self.recording.users[finding.fixture] if finding.fixture else finding.tests
            return (not finding.victims, finding.kind is Kind.LEAKED, -len(exposed))

        self.findings.sort(key=weight)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(names: list[str], most: int = 3) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")

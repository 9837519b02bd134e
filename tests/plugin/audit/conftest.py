import json
import textwrap
import time
from dataclasses import dataclass

import pytest


@dataclass
class Audit:
    run: pytest.RunResult
    fixtures: dict
    findings: list

    @property
    def output(self):
        return self.run.stdout.str()

    def seen(self, kind):
        """The findings of one kind, as (fixture, name of the test, what)."""
        return {
            (each["fixture"], each["test"] and each["test"].split("::")[-1], each["what"])
            for each in self.findings
            if each["kind"] == kind
        }

    @property
    def changes(self):
        return self.seen("mutated-value")

    @property
    def leaks(self):
        return self.seen("leaked-state")

    @property
    def advice(self):
        return {fixture: what for fixture, _, what in self.seen("could-be-wider")}


@pytest.fixture
def audit(pytester):
    """Audits a test module. One that leaks, or that needs another plugin, gets its own process."""

    def audit(source, *arguments, apart=False, status=0):
        if source:
            pytester.makepyfile(test_it="import pytest\n" + textwrap.dedent(source))
        report = pytester.path / "audit.json"
        run = pytester.runpytest_subprocess if apart else pytester.runpytest
        result = run(f"--fixturecheck-audit-report={report}", *arguments)
        assert result.ret == status
        assert "the audit itself failed" not in result.stdout.str()
        data = json.loads(report.read_text())
        return Audit(result, {each["name"]: each for each in data["fixtures"]}, data["findings"])

    return audit


@pytest.fixture
def clock(pytester, monkeypatch):
    """The inner run's clock moves only by `clock.spend`, so that no test depends on real time."""
    monkeypatch.setattr(time, "perf_counter", time.perf_counter)
    pytester.makeconftest("import clock")
    pytester.makepyfile(
        clock="""
            import time

            NOW = [0.0]
            time.perf_counter = lambda: NOW[0]

            def spend(seconds): NOW[0] += seconds
        """
    )

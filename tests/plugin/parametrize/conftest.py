import textwrap

import pytest

PRELUDE = """
import os
import pytest
from pytest_fixturecheck import *

def note(*words):
    with open({trace!r}, "a") as file:
        print(os.environ.get("PYTEST_XDIST_WORKER"), "".join(map(str, words)), file=file)

def lifetime(name, value=None):
    note(name, "+")
    yield value
    note(name, "-")

"""


class Suite:
    """One test module, whose `note(...)` calls can be read back after a run."""

    def __init__(self, pytester):
        self.pytester = pytester
        self.trace_file = pytester.path / "trace"

    def write(self, source, name="test_it"):
        prelude = PRELUDE.format(trace=str(self.trace_file))
        self.pytester.makepyfile(**{name: prelude + textwrap.dedent(source)})

    def run(self, *args, plugins=()):
        self.trace_file.write_text("")
        # Other plugins keep state in their modules, which must not be this process's.
        run = self.pytester.runpytest_subprocess if plugins else self.pytester.runpytest
        return run("--strict-markers", *(f"-p{name}" for name in plugins), *args)

    def names(self, *args, plugins=()):
        """The names of the tests that pytest selects."""
        result = self.run("--collect-only", "-q", *args, plugins=plugins)
        assert result.ret == 0
        return [line.partition("::")[2] for line in result.outlines if "::" in line]

    @property
    def traces(self):
        """What each process noted."""
        notes = {}
        for line in self.trace_file.read_text().splitlines():
            process, note = line.split(" ", 1)
            notes.setdefault(process, []).append(note)
        return [" ".join(each) for each in notes.values()]

    @property
    def trace(self):
        assert len(self.traces) <= 1
        return "".join(self.traces)


@pytest.fixture
def suite(pytester, monkeypatch):
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)
    return Suite(pytester)

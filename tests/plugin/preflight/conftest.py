import textwrap

import pytest

PRELUDE = """\
import os, sys, time, pytest
from pytest_fixturecheck import *

PROBING = "FIXTURECHECK_PREFLIGHT" in os.environ

def log(text):
    with open(os.path.join(os.path.dirname(__file__), "log"), "a") as file:
        file.write(f"{'probe ' if PROBING else ''}{text}\\n")

"""


class Project:
    """A suite whose files can `log` what happens. A line from the preflight begins with "probe"."""

    def __init__(self, pytester):
        self.pytester = pytester
        self.path = pytester.path

    def write(self, test_it=None, **others):
        files = {"test_it": test_it, **others} if test_it else others
        self.pytester.makepyfile(
            **{name: PRELUDE + textwrap.dedent(source) for name, source in files.items()}
        )

    def run(self, *args):
        (self.path / "log").write_text("")
        # Other plugins keep state in their modules, which a run in this process would share.
        if any(arg.startswith("-p") for arg in args):
            return self.pytester.runpytest_subprocess(*args, timeout=120)
        return self.pytester.runpytest(*args)

    @property
    def log(self):
        return (self.path / "log").read_text().splitlines()

    @property
    def probes(self):
        return [line.removeprefix("probe ") for line in self.log if line.startswith("probe ")]


@pytest.fixture
def project(pytester):
    return Project(pytester)

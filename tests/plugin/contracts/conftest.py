import textwrap

import pytest

PRELUDE = """\
import pytest
from pytest_fixturecheck import *
"""


@pytest.fixture
def run(pytester):
    """Runs a test module without a preflight, so that each test meets the contract itself."""

    def run(source, *args, subprocess=False):
        pytester.makepyfile(test_it=PRELUDE + textwrap.dedent(source))
        runner = pytester.runpytest_subprocess if subprocess else pytester.runpytest
        return runner("--fixturecheck-no-preflight", *args)

    return run

"""Without the plugin nothing applies a contract, which must not pass in silence."""

import pytest

FIXTURE = """
import pytest
from pytest_fixturecheck import fixturecheck, is_instance_of

@pytest.fixture
@fixturecheck(is_instance_of(int))
def port(): yield "8080"
"""
TEST = "def test_it(port): pass"
WARNING = "*contracts are not checked, because the fixturecheck plugin is not loaded*"


@pytest.fixture(autouse=True)
def unloaded(pytester, monkeypatch):
    monkeypatch.delenv("PYTEST_ADDOPTS")


@pytest.mark.parametrize(
    "files", [{"test_it": FIXTURE + TEST}, {"conftest": FIXTURE, "test_it": TEST}]
)
def test_run_warns(pytester, files):
    pytester.makepyfile(**files)

    result = pytester.runpytest()
    result.assert_outcomes(passed=1, warnings=1)
    result.stdout.fnmatch_lines([WARNING])

    pytester.runpytest("-Werror").stderr.fnmatch_lines([WARNING])


def test_conftest_may_load_the_plugin_after_its_contracts(pytester):
    pytester.makepyfile(
        conftest=FIXTURE + "pytest_plugins = 'pytest_fixturecheck.plugin'", test_it=TEST
    )

    pytester.runpytest_subprocess().assert_outcomes(errors=1, warnings=0)

"""A pytest that has renamed a private name. pytest's own modules keep working here."""

import pytest

RENAME = """
import _pytest.compat, _pytest.skipping, types, sys
for module, name in [(_pytest.compat, "NOTSET"), (_pytest.skipping, "evaluate_xfail_marks")]:
    changed = sys.modules[module.__name__] = types.ModuleType(module.__name__)
    vars(changed).update(vars(module))
    delattr(changed, name)
"""
CHECKED = """
import pytest
from pytest_fixturecheck import *

@pytest.fixture(params=[1, "two"])
@fixturecheck(is_instance_of(int))
def number(request): return request.param

def test_it(number): ...
"""


@pytest.fixture
def run(pytester):
    pytester.makeconftest(RENAME)
    return pytester.runpytest_subprocess


def test_unused_plugin_imports_nothing_private(pytester):
    pytester.makeconftest("""
        import ast, pathlib, sys

        def pytest_sessionfinish(session):
            ours = [m for name, m in sys.modules.items() if name.startswith("pytest_fixturecheck")]
            for module in ours:
                for node in ast.walk(ast.parse(pathlib.Path(module.__file__).read_text())):
                    if isinstance(node, ast.Import | ast.ImportFrom):
                        assert " _pytest" not in ast.unparse(node), module
            assert ours
    """)
    pytester.makepyfile(test_it="def test_it(): ...")

    result = pytester.runpytest_subprocess("-pxdist", "-n1", "test_it.py::test_it")

    assert result.ret == pytest.ExitCode.OK


@pytest.mark.parametrize("args", [[], ["-pxdist", "-n1"]])
def test_tests_run_without_the_preflight(pytester, run, args):
    pytester.makepyfile(CHECKED)

    result = run(*args)

    result.assert_outcomes(passed=1, errors=1)
    result.stdout.fnmatch_lines(
        ["fixturecheck: the preflight cannot work on pytest *: cannot imp*"]
    )


def test_feature_that_is_used_says_so(pytester, run):
    pytester.makepyfile(CHECKED + "@only(number=[1])\ndef test_one(number): ...")

    run().stdout.fnmatch_lines(["E *fixturecheck: only cannot work on pytest *'NOTSET'*"])

"""The package's names, their types, and what importing them costs."""

import subprocess
import sys

import pytest

import pytest_fixturecheck


def test_every_public_name_loads():
    names = {}
    exec("from pytest_fixturecheck import *", names)

    assert names.keys() - {"__builtins__"} == set(pytest_fixturecheck.__all__)
    assert names["ValidationError"].__module__ == "django.core.exceptions"
    assert "fixturecheck" in dir(pytest_fixturecheck)
    with pytest.raises(AttributeError, match="has no attribute 'Validator'"):
        _ = pytest_fixturecheck.Validator


def test_unused_plugin_loads_no_feature(pytester):
    pytester.makepyfile("""
        import sys

        def test_it():
            loaded = {part for name in sys.modules for part in name.split(".")[:2]}
            assert "pytest_fixturecheck" in loaded
            assert not loaded & {"_contracts", "_parametrize", "_preflight", "_tools"}
    """)
    pytester.runpytest_subprocess("-Werror").assert_outcomes(passed=1)


def test_neither_django_nor_typeguard_is_imported_unasked(pytester):
    pytester.makepyfile("""
        import inspect, sys, pytest, pytest_fixturecheck
        from pytest_fixturecheck import DJANGO_AVAILABLE, fixturecheck, is_django_model

        @pytest.fixture
        @fixturecheck
        def value(): ...

        def test_it(value):
            assert DJANGO_AVAILABLE and not is_django_model(value)
            assert inspect.getmembers(pytest_fixturecheck)
            assert not {"django", "typeguard"} & sys.modules.keys()
    """)
    pytester.runpytest_subprocess("-Werror").assert_outcomes(passed=1)


def test_features_work_again_after_pytester_has_unloaded_them(pytester):
    inner = """
        import pytest
        from pytest_fixturecheck import fixturecheck, is_instance_of, lazy_fixture, only

        @pytest.fixture(params=[1, "two", "three"])
        @fixturecheck(is_instance_of(int))
        def number(request): return request.param

        @only(number=[1, "two"])
        @pytest.mark.parametrize("value", [lazy_fixture("number")])
        def test_it(value): assert value == 1
    """
    pytester.makepyfile(f"""
        import pytest

        @pytest.mark.parametrize("attempt", range(2))
        def test_it(pytester, attempt):
            pytester.makepyfile({inner!r})
            pytester.runpytest("-pfixturecheck").assert_outcomes(errors=1, deselected=1)
            pytester.runpytest("-pfixturecheck", "-k1").assert_outcomes(passed=1, deselected=2)
    """)
    pytester.runpytest_subprocess("-p", "pytester").assert_outcomes(passed=2)


TYPED = """
from typing_extensions import assert_type
from pytest_fixturecheck import fixturecheck, is_instance_of, with_required_fields
from pytest_fixturecheck import fixturechek  # type: ignore[attr-defined]

def positive(value: int, is_collection_phase: bool = False) -> None: ...
def parses(text: str) -> complex: return complex(text)
"""


def test_decorator_keeps_the_signature_for_type_checkers(tmp_path):
    pytest.importorskip("mypy")
    decorators = [
        "fixturecheck",
        "fixturecheck()",
        "fixturecheck(positive)",
        "fixturecheck(parses)",
        "fixturecheck(parses, preflight=False)",
        "fixturecheck(lambda value: str(value))",
        "fixturecheck(validator=positive, preflight=False)",
        "fixturecheck(lambda value: value > 0)",
        "fixturecheck(is_instance_of(int | None), expect_validation_error=TypeError)",
        "with_required_fields('real')",
    ]
    fixtures = (
        f"@{decorator}\ndef f{n}(name: str) -> int: return 1\nassert_type(f{n}(name=''), int)\n"
        for n, decorator in enumerate(decorators)
    )
    (tmp_path / "typed.py").write_text(TYPED + "".join(fixtures))

    command = [sys.executable, "-m", "mypy", "--strict", "typed.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert result.returncode == 0, result.stdout

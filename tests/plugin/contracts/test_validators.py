import importlib
import re
import sys
from collections import defaultdict
from types import SimpleNamespace
from typing import Optional

import pytest

import pytest_fixturecheck as fc

CUSTOM = """
from types import SimpleNamespace as Obj
from typing import Literal, Optional

@creates_validator
def is_even(value):
    return value % 2 == 0

@creates_validator
def above(limit):
    def check(value):
        assert value > limit
    return check

@creates_validator
def below(value, limit):
    assert value < limit

@creates_validator
def is_odd(value, is_collection_phase):
    assert value % 2

@creates_validator
def negative():
    return lambda value, is_collection_phase=False: value < 0
"""

# A validator, a value that it accepts, and one that it rejects.
CASES = [
    ("is_instance_of(int)", "1", "'1'"),
    ("is_instance_of((int, str))", "'1'", "None"),
    ("is_instance_of(int | None)", "None", "1.0"),
    ("has_required_fields('a')", "Obj(a=0)", "Obj(a=None)"),
    ("has_required_fields('items')", "{'items': 0}", "{}"),
    ("has_required_fields('a')", "Obj(a=0)", "lambda: 0"),
    ("has_required_methods('append')", "[]", "Obj(append=1)"),
    ("has_property_values(a=1)", "Obj(a=1)", "Obj(a=2)"),
    ("check_property_values(a=1)", "{'a': 1}", "{'a': 2}"),
    ("property_values_validator({'a b': 1})", "{'a b': 1}", "{}"),
    ("nested_property_validator(a__b=1)", "Obj(a={'b': 1})", "{'a': Obj(b=2)}"),
    ("type_check_properties(x=1, x__type=int | None)", "Obj(x=1)", "Obj(x=1.0)"),
    ("type_check_properties(x__type=Optional[list[int]])", "Obj(x=[1])", "Obj(x=[1, ''])"),
    ("combines_validators(is_instance_of(int), is_even, lambda v: v > 0)", "2", "-2"),
    ("simple_validator(lambda value: value == 1)", "1", "2"),
    ("is_even", "2", "1"),
    ("is_even()", "2", "1"),
    ("is_odd", "1", "2"),
    ("above(1)", "2", "1"),
    ("below(limit=2)", "1", "2"),
    ("below(2)", "1", "2"),
    ("negative", "-1", "1"),
    ("conforms_to(list[int])", "[1, 2]", "[1, 2, '3']"),
    ("conforms_to(Literal['a'] | None)", "None", "'b'"),
]
SHORTHANDS = [
    ("with_property_values(a=1)", "Obj(a=1)", "Obj(a=2)"),
    ("with_nested_properties(a__b=1)", "Obj(a=Obj(b=1))", "Obj(a=None)"),
    ("with_type_checks(a__type=int)", "Obj(a=1)", "Obj(a='1')"),
    ("with_required_fields('a')", "Obj(a=1)", "Obj()"),
    ("with_required_methods('upper')", "''", "1"),
]


@pytest.mark.parametrize(
    ("decorator", "valid", "invalid"),
    [(f"fixturecheck({validator})", *values) for validator, *values in CASES]
    + SHORTHANDS
    + [(f"fixturecheck.{shorthand}", *values) for shorthand, *values in SHORTHANDS],
)
def test_accepts_and_rejects(run, decorator, valid, invalid):
    source = f"""{CUSTOM}
@pytest.fixture(params=[{valid}, {invalid}], ids=["valid", "invalid"])
@{decorator}
def value(request):
    return request.param

def test_it(value): ...
"""
    result = run(source)

    result.assert_outcomes(passed=1, errors=1)
    result.stdout.fnmatch_lines(["ERROR *invalid* - *fixture 'value'*"])
    result.stdout.no_fnmatch_line("*MisuseError*")


@pytest.mark.parametrize(
    ("validator", "error", "message"),
    [
        (fc.is_instance_of(int), TypeError, "Expected instance of int, got SimpleNamespace"),
        (fc.is_instance_of((int, str)), TypeError, "Expected instance of one of (int, str), got"),
        (fc.has_required_fields("x"), AttributeError, "Required field 'x' missing from Simple"),
        (fc.has_required_fields("none"), ValueError, "Required field 'none' is None in Simple"),
        (fc.has_required_methods("x"), AttributeError, "Required method 'x' missing from Simple"),
        (fc.has_required_methods("one"), TypeError, "'one' is not callable in SimpleNamespace"),
        (fc.has_property_values(x=1), AttributeError, "Property 'x' missing from SimpleNamespace"),
        (fc.check_property_values(one=2), ValueError, "Expected one=2, got 1"),
        (fc.check_property_values(one="1"), ValueError, "Expected one='1', got 1"),
        (fc.nested_property_validator(one__x=1), AttributeError, "from object at path 'one'"),
        (fc.nested_property_validator(one__real=2), ValueError, "Expected one__real=2, got 1"),
        (fc.type_check_properties(one__type=str), TypeError, "one to be of type str, got int"),
        (fc.type_check_properties(one__type=Optional[str]), TypeError, "one to be one of types"),  # noqa: UP045
        (fc.conforms_to(list[int]), TypeError, "Expected list[int], but"),
    ],
)
def test_direct_call(validator, error, message):
    value = SimpleNamespace(one=1, none=None)

    with pytest.raises(error, match=re.escape(message)):
        validator(value)
    assert validator(value, True) is None


def test_direct_call_of_a_created_validator():
    @fc.creates_validator
    def is_even(value):
        if value % 2:
            raise ValueError("odd")

    for call in (is_even, is_even(), lambda value: is_even(value, False)):
        call(2)
        with pytest.raises(ValueError, match="odd"):
            call(1)


def test_factory_that_returns_no_check_is_an_error():
    @fc.creates_validator
    def above(limit):
        def check(value): ...

    with pytest.raises(TypeError, match="must return its check"):
        fc.fixturecheck(above(1))


def test_factory_without_its_arguments_is_an_error():
    @fc.creates_validator
    def above(limit):
        return lambda value: value > limit

    with pytest.raises(TypeError, match="too few arguments"):
        above()(1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: fc.is_instance_of("int"),
        lambda: fc.is_instance_of(list[int]),
        lambda: fc.has_required_fields(["a", "b"]),
        lambda: fc.property_values_validator(["a"]),
        lambda: fc.type_check_properties(a__type=5),
        lambda: fc.conforms_to([int]),
        lambda: fc.combines_validators(None),
    ],
)
def test_bad_arguments_fail_when_the_validator_is_made(make):
    with pytest.raises(TypeError):
        make()


def test_arguments_and_values_are_left_as_they_were():
    expected = {"a": 1, "strict": False}
    value = defaultdict(int)

    with pytest.warns(UserWarning, match="'a' missing") as caught:
        fc.property_values_validator(expected)(value)

    assert (expected, value) == ({"a": 1, "strict": False}, {})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "validator",
    [
        "has_property_values(a=2, strict=False)",
        "check_property_values(a=2, strict=False)",
        "nested_property_validator(a__real=2, strict=False)",
        "type_check_properties(a__type=str, strict=False)",
    ],
)
def test_lenient_validator_warns_at_the_fixture(run, validator):
    result = run(f"""
        @pytest.fixture
        @fixturecheck({validator})
        def value():
            return {{"a": 1}}

        def test_it(value): ...
    """)
    result.assert_outcomes(passed=1, warnings=1)
    result.stdout.fnmatch_lines(["*test_it.py:6: FixtureCheckWarning: Expected a*"])


@pytest.mark.parametrize(
    ("annotation", "verb", "valid", "invalid"),
    [
        ("list[int]", "return", "[1]", "[1, '']"),
        ("'dict[str, int] | None'", "return", "None", "{'a': ''}"),
        ("None", "return", "None", "0"),
        ("Iterator[int]", "yield", "1", "iter([1])"),
        ("Generator[int, None, None]", "yield", "1", "''"),
        ("Iterator[int]", "return", "iter([1])", "1"),
    ],
)
def test_matches_annotation(run, annotation, verb, valid, invalid):
    result = run(f"""
        from collections.abc import Generator, Iterator

        @pytest.fixture(params=[{valid}, {invalid}], ids=["valid", "invalid"])
        @fixturecheck(matches_annotation())
        def value(request: "OnlyForTypeCheckers") -> {annotation}:
            {verb} request.param

        def test_it(value): ...
    """)
    result.assert_outcomes(passed=1, errors=1)
    result.stdout.fnmatch_lines(["ERROR *invalid*TypeError: Expected*"])


def test_matches_annotation_of_an_async_generator(run):
    source = """
        from typing import AsyncIterator

        @pytest.fixture(params=[1, ""])
        @fixturecheck(matches_annotation)
        async def value(request) -> AsyncIterator[int]:
            yield request.param

        async def test_it(value): ...
    """
    result = run(source, "-pasyncio", "--asyncio-mode=auto", subprocess=True)

    result.assert_outcomes(passed=1, errors=1)


@pytest.mark.parametrize(
    ("annotation", "message"),
    [("", "*has no return annotation*"), (" -> 'Nowhere'", "*Cannot resolve*Nowhere*")],
)
def test_unusable_annotation(run, annotation, message):
    result = run(f"""
        @pytest.fixture
        @fixturecheck(matches_annotation())
        def value(){annotation}: ...

        def test_it(value): ...
    """)
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines([message])


def test_missing_typeguard_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "typeguard", None)

    with pytest.raises(ImportError, match=re.escape("fixturecheck[types]")):
        fc.conforms_to(int)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("validators", "has_required_fields"),
        ("validators_advanced", "with_type_checks"),
        ("validators_fix", "check_property_values"),
        ("django_validators", "ValidationError"),
        ("django", "validate_model_fields"),
        ("utils", "creates_validator"),
        ("decorator", "fixturecheck"),
    ],
)
def test_old_module_paths(module, name):
    old = importlib.import_module(f"pytest_fixturecheck.{module}")

    assert getattr(old, name) is getattr(fc, name)


def test_validators_module_is_an_attribute_of_the_decorator():
    assert fc.fixturecheck.validators.is_instance_of is fc.is_instance_of

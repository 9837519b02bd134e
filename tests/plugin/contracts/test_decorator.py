import inspect

import pytest

from pytest_fixturecheck import fixturecheck, is_instance_of, with_property_values

FORMS = [
    "@fixturecheck(is_instance_of(int))",
    "@fixturecheck(validator=is_instance_of(int))",
    "@fixturecheck(is_int)",
    "@fixturecheck(validator=is_int)",
    "@fixturecheck(lambda value: isinstance(value, int))",
    "@fixturecheck(lambda value, kind=int: isinstance(value, kind))",
    "@fixturecheck(lambda value, collecting: collecting or isinstance(value, int))",
    "@fixturecheck(functools.partial(is_kind, kind=int))",
    "@fixturecheck(Checker())",
    "@fixturecheck(Checker().__call__)",
    "@fixturecheck\n@fixturecheck(is_int)",
    "@fixturecheck(is_int)\n@fixturecheck",
    "@fixturecheck(is_int)\n@fixturecheck(lambda value: True)",
    "@fixturecheck(lambda value: True)\n@fixturecheck()\n@fixturecheck(is_int)",
]
VALIDATORS = """
import functools

def is_int(value):
    assert isinstance(value, int)

def is_kind(value, kind):
    return isinstance(value, kind)

class Checker:
    def __call__(self, value):
        return isinstance(value, int)
"""


@pytest.mark.parametrize("order", ["{fixture}\n{check}", "{check}\n{fixture}"])
@pytest.mark.parametrize("verb", ["return", "yield"])
def test_every_form_validates_every_parameter(run, order, verb):
    fixture = "@pytest.fixture(params=[1, 'two', None])"
    source = VALIDATORS + "".join(
        f"\n{order.format(fixture=fixture, check=form)}\n"
        f"def value_{n}(request):\n    {verb} request.param\n"
        f"def test_{n}(value_{n}):\n    assert value_{n} == 1\n"
        for n, form in enumerate(FORMS)
    )

    run(source).assert_outcomes(passed=len(FORMS), errors=2 * len(FORMS))


def test_bare_form_keeps_any_arguments(run):
    result = run("""
        from unittest import mock

        @pytest.fixture
        @fixturecheck
        def none():
            return 1

        @pytest.fixture
        @fixturecheck
        def one(none):
            return lambda: none

        @fixturecheck
        @pytest.fixture
        def two(none, one):
            return none + one()

        @pytest.fixture(name="three")
        @fixturecheck
        def _three(one, two):
            yield one() + two

        @pytest.fixture
        @mock.patch("os.getcwd", autospec=True, return_value="here")
        @fixturecheck
        def patched(getcwd):
            return getcwd()

        def test_it(three, patched):
            assert (three, patched) == (3, "here")
    """)
    result.assert_outcomes(passed=1)


def test_methods(run):
    result = run("""
        class TestIt:
            @pytest.fixture
            @fixturecheck
            def bare(self):
                return self

            @fixturecheck(is_instance_of(str))
            @pytest.fixture
            def above(self):
                yield self

            @pytest.fixture
            @fixturecheck(lambda value: value == 2)
            def below(self, bare):
                return 1

            def test_bare(self, bare):
                assert bare is self

            def test_above(self, above): ...
            def test_below(self, below): ...
    """)
    result.assert_outcomes(passed=1, errors=2)


@pytest.mark.parametrize(
    ("args", "decorator", "mark"),
    [
        (["-pasyncio"], "pytest_asyncio.fixture", "asyncio"),
        (["-pasyncio", "--asyncio-mode=auto"], "pytest.fixture", "asyncio"),
        (["-panyio"], "pytest.fixture", "anyio"),
    ],
)
def test_async_fixtures(run, args, decorator, mark):
    source = f"""
        import pytest_asyncio
        pytestmark = pytest.mark.{mark}
        closed = []

        @pytest.fixture
        def anyio_backend():
            return "asyncio"

        @{decorator}(params=[1, "two"])
        @fixturecheck(is_instance_of(int))
        async def returned(request):
            return request.param

        @fixturecheck(lambda value: value == 1)
        @{decorator}(params=[1, "two"])
        async def yielded(request):
            yield request.param
            closed.append(request.param)

        @{decorator}
        @fixturecheck
        async def bare():
            yield 1

        async def test_returned(returned, bare):
            assert returned == bare

        async def test_yielded(yielded):
            assert yielded == 1

        def test_teardown():
            assert closed == [1, "two"]
    """
    run(source, *args, subprocess=True).assert_outcomes(passed=3, errors=2)


@pytest.mark.parametrize("scope", ["class", "module", "package", "session"])
def test_invalid_cached_value_reaches_no_test_and_is_torn_down(run, scope):
    result = run(
        f"""
        @pytest.fixture(scope="{scope}")
        @fixturecheck(is_instance_of(int))
        def wide():
            print("\\nbuilt")
            yield "text"
            print("\\ntorn down")

        class TestIt:
            def test_first(self, wide): ...
            def test_second(self, wide): ...
        """,
        "-s",
    )
    result.assert_outcomes(errors=2)
    assert (result.outlines.count("built"), result.outlines.count("torn down")) == (1, 1)


def test_report_of_a_built_in_validator(run):
    result = run("""
        @pytest.fixture
        @fixturecheck(is_instance_of(int))
        def count():
            return "three"

        def test_it(count): ...
    """)
    result.stdout.fnmatch_lines(
        [
            "*ERROR at setup of test_it*",
            "fixture 'count' (test_it.py:6) failed is_instance_of(int): "
            "TypeError: Expected instance of int, got str",
            "value: 'three'",
            "*short test summary*",
        ],
        consecutive=True,
    )


def test_report_shows_the_validators_frames_and_none_of_ours(run):
    result = run("""
        def positive(value):
            assert value > 0

        @pytest.fixture
        @fixturecheck(combines_validators(is_instance_of(int), positive))
        def count():
            return -1

        @pytest.fixture
        @fixturecheck
        def broken():
            raise OSError

        def test_count(count): ...
        def test_broken(broken): ...
    """)
    result.stdout.fnmatch_lines([">*assert value > 0", "E*fixture 'count'*assert -1 > 0"])
    result.stdout.no_fnmatch_line("*pytest_fixturecheck*")


def test_two_argument_validator_sees_the_function_once_during_collection(run):
    result = run("""
        calls = []

        def record(obj, is_collection_phase=False):
            calls.append((getattr(obj, "__name__", obj), is_collection_phase))

        @pytest.fixture
        @fixturecheck(record)
        def number():
            return 1

        def test_before():
            assert calls == [("number", True)]

        def test_after(number):
            assert calls == [("number", True), (1, False)]
    """)
    result.assert_outcomes(passed=2)


def test_failure_during_collection_fails_the_fixture(run):
    result = run("""
        @pytest.fixture
        @fixturecheck(lambda obj, collecting: not collecting or obj.__doc__ is not None)
        def undocumented(): ...

        def test_it(undocumented): ...
        def test_other(): ...
    """)
    result.assert_outcomes(passed=1, errors=1)
    result.stdout.fnmatch_lines(["*'undocumented'*during collection*"])


@pytest.mark.parametrize(
    ("expected", "value", "complaint"),
    [
        ("True", "'text'", None),
        ("TypeError", "'text'", None),
        ("True", "1", "*Expected a validation error, but the value passed"),
        ("TypeError", "1", "*Expected a validation error, but the value passed"),
        ("KeyError", "'text'", "expected error: KeyError"),
        ("True", "1 / 0", "*ZeroDivisionError*"),
    ],
)
def test_expected_validation_error(run, expected, value, complaint):
    result = run(f"""
        @pytest.fixture
        @fixturecheck(is_instance_of(int), expect_validation_error={expected})
        def value():
            return {value}

        def test_it(value): ...
    """)
    if complaint is None:
        result.assert_outcomes(passed=1)
    else:
        result.assert_outcomes(errors=1)
        result.stdout.fnmatch_lines([complaint])


def test_validator_may_skip_or_fail_as_a_test_does(run):
    result = run("""
        @pytest.fixture(scope="module", params=[pytest.skip, pytest.fail])
        @fixturecheck(lambda stop: stop("no"))
        def value(request):
            return request.param

        def test_first(value): ...
        def test_second(value): ...
    """)
    result.assert_outcomes(skipped=2, errors=2)


def test_fixtures_made_from_one_function_keep_their_own_contracts(run):
    result = run("""
        def make():
            yield 1

        as_int = pytest.fixture(fixturecheck(is_instance_of(int))(make), name="as_int")
        as_str = fixturecheck(is_instance_of(str))(pytest.fixture(make, name="as_str"))
        plain = pytest.fixture(make, name="plain")

        def test_valid(as_int, plain): ...
        def test_invalid(as_str): ...
    """)
    result.assert_outcomes(passed=1, errors=1)


@pytest.mark.parametrize(
    "source",
    [
        "@fixturecheck\ndef helper(): ...",
        "@fixturecheck(is_instance_of(int))\ndef helper():\n    yield",
        "class TestIt:\n    @fixturecheck()\n    def test_helper(self): ...",
    ],
)
def test_function_that_is_no_fixture(run, source):
    result = run(source + "\ndef test_it(): ...")

    assert result.ret == pytest.ExitCode.INTERRUPTED
    result.stdout.fnmatch_lines(["test_it.py:*helper` has @fixturecheck, but is not a fixture."])


def test_fixtures_that_pytest_does_not_collect_are_no_error(run):
    result = run("""
        class Mixin:
            @pytest.fixture
            @fixturecheck
            def unused(self): ...

        @fixturecheck
        def make(): ...

        class TestIt:
            made = pytest.fixture(lambda self: None)

            def test_it(self): ...

        made = pytest.fixture(make)
    """)
    result.assert_outcomes(passed=1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("@fixturecheck(42)\ndef f(): ...", "42 is not a validator"),
        ("@fixturecheck(validator='x')\ndef f(): ...", "'x' is not a validator"),
        ("@fixturecheck(dict)\ndef f(): ...", "Use is_instance_of(dict)"),
        ("@fixturecheck(lambda: 1)\ndef f(): ...", "it must take (value)"),
        ("@fixturecheck(lambda a, b, c: 1)\ndef f(): ...", "it must take (value)"),
        ("@fixturecheck(has_required_fields)\ndef f(): ...", "Call it"),
        ("async def v(x): ...\n@fixturecheck(v)\ndef f(): ...", "neither async nor a generator"),
        ("@fixturecheck(bool, bool)\ndef f(): ...", "takes one validator"),
        ("@fixturecheck(expect_validation_error='x')\ndef f(): ...", "or an exception type"),
        ("@with_required_fields\ndef f(): ...", "Expected names"),
        ("@fixturecheck()\nclass C: ...", "C is not one"),
        ("@fixturecheck(lambda value: True)\nclass C: ...", "C is not one"),
    ],
)
def test_misuse_is_an_error_of_collection(run, source, message):
    result = run(source)

    assert result.ret == pytest.ExitCode.INTERRUPTED
    assert message in result.stdout.str()


def test_validator_that_checks_nothing_is_no_expected_failure(run):
    result = run("""
        @pytest.fixture
        @fixturecheck(lambda value: is_instance_of(int), expect_validation_error=True)
        def value(): ...

        def test_it(value): ...
    """)
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*returned the validator is_instance_of(int) instead of calling*"])


def test_direct_call_is_validated():
    @with_property_values(real=1)
    def number(value):
        return value

    assert number(1) == 1
    with pytest.raises(ValueError, match="Expected real=1, got 2"):
        number(2)


def test_signature_and_kind_are_kept():
    def original(first: int, *, second: str = "") -> None:
        """Doc."""
        yield

    checked = fixturecheck(is_instance_of(int))(original)

    assert inspect.signature(checked) == inspect.signature(original)
    assert inspect.isgeneratorfunction(checked)
    assert (checked.__name__, checked.__doc__) == ("original", "Doc.")

import re
import textwrap

import pytest

ON = "-ofixturecheck-stack-teardown=true"
PRELUDE = """
import pytest

def traced(name, scope, **options):
    def function(request):
        print(f"<{name}+>")
        value = {"open": True}
        yield value
        value["open"] = False
        print(f"<{name}->")
    return pytest.fixture(function, name=name, scope=scope, **options)

m = traced("m", "module", params=[1, 2])
c = traced("c", "class")
n = traced("n", "module")
s = traced("s", "session")
"""


@pytest.fixture
def trace(pytester):
    def run(source, *args, errors=0):
        pytester.makepyfile(PRELUDE + textwrap.dedent(source))
        result = pytester.runpytest("-s", "--tb=no", *args)
        assert result.parseoutcomes().get("errors", 0) == errors
        assert "failed" not in result.parseoutcomes()
        return " ".join(re.findall(r"<(\w[+-])>", result.stdout.str()))

    return run


def test_a_class_fixture_no_longer_outlives_a_module_parameter(trace):
    source = """
        class TestIt:
            def test_it(self, m, c): pass
    """
    assert trace(source).startswith("m+ c+ m- m+")
    assert trace(source, ON) == "m+ c+ c- m- m+ c+ c- m-"


def test_earlier_and_wider_fixtures_stay(trace):
    source = """
        def test_it(n, m, request): request.getfixturevalue("s")
    """
    assert trace(source, ON) == "n+ m+ s+ m- m+ m- n- s-"


def test_the_next_test_gets_no_closed_value(trace):
    source = """
        @pytest.mark.parametrize("m", [1], indirect=True)
        def test_first(m, n): pass

        @pytest.mark.parametrize("m", [2], indirect=True)
        def test_second(n, m): assert n["open"]
    """
    assert trace(source, ON) == "m+ n+ n- m- n+ m+ m- n-"


def test_nothing_is_torn_down_without_a_change(trace):
    source = """
        @pytest.mark.parametrize("m", [1], indirect=True)
        def test_first(m, n): pass

        def test_between(n): pass

        @pytest.mark.parametrize("m", [1], indirect=True)
        def test_last(m, n): pass
    """
    assert trace(source, ON) == "m+ n+ n- m-"


def test_gaining_a_parameter_is_a_change(trace):
    source = """
        class TestIt:
            def test_plain(self, n, c): pass

            @pytest.mark.parametrize("n", [1], indirect=True)
            def test_parametrized(self, n): pass
    """
    assert trace(source, ON) == "n+ c+ c- n- n+ n-"


def test_a_teardown_error_stops_neither_the_unwinding_nor_the_next_test(trace):
    source = """
        @pytest.fixture(scope="module")
        def broken():
            yield
            raise OSError

        def test_it(m, n, broken): pass
    """
    assert trace(source, ON, errors=2) == "m+ n+ n- m- m+ n+ n- m-"

"""The preflight with fixtures that parameters choose, group or stream."""

import pytest


@pytest.mark.parametrize(
    ("prelude", "args"),
    [("", []), ("from pytest_lazy_fixtures import lf as lazy_fixture", ["-ppytest_lazyfixture"])],
)
def test_lazy_fixtures(project, prelude, args):
    project.write(f"""
        {prelude}

        @pytest.fixture
        @fixturecheck
        def healthy(): ...

        @pytest.fixture(params=[1, "two"])
        @fixturecheck(is_instance_of(int))
        def number(request):
            return request.param

        @pytest.fixture
        @fixturecheck
        def broken():
            raise OSError

        @pytest.fixture(params=[lazy_fixture("healthy"), lazy_fixture("broken")])
        def either(request): ...

        @pytest.mark.parametrize("value", [0, lazy_fixture("healthy"), [lazy_fixture("number")]])
        def test_argument(value): ...

        def test_parameter(either): ...
    """)

    result = project.run(*args)

    result.assert_outcomes(errors=2)
    result.stdout.fnmatch_lines(["ERROR test_it.py::number[[]two]*", "ERROR test_it.py::broken*"])


def test_group_fixture(project):
    project.write("""
        @group_fixture
        @fixturecheck
        def rig():
            log("up")
            yield
            log("down")

        @pytest.fixture(params=[1, 2])
        def value(): ...

        def test_it(rig, value): ...
    """)

    project.run("--fixturecheck").assert_outcomes(passed=2)
    assert project.log == ["probe up", "probe down", "up", "down"]


def test_stream_is_not_drawn(project):
    project.write("""
        def cases():
            log("drawn")
            yield from range(3)

        @pytest.fixture
        def shared():
            log("shared")

        @pytest.fixture
        def doubled(number):
            return number * 2

        @stream("number", cases)
        def test_it(number, doubled, shared): ...
    """)

    project.run("--fixturecheck-only").assert_outcomes(passed=1)
    assert project.log == ["probe shared"]

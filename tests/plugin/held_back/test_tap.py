import pytest

pytest.importorskip("pytest_tap")

SUITE = """
import pytest

@pytest.fixture
def healthy(): ...

@pytest.fixture(params=["up", "down"])
def database(request):
    assert request.param == "up"

@pytest.mark.parametrize("n", range(3))
def test_it(healthy, database, n): ...
"""


def without_diagnostics(lines):
    return [line for line in lines if line and not line.startswith(("#", "TAP version"))]


def test_broken_fixture_is_one_entry(pytester):
    pytester.makepyfile(test_it=SUITE)

    result = pytester.runpytest_subprocess("-ptap", "--tap", "--fixturecheck")

    assert result.ret == pytest.ExitCode.TESTS_FAILED
    assert without_diagnostics(result.outlines) == ["not ok 1 test_it.py::database[down]", "1..1"]
    result.stdout.fnmatch_lines(["# *blocks 3 tests*"])


@pytest.mark.parametrize("args", [[], ["-pxdist", "-n2"]])
def test_each_instance_is_an_entry(pytester, args):
    pytester.makepyfile(test_it=SUITE)

    pytester.runpytest_subprocess("-ptap", "--tap-combined", "--fixturecheck-only", *args)

    lines = without_diagnostics((pytester.path / "testresults.tap").read_text().splitlines())
    assert sorted(lines) == [
        "1..3",
        "not ok 2 test_it.py::database[down]",
        "ok 1 test_it.py::healthy",
        "ok 3 test_it.py::database[up]",
    ]


def test_passing_probes_leave_no_entry(pytester):
    pytester.makepyfile(test_it=SUITE)

    result = pytester.runpytest_subprocess("-ptap", "--tap", "--fixturecheck", "-k", "up")

    assert [line.split()[0] for line in without_diagnostics(result.outlines)] == [
        "1..3",
        *["ok"] * 3,
    ]

from xml.etree import ElementTree

import pytest

ON = "-ofixturecheck-unittest-errors=true"
BROKEN = "raise OSError('broken')"


def write(pytester, *methods, base="TestCase", body="pass"):
    lines = ["import unittest, pytest", f"class TestIt(unittest.{base}):", *methods]
    prefix = "async " if base != "TestCase" else ""
    source = "\n".join(lines[:2] + [f"    {line}" for line in lines[2:]])
    pytester.makepyfile(f"{source}\n    {prefix}def test_it(self): {body}")


@pytest.mark.parametrize(
    ("base", "method", "phase"),
    [
        ("TestCase", f"def setUp(self): {BROKEN}", "setup"),
        ("TestCase", "def setUp(self): self.assertEqual(1, 2)", "setup"),
        ("TestCase", f"def tearDown(self): {BROKEN}", "teardown"),
        ("TestCase", "def setUp(self): self.addCleanup(int, 'x')", "teardown"),
        ("IsolatedAsyncioTestCase", f"async def asyncSetUp(self): {BROKEN}", "setup"),
        ("IsolatedAsyncioTestCase", f"async def asyncTearDown(self): {BROKEN}", "teardown"),
        (
            "IsolatedAsyncioTestCase",
            "def setUp(self): self.addAsyncCleanup(__import__('asyncio').sleep, 'x')",
            "teardown",
        ),
    ],
)
def test_a_fault_around_the_body_is_an_error(pytester, base, method, phase):
    write(pytester, method, base=base)
    pytester.runpytest().assert_outcomes(failed=1)

    result = pytester.runpytest(ON, "--junitxml=out.xml")
    result.assert_outcomes(errors=1, passed=int(phase == "teardown"))
    result.stdout.fnmatch_lines([f"*ERROR at {phase} of TestIt.test_it*"])
    assert result.ret == pytest.ExitCode.TESTS_FAILED
    (case,) = ElementTree.parse(pytester.path / "out.xml").iter("testcase")
    assert [child.tag for child in case] == ["error"]


def test_the_body_still_fails_also_when_it_calls_set_up(pytester):
    write(pytester, "def setUp(self, n=1): 1 / n", body="self.setUp(0)")
    pytester.runpytest(ON).assert_outcomes(failed=1)


def test_no_exception_is_lost(pytester):
    write(
        pytester,
        "def setUp(self): self.addCleanup(int, 'in a clean-up')",
        "def tearDown(self): raise OSError('in tearDown')",
        "@pytest.fixture(autouse=True)",
        "def other(self): yield; raise KeyError('in a fixture')",
        body="raise TypeError('in the body')",
    )
    result = pytester.runpytest(ON)
    result.assert_outcomes(failed=1, errors=1)
    result.stdout.fnmatch_lines(
        ["*OSError: in tearDown", "*ValueError*in a clean-up*", "*KeyError*", "E*TypeError*"]
    )


@pytest.mark.parametrize("skip", ["self.skipTest('no')", "pytest.skip('no')"])
def test_a_skip_in_set_up_stays_a_skip(pytester, skip):
    write(pytester, f"def setUp(self): {skip}")
    pytester.runpytest(ON).assert_outcomes(skipped=1)


def test_with_xdist(pytester):
    write(pytester, f"def setUp(self): self.addCleanup(int, 'x'); {BROKEN}")
    pytester.runpytest_subprocess(ON, "-pxdist", "-n1").assert_outcomes(errors=2)


def test_a_bad_value_is_a_usage_error(pytester):
    result = pytester.runpytest("-ofixturecheck-unittest-errors=maybe")
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines(["*fixturecheck-unittest-errors*maybe*"])

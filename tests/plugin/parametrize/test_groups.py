import re

import pytest

from pytest_fixturecheck import group_fixture

RIG = """
    @group_fixture({options})
    def rig():
        yield from lifetime("")

    @pytest.mark.parametrize("x", "ab")
    def test_one(rig, x): note(x)
"""
SECOND = """
    class TestTwo:
        @pytest.mark.parametrize("x", "cd")
        def test_two(self, rig, x): note(x)

        @pytest.mark.parametrize("x", "ef")
        def test_three(self, rig, x): note(x)
"""


def test_once_for_the_cases_of_each_function(suite):
    suite.write(RIG.format(options="") + SECOND)
    suite.run("-Werror").assert_outcomes(passed=6)
    assert suite.trace == "+ a b - + c d - + e f -"


@pytest.mark.parametrize(
    ("options", "args", "trace"),
    [
        ("", ["--count=2"], "+ a a b b -"),
        ("by='repeat'", ["--count=2"], "+ a b - + a b -"),
        ("by='repeat'", ["--count=2", "--repeat-scope=session"], "+ a b - + a b -"),
        ("by='repeat'", [], "+ a b -"),
    ],
)
def test_with_pytest_repeat(suite, options, args, trace):
    suite.write(RIG.format(options=options))
    assert suite.run(*args, plugins=["repeat"]).ret == 0
    assert suite.trace == trace


@pytest.mark.parametrize("seed", [1, 2])
def test_groups_stay_together_under_pytest_randomly(suite, seed):
    suite.write(RIG.format(options="by='repeat'") + SECOND)
    result = suite.run(f"--randomly-seed={seed}", "--count=3", plugins=["randomly", "repeat"])
    result.assert_outcomes(passed=18)
    groups = ["".join(sorted(group.split())) for group in re.findall(r"\+(.*?)-", suite.trace)]
    assert sorted(groups) == ["ab"] * 3 + ["cd"] * 3 + ["ef"] * 3


def test_once_per_worker_under_xdist(suite):
    suite.write(RIG.format(options="").replace('"ab"', '"a" * 12'))
    suite.run("-n2", plugins=["xdist"]).assert_outcomes(passed=12)
    assert len(suite.traces) == 2
    assert all(re.fullmatch(r"\+( a)+ -", trace) for trace in suite.traces)


def test_it_lies_between_the_class_and_the_function(suite):
    suite.write("""
        @pytest.fixture(autouse=True)
        def each(): yield from lifetime("f")

        @pytest.fixture(scope="class")
        def wide(): yield from lifetime("c")

        class TestIt:
            @group_fixture
            def base(self, wide): yield from lifetime("b")

            @group_fixture(name="rig")
            def make_rig(self, base): yield from lifetime("g")

            @pytest.mark.parametrize("x", "12")
            def test_it(self, rig, x): pass
    """)
    suite.run("-Werror").assert_outcomes(passed=2)
    assert suite.trace == "c+ b+ g+ f+ f- f+ f- g- b- c-"


def test_a_class_fixture_outside_a_class_lasts_for_the_group(suite):
    suite.write("""
        @pytest.fixture(scope="class")
        def wide(): yield from lifetime("c")

        @group_fixture
        def rig(wide): yield from lifetime("g")

        @pytest.mark.parametrize("x", "12")
        def test_it(request, x):
            request.getfixturevalue("rig")
            note(x)
    """)
    suite.run().assert_outcomes(passed=2)
    assert suite.trace == "c+ g+ 1 2 g- c-"


def test_once_for_each_of_its_parameter_values(suite):
    suite.write("""
        @group_fixture(params=[[1], [2]])
        def rig(request): yield from lifetime(request.param[0])

        def pytest_generate_tests(metafunc):
            metafunc.parametrize("x", "ab")

        def test_it(x, rig): note(x)
    """)
    suite.run().assert_outcomes(passed=4)
    assert suite.trace == "1+ a b 1- 2+ a b 2-"


def test_a_wide_parameter_does_not_split_the_group(suite):
    suite.write("""
        @pytest.fixture(scope="module", params="ab")
        def wide(request): return request.param

        @group_fixture
        def rig(): yield from lifetime("")

        def test_one(wide, rig): note(wide)
        def test_two(wide, rig): note(wide.upper())
    """)
    suite.run().assert_outcomes(passed=4)
    assert suite.trace == "+ a b - + A B -"


@pytest.mark.parametrize(
    ("cases", "args", "trace"),
    [
        ("'a', 'fail', 'b'", [], "+ a fail b - next"),
        ("'a', 'fail', 'b'", ["-x"], "+ a fail -"),
        ("'a', 'interrupt', 'b'", [], "+ a interrupt -"),
        ("'a', SKIP, 'b', SKIP", [], "+ a b - next"),
        ("'a', 'b'", ["-k", "not [b]"], "+ a - next"),
    ],
)
def test_it_is_torn_down_however_the_group_ends(suite, cases, args, trace):
    suite.write(f"""
        SKIP = pytest.param("skip", marks=pytest.mark.skip)

        @group_fixture
        def rig(): yield from lifetime("")

        @pytest.mark.parametrize("x", [{cases}])
        def test_it(rig, x):
            note(x)
            if x == "interrupt":
                pytest.exit("stop")
            assert x != "fail"

        def test_next(): note("next")
    """)
    suite.run(*args)
    assert suite.trace == trace


def test_with_pytest_rerunfailures(suite):
    suite.write(RIG.format(options="").replace("note(x)", "note(x); assert x == 'b'"))
    suite.run("--reruns=1", plugins=["rerunfailures"]).assert_outcomes(passed=1, failed=1)
    assert suite.trace == "+ a a b -"


def test_its_errors_are_reported(suite):
    suite.write("""
        @group_fixture
        def no_start():
            note("tried")
            raise OSError

        @group_fixture
        def no_stop():
            yield
            raise OSError

        @pytest.mark.parametrize("x", "ab")
        def test_start(no_start, x): pass

        @pytest.mark.parametrize("x", "ab")
        def test_stop(no_stop, x): pass
    """)
    result = suite.run()
    result.assert_outcomes(passed=2, errors=3)
    result.stdout.fnmatch_lines(["*ERROR at teardown of test_stop?b?*"])
    assert suite.trace == "tried"


@pytest.mark.parametrize(
    ("plugin", "decorator"),
    [("anyio", ""), ("asyncio", "@__import__('pytest_asyncio').fixture")],
)
def test_async(suite, plugin, decorator):
    suite.write(f"""
        import asyncio

        @pytest.fixture(scope="module")
        def anyio_backend(): return "asyncio"

        @group_fixture
        {decorator}
        async def rig():
            note("+")
            yield asyncio.get_running_loop()
            note("-")

        @pytest.mark.{plugin}
        @pytest.mark.parametrize("x", "ab")
        async def test_it(rig, x):
            assert rig is asyncio.get_running_loop()
            note(x)
    """)
    suite.run(plugins=[plugin]).assert_outcomes(passed=2)
    assert suite.trace == "+ a b -"


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ("def rig(tmp_path): pass", "function-scoped fixture 'tmp_path'"),
        ("def rig(x): pass", "function-scoped fixture 'x'"),
        ("def rig(request): request.getfixturevalue('capsys')", "function-scoped fixture 'capsys'"),
        ("def rig(per_round): pass", "per-round fixture 'per_round'"),
    ],
)
def test_it_cannot_need_a_shorter_lived_fixture(suite, definition, message):
    suite.write(f"""
        @group_fixture(by="repeat")
        def per_round(): pass

        @group_fixture
        {definition}

        @pytest.mark.parametrize("x", "ab")
        def test_it(rig, x): pass
    """)
    result = suite.run()
    result.assert_outcomes(errors=2)
    result.stdout.fnmatch_lines([f"*the group fixture 'rig' needs the {message}*"] * 2)


def test_a_wider_fixture_cannot_need_it(suite):
    suite.write("""
        @group_fixture
        def rig(): pass

        @pytest.fixture(scope="class")
        def wide(rig): pass

        def test_it(wide): pass
    """)
    suite.run().stdout.fnmatch_lines(["*ScopeMismatch*rig*"])


def test_wrong_arguments():
    with pytest.raises(ValueError, match="not by='round'"):
        group_fixture(by="round")
    with pytest.raises(TypeError, match="no argument 'scope'"):
        group_fixture(scope="class")
    with pytest.raises(TypeError, match="decorates a function"):
        group_fixture("repeat")
    with pytest.raises(TypeError, match="takes no scope"):
        group_fixture(pytest.fixture(scope="module")(lambda: None))

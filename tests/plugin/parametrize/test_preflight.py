import pytest

LAZY = """
    @pytest.fixture
    def good(): yield from lifetime("good")

    @pytest.fixture(params=["fine", "broken"])
    def fragile(request): assert request.param == "fine"

    @pytest.fixture(params=[lazy_fixture("fragile")])
    def holder(request): pass

    @pytest.mark.parametrize("x", [lazy_fixture("good"), lazy_fixture("holder"), 1])
    def test_it(x): note("body")
"""


def test_lazy_fixtures_are_probed(suite):
    suite.write(LAZY)
    result = suite.run("--fixturecheck-only")
    assert result.ret == pytest.ExitCode.TESTS_FAILED
    assert result.parseoutcomes()["errors"] == 1
    result.stdout.fnmatch_lines(["ERROR test_it.py::fragile?broken?*"])
    assert suite.trace == "good+ good-"


def test_only_selected_choices_are_probed(suite):
    suite.write(LAZY.replace("    def test_it", "    @only(fragile=['fine'])\n    def test_it"))
    assert suite.run("--fixturecheck-only").ret == 0


def test_an_unknown_lazy_name_is_reported(suite):
    suite.write("""
        @pytest.mark.parametrize("x", [1, lazy_fixture("absent")])
        def test_it(x): pass
    """)
    result = suite.run("--fixturecheck-only")
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["*fixture 'absent' not found*"])


def test_group_fixtures_are_probed(suite):
    suite.write("""
        @group_fixture
        def rig(): yield from lifetime("")

        @fixturecheck(is_instance_of(int))
        @group_fixture
        def wrong(): return "text"

        @pytest.mark.parametrize("x", "ab")
        def test_one(rig, x): note("body")

        @pytest.mark.parametrize("x", "ab")
        def test_two(wrong, x): note("body")
    """)
    result = suite.run("--fixturecheck-only")
    result.assert_outcomes(passed=1, errors=1)
    result.stdout.fnmatch_lines(["ERROR test_it.py::wrong*"])
    assert suite.trace == "+ -"


STREAM = """
    def source():
        note("drawn")
        yield 1

    @pytest.fixture
    def plain(): note("plain")

    @pytest.fixture
    def double(n, plain): note("double")

    @stream("n", source)
    def test_it(n, double): note("body")

    def test_other(): pass
"""


@pytest.mark.parametrize("plugins", [[], ["xdist"]])
def test_a_probe_draws_no_case(suite, plugins):
    suite.write(STREAM)
    result = suite.run("--fixturecheck-only", *["-n2"] * len(plugins), plugins=plugins)
    result.assert_outcomes(passed=1)
    assert suite.trace == "plain"


def test_a_stream_runs_after_the_preflight(suite):
    suite.write(STREAM)
    suite.run("--fixturecheck").assert_outcomes(passed=2)
    assert suite.trace == "plain drawn plain double body"


def test_auto_skip_skips_a_stream_as_a_whole(suite):
    suite.write(STREAM.replace('note("plain")', "raise OSError"))
    result = suite.run("--fixturecheck", "-ofixturecheck-auto-skip=true")
    result.assert_outcomes(passed=1, skipped=1)
    assert suite.trace == ""

import pytest

SUITE = """
    @pytest.fixture(params=["up", "down"])
    @fixturecheck(lambda state: state == "up")
    def database(request):
        log(request.param)
        return request.param

    @pytest.fixture
    def user(database): ...

    def test_database(database): ...
    def test_user(user): ...
    def test_free(): ...
"""
SUMMARY = "fixturecheck: skipped 2 tests: fixture 'database[[]down]' is broken: *returned False*"


@pytest.fixture(autouse=True)
def auto_skip(pytester):
    pytester.makeini("[pytest]\nfixturecheck-auto-skip = true  # as users have copied it")


@pytest.mark.parametrize("args", [[], ["-pxdist", "-n2"]])
def test_dependents_are_skipped_after_one_real_attempt(project, args):
    project.write(SUITE)

    result = project.run("-rs", *args)

    assert result.ret == pytest.ExitCode.OK
    result.assert_outcomes(passed=3, skipped=2)
    result.stdout.fnmatch_lines([SUMMARY, "SKIPPED *fixture 'database[[]down]' is broken*"])
    assert 1 <= project.log.count("down") <= (2 if args else 1)


def test_without_a_preflight(project):
    project.write(SUITE)

    result = project.run("--fixturecheck-no-preflight")

    result.assert_outcomes(passed=3, skipped=2)
    result.stdout.fnmatch_lines([SUMMARY])


def test_unchecked_fixtures_count_only_when_all_are_probed(project):
    project.write("""
        @pytest.fixture
        def broken():
            raise OSError

        def test_broken(broken): ...
        def test_unknown(nowhere): ...
    """)

    project.run().assert_outcomes(errors=2)
    project.run("--fixturecheck").assert_outcomes(skipped=2)


def test_unchecked_cause_skips_its_own_tests_too(project):
    project.write("""
        @pytest.fixture
        def broken(request):
            raise OSError

        @pytest.fixture
        @fixturecheck
        def checked(broken): ...

        def test_checked(checked): ...
        def test_broken(broken): ...
    """)

    project.run().assert_outcomes(skipped=2)


def test_tests_for_which_the_fixture_works_still_run(project):
    project.write("""
        @pytest.fixture
        @fixturecheck
        def picky(request):
            assert "good" in request.node.name

        def test_bad(picky): ...
        def test_good(picky): ...
        def test_worse(picky): ...
    """)

    project.run().assert_outcomes(passed=1, skipped=2)


def test_fixture_that_ends_the_process(project):
    project.write("""
        @pytest.fixture
        @fixturecheck
        def fatal(request):
            assert PROBING
            os._exit(1)

        def test_fatal(fatal): ...
        def test_free(): ...
    """)

    result = project.run()

    result.assert_outcomes(passed=1, skipped=1)
    result.stdout.fnmatch_lines(["fixturecheck: skipped 1 test: *ended the process*"])

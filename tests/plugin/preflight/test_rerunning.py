"""After a run that the preflight has stopped."""

import pytest

from pytest_fixturecheck._rerun.fixture_ids import recognise

XDIST = ("-pxdist", "-n1")


@pytest.mark.parametrize("args", [(), XDIST])
def test_last_failed_reruns_what_a_broken_fixture_blocked(project, args):
    project.write("""
        @pytest.fixture
        @fixturecheck
        def service(): assert not os.path.exists("down")

        @pytest.mark.parametrize("n", range(12))
        def test_blocked(service, n): ...

        def test_other(): assert not os.path.exists("bug")
        def test_sound(): ...
    """)
    (project.path / "bug").touch()
    project.run("--fixturecheck-no-preflight").assert_outcomes(passed=13, failed=1)
    (project.path / "bug").rename("down")
    project.run(*args).assert_outcomes(errors=1)
    (project.path / "down").unlink()

    project.run("--lf", "--fixturecheck-no-preflight").assert_outcomes(passed=13)
    assert (project.path / ".pytest_cache/v/cache/lastfailed").read_text() == "{}"


def test_each_printed_id_runs_the_tests_that_need_the_fixture(project):
    project.write(
        conftest="""
            @pytest.fixture(params=["up", "down"], name="database")
            def _database(request): assert request.param == "up"
        """,
        test_it="""
            class TestIt:
                @pytest.fixture
                def test_client(self): raise KeyError

                def test_a(self, test_client): ...

            def make():
                def fixture(): raise OSError
                return pytest.fixture(fixture)

            made = make()

            def test_b(database): ...
            def test_c(nowhere): ...
            @pytest.mark.usefixtures("made")
            def test_d(): ...
            def test_sound(): ...
        """,
    )

    def errors(*args):
        result = project.run(*args)
        return [line.split()[1] for line in result.outlines if line.startswith("ERROR ")]

    assert {each: errors(each) for each in errors("--fixturecheck")} == {
        "conftest.py::database[down]": ["test_it.py::test_b[down]"],
        "test_it.py::TestIt::test_client": ["test_it.py::TestIt::test_a"],
        "test_it.py::nowhere": ["test_it.py::test_c"],
        "test_it.py::test_d": ["test_it.py::test_d"],
    }
    project.run("conftest.py::database[up]", "test_it.py::test_sound").assert_outcomes(passed=2)
    result = project.run("conftest.py::database[sideways]")
    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines(["*no test needs the fixture conftest.py::database[[]sideways]"])


@pytest.mark.parametrize(
    "name",
    ["test_it", "check", "Suite::test_inherited", "test_made", "imported", "it", "it.f", "x"],
)
def test_what_may_be_a_test_is_not_taken_for_a_fixture(pytester, name):
    pytester.makepyfile(
        it="""
        from base import imported
        @pytest.mark.usefixtures("x")
        def check(it, imported, check): ...
        def test_it(test_made): ...
        class Suite(Base): ...
        test_made = make()
        """
    )

    assert recognise(f"it.py::{name}", pytester.parseconfig()) is None

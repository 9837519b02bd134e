"""A suite that passes without the preflight passes with it."""

import importlib
from xml.etree import ElementTree

import pytest


def test_skipped_and_expected_failures(project):
    project.write(
        conftest="""
            def pytest_runtest_setup(item):
                if "slow" in item.name:
                    pytest.skip("by a hook")
        """,
        test_it="""
            @pytest.fixture
            def broken():
                raise OSError

            @pytest.fixture
            def skips():
                pytest.skip("no docker")

            @pytest.fixture
            def expects_failure():
                pytest.xfail("known")

            @pytest.fixture
            def healthy():
                log("healthy")

            @pytest.mark.skip
            def test_skip(broken, nowhere): ...

            @pytest.mark.skipif("sys.maxsize")
            def test_skipif(broken): ...

            @pytest.mark.xfail
            def test_xfail(broken): ...

            def test_guarded(skips, broken): ...
            def test_marked_late(expects_failure, broken): ...
            def test_slow(healthy, broken): ...

            @pytest.mark.skipif(False, reason="never")
            def test_runs(healthy): ...
        """,
    )

    project.run("--fixturecheck").assert_outcomes(passed=1, skipped=4, xfailed=2)
    assert project.probes == ["healthy"]
    project.run("--fixturecheck-only").assert_outcomes(passed=1, skipped=2)


@pytest.mark.parametrize("others", ["", "tmp_path"])
def test_guard_that_skips_one_test_does_not_hide_the_others(project, others):
    project.write(f"""
        @pytest.fixture(autouse=True)
        def guard(request):
            if "windows" in request.node.name:
                pytest.skip("not here")

        @pytest.fixture
        def broken():
            raise OSError

        def test_windows(broken): ...
        def test_anywhere(broken, {others}): ...
    """)

    project.run("--fixturecheck-only").assert_outcomes(passed=1, errors=1)


@pytest.mark.parametrize("scope", ["function", "module"])
@pytest.mark.parametrize("complaint", ["assert calls", "calls or os._exit(1)"])
def test_teardown_that_needs_a_body_is_a_note(project, scope, complaint):
    project.write(f"""
        @pytest.fixture(scope="{scope}", params=[1, 2])
        def spy(request):
            log(request.param)
            calls = []
            yield calls
            {complaint}

        def test_it(spy):
            spy.append(1)
    """)

    result = project.run("--fixturecheck")

    result.assert_outcomes(passed=2)
    assert project.probes == ["1", "2"]
    result.stdout.fnmatch_lines(["fixturecheck: note: without a test body, teardown of spy*"])


def test_teardown_that_waits_for_a_body_is_a_note(project):
    project.write("""
        import threading

        @pytest.fixture
        def done():
            event = threading.Event()
            yield event
            event.wait()

        @pytest.mark.parametrize("n", [1, 2])
        def test_it(done, n):
            done.set()
    """)

    result = project.run("--fixturecheck", "-o", "fixturecheck-timeout=1")

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*teardown of done timed out*"])


def test_fixture_that_a_body_cleans_up_after(project):
    project.write("""
        held = []

        @pytest.fixture
        def lock():
            assert not held
            held.append(1)

        @pytest.fixture(params=[1, 2])
        def value(): ...

        def test_it(lock, value):
            held.clear()
    """)

    project.run("--fixturecheck").assert_outcomes(passed=2)


def test_state_counts_and_reports_are_as_without_it(project):
    project.write(
        conftest="""
            def pytest_runtest_logreport(report):
                log(report.when)
        """,
        test_it="""
            import itertools, logging, warnings
            counter = itertools.count()

            @pytest.fixture
            @fixturecheck
            def number(cache):
                cache.set("it/setups", cache.get("it/setups", 0) + 1)
                logging.warning("set up")
                warnings.warn("careful")
                return next(counter)

            def test_first(number, cache):
                assert (number, cache.get("it/setups", 0)) == (0, 1)

            def test_second(number):
                assert number == 1
        """,
    )

    result = project.run("--junitxml=out.xml", "--log-file=out.log", "--cache-clear")

    result.assert_outcomes(passed=2, warnings=2)
    result.stdout.fnmatch_lines(["fixturecheck: 1 fixture instance probed*"])
    assert project.log == ["setup", "call", "teardown"] * 2
    assert len(list(ElementTree.parse(project.path / "out.xml").iter("testcase"))) == 2
    assert (project.path / "out.log").read_text().count("set up") == 2
    assert "\0" not in (project.path / "out.log").read_text()


def test_marks_and_warning_filters_of_the_carrier_apply(project):
    project.write("""
        import warnings

        @pytest.fixture
        def noisy(request):
            warnings.warn("careful")
            assert request.node.get_closest_marker("filterwarnings")

        @pytest.mark.filterwarnings("ignore:careful")
        def test_it(noisy): ...
    """)

    project.run("--fixturecheck-only", "-Werror").assert_outcomes(passed=1)


def test_fixtures_that_fail_only_under_a_caller(project):
    project.write("""
        @pytest.fixture
        def optional():
            raise OSError

        @pytest.fixture
        def tolerant(request):
            with pytest.raises(OSError):
                request.getfixturevalue("optional")
            if PROBING:
                breakpoint()
                import pdb; pdb.set_trace()

        def test_it(tolerant): ...
    """)

    project.run("--fixturecheck-only").assert_outcomes(passed=1)


def test_fixtures_that_disturb_the_process(project):
    project.write("""
        import threading

        @pytest.fixture
        def no_files():
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(os.path, "relpath", None)
                yield

        @pytest.fixture
        def thread(no_files):
            stop = threading.Event()
            threading.Thread(target=stop.wait).start()
            return stop

        def test_it(thread):
            thread.set()
    """)

    result = project.run("--fixturecheck-only")

    result.assert_outcomes(passed=2)
    result.stdout.no_fnmatch_line("*note*")


def test_skipped_test_whose_teardown_ends_the_process(project):
    project.write("""
        @pytest.fixture
        def fragile():
            yield
            os._exit(1)

        @pytest.fixture
        def guard(request):
            pytest.skip("not here")

        def test_first(fragile, guard): ...
        def test_second(fragile, guard): ...
    """)

    project.run("--fixturecheck-only").assert_outcomes(passed=1, skipped=1)


def test_unittest_classes_and_doctests(project):
    project.write('''
        import unittest

        @pytest.fixture(autouse=True)
        def everywhere(): ...

        def documented():
            """
            >>> log("body")
            """

        class TestIt(unittest.TestCase):
            @pytest.fixture(autouse=True)
            def inject(self):
                self.value = 1

            def test_it(self):
                log("body")
    ''')

    project.run("--fixturecheck-only", "--doctest-modules").assert_outcomes(passed=2)
    assert project.log == []


def test_fixture_of_a_plugin_object_is_left_alone(project):
    class Plugin:
        @pytest.fixture
        def injected(self): ...

    project.write("""
        @pytest.fixture
        @fixturecheck
        def checked(injected): ...

        def test_first(checked): ...
        def test_second(checked): ...
    """)

    result = project.pytester.runpytest(plugins=[Plugin()])

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*note: fixture 'injected' comes from a plugin*"])


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("raise OSError('port in use')", "OSError: port in use"),
        ("time.sleep(100)", "had not collected the tests after *s"),
    ],
)
def test_suite_that_cannot_start_twice(project, monkeypatch, statement, reason):
    if "sleep" in statement:
        # A dotted name could lead to the copy that an earlier inner run has left behind.
        supervisor = importlib.import_module(
            "pytest_fixturecheck._preflight.supervising.supervisor"
        )
        monkeypatch.setattr(supervisor, "_START_SECONDS", 1)
    project.write(
        conftest=f"if PROBING:\n    {statement}",
        test_it="""
            @pytest.fixture(params=[1, 2])
            def value(): ...

            def test_it(value): ...
        """,
    )

    result = project.run("--fixturecheck")
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines([f"*the preflight could not start: *{reason}"])

    assert project.run("--fixturecheck-only").ret == pytest.ExitCode.TESTS_FAILED

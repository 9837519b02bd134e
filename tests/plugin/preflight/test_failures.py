"""One cause, one entry."""

from xml.etree import ElementTree

import pytest

BROKEN = """
    @pytest.fixture(params=["up", "down"])
    @fixturecheck
    def database(request):
        print("connecting")
        if request.param == "down":
            raise ConnectionError("refused")

    @pytest.fixture
    @fixturecheck
    def report(database): ...

    def test_first():
        log("body")

    @pytest.mark.parametrize("n", range(25))
    def test_many(report, n):
        log("body")
"""


def errors(result):
    return [line.split()[1] for line in result.outlines if line.startswith("ERROR ")]


def test_broken_fixture_is_reported_once_and_no_body_runs(project):
    project.write(BROKEN)

    result = project.run("--junitxml=out.xml")

    assert result.ret == pytest.ExitCode.TESTS_FAILED
    assert project.log == []
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(
        [
            "*ERROR at setup of database[[]down]*",
            '>*raise ConnectionError("refused")',
            "database[[]down] (test_it.py:13) blocks 25 tests:",
            "  test_it.py::test_many[[]down-0]",
            "  and 15 more",
            "*Captured stdout setup*",
            "connecting",
            "ERROR test_it.py::database[[]down] - ConnectionError: refused",
        ]
    )
    result.stdout.no_fnmatch_line("*pytest_fixturecheck*")
    (case,) = ElementTree.parse(project.path / "out.xml").iter("testcase")
    assert (case.get("classname"), case.get("name")) == ("test_it", "database[down]")
    assert "ConnectionError: refused" in case.find("error").get("message")


def test_fixtures_that_fail_at_one_place_share_a_traceback(project):
    project.write("""
        def connect(port):
            raise ConnectionError(f"port {port}")

        @pytest.fixture(params=[1, 2])
        def orders(): connect(80)

        @pytest.fixture
        def users(): connect(80)

        @pytest.fixture
        def mail(): connect(25)

        def test_it(orders, users, mail): ...
    """)

    result = project.run("--fixturecheck", "--tb=short")

    result.assert_outcomes(errors=4)
    assert [line for line in result.outlines if line.startswith("E ")] == [
        "E   ConnectionError: port 80",
        "E   ConnectionError: port 25",
    ]
    result.stdout.fnmatch_lines(["test_it.py:*: the same error, * as in orders[[]1] (test_it.py:*"])


def test_independent_faults_all_appear_and_dependents_are_listed(project):
    project.write("""
        @pytest.fixture(scope="session")
        def first():
            raise OSError

        @pytest.fixture
        def behind(first): ...

        @pytest.fixture
        def behind_at_run_time(request):
            request.getfixturevalue("first")

        @pytest.fixture
        @fixturecheck(is_instance_of(int))
        def second(): ...

        @pytest.fixture
        def exits():
            sys.exit(3)

        @pytest.fixture
        def healthy(): ...

        def test_it(behind, behind_at_run_time, second, exits, healthy): ...
    """)

    result = project.run("--fixturecheck-only")

    result.assert_outcomes(passed=1, errors=3)
    assert errors(result) == ["test_it.py::first", "test_it.py::second", "test_it.py::exits"]
    result.stdout.fnmatch_lines(
        ["Not probed, because they need it:", "  behind", "  behind_at_run_time"], consecutive=True
    )


def test_requests_that_cannot_be_resolved(project):
    project.write(
        conftest="""
            @pytest.fixture
            def narrow(): ...

            @pytest.fixture(scope="session")
            def wide(narrow): ...

            @pytest.fixture
            def chicken(egg): ...

            @pytest.fixture
            def egg(chicken): ...

            @pytest.fixture
            def needy(nowhere): ...
        """,
        test_a="def test_a(nowhere): ...\ndef test_b(wide): ...\ndef test_c(chicken): ...",
        test_b="def test_a(needy): ...\ndef test_b(wide, narrow): ...\ndef test_c(egg): ...",
    )

    result = project.run("--fixturecheck")

    result.assert_outcomes(errors=3)
    result.stdout.fnmatch_lines_random(
        [
            "ERROR conftest.py::wide - *ScopeMismatch*",
            "ERROR conftest.py::* - recursive dependency*",
            "ERROR test_a.py::nowhere - fixture 'nowhere' not found",
            "nowhere (test_a.py:*) blocks 2 tests:",
        ]
    )


def test_plain_run_blames_a_dependency_but_leaves_unrelated_fixtures_to_their_tests(project):
    source = """
        @pytest.fixture
        def broken():
            raise OSError

        @pytest.fixture
        @fixturecheck
        def checked({needs}): ...

        def test_both(broken, checked): ...
        def test_other(): ...
    """
    project.write(source.format(needs="broken"))
    assert errors(project.run()) == ["test_it.py::broken"]

    project.write(source.format(needs=""))
    result = project.run()
    result.assert_outcomes(passed=1, errors=1)
    assert errors(result) == ["test_it.py::test_both"]


def test_fixture_broken_by_one_override_blocks_only_those_tests(project):
    project.write(
        conftest="""
            @pytest.fixture
            def port():
                return 80

            @pytest.fixture
            @fixturecheck(is_instance_of(int))
            def server(port):
                return port
        """,
        test_a="def test_a(server): ...\ndef test_b(server): ...",
        test_b="@pytest.fixture\ndef port(): ...\ndef test_c(server): ...",
    )

    result = project.run()

    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["server (conftest.py:*) blocks 1 test:", "  test_b.py::test_c"])


def test_error_in_a_hook_is_reported_once(project):
    project.write(
        conftest="def pytest_runtest_setup():\n    raise OSError('hook')",
        test_it="""
            @pytest.fixture(params=[1, 2])
            def value(): ...

            def test_it(value): ...
        """,
    )

    assert errors(project.run("--fixturecheck-only")) == ["conftest.py::pytest_runtest_setup"]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("os._exit(7)", "ended the process with exit status 7"),
        ("os.kill(os.getpid(), 9)", "ended the process with signal SIGKILL"),
        ("pytest.exit('enough')", "ended the run: *enough"),
        ("time.sleep(100)", "timed out after 1.5s (fixturecheck-timeout)"),
    ],
)
def test_fixture_that_ends_or_stalls_the_process(project, statement, message):
    project.write(f"""
        @pytest.fixture
        def fatal():
            log("fatal")
            {statement}

        @pytest.fixture
        def outer(request):
            request.getfixturevalue("fatal")

        @pytest.fixture
        def broken():
            raise OSError

        def test_first(outer, broken): ...
        def test_second(fatal): ...
    """)

    result = project.run("--fixturecheck", "-o", "fixturecheck-timeout=1.5")

    assert errors(result) == ["test_it.py::fatal", "test_it.py::broken"]
    assert project.log == ["probe fatal"]
    result.stdout.fnmatch_lines(
        [f"fixture 'fatal' (test_it.py:12) {message}", "fatal (test_it.py:12) blocks 2 tests:"]
    )


def test_crash_shows_the_fixtures_frame(project):
    project.write("""
        @pytest.fixture
        @fixturecheck
        def crashes():
            os.abort()

        def test_it(crashes): ...
    """)

    result = project.run("--fixturecheck-only")

    result.stdout.fnmatch_lines(["Fatal Python error*", '*test_it.py", line 14 in crashes'])
    result.stdout.no_fnmatch_line("*pytest_fixturecheck*")


def test_stalled_fixture_shows_where_and_the_others_are_torn_down(project):
    project.write("""
        @pytest.fixture
        def server():
            yield
            log("stopped")

        @pytest.fixture
        def client(server):
            time.sleep(100)

        def test_it(client): ...
    """)

    result = project.run("--fixturecheck-only", "-o", "fixturecheck-timeout=1")

    result.stdout.fnmatch_lines(["test_it.py:*: in client", "    time.sleep(100)"])
    result.stdout.no_fnmatch_line("*KeyboardInterrupt*")
    assert "stopped" in project.probes


def test_checked_fixture_that_another_looks_up_by_name(project):
    project.write("""
        @pytest.fixture
        @fixturecheck(is_instance_of(int))
        def port(): return "80"

        @pytest.fixture
        def server(port): ...

        @pytest.fixture
        def client(request): request.getfixturevalue("server")

        def test_first(): log("body")
        def test_second(client): ...
    """)

    result = project.run()

    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["ERROR test_it.py::port - *"])
    assert project.log == []

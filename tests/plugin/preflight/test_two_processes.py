"""The probing process can differ from the run, and that must cause no false alarm."""

import sys

import pytest

ONLY_IN_PROBE = """
    @pytest.fixture(scope="session")
    def server():
        log("server")

    @pytest.fixture
    @fixturecheck
    def client(server):
        assert not PROBING

    def test_one(client): ...
    def test_two(client): ...
"""


@pytest.mark.parametrize("args", [[], ["-pxdist", "-n1"]])
def test_real_setup_has_the_last_word(project, args):
    project.write(ONLY_IN_PROBE)

    result = project.run(*args)

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*note: client fails only in the preflight's process: *"])
    assert project.log == ["probe server", "server"]


def test_auto_skip_does_not_go_by_the_probe_alone(project):
    project.write(ONLY_IN_PROBE)

    project.run("-o", "fixturecheck-auto-skip=true").assert_outcomes(passed=2)


def test_parameter_is_followed_by_its_value_and_not_its_position(project):
    project.write("""
        birds = [("wren", 1), ("rook", 1), ("owl", 1)]

        # As a set would.
        @pytest.fixture(params=birds[::-1] if PROBING else birds)
        @fixturecheck
        def nest(request): assert request.param[0] != "owl"

        def test_nest(nest): ...
    """)

    result = project.run()

    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["ERROR test_it.py::nest[[]nest2]*"])


def test_fixture_may_prompt_under_dash_s(project):
    project.write("""
        @pytest.fixture(scope="session")
        @fixturecheck
        def serial_number(): return input("Serial number: ")

        def test_one(serial_number): assert serial_number == "42"
        def test_two(serial_number): ...
    """)

    result = project.pytester.run(sys.executable, "-m", "pytest", "-s", stdin=b"42\n", timeout=120)

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*serial_number left to the real setup: *reads standard input"])


def test_options_of_the_project_that_are_named_like_those_of_a_plugin(project):
    project.write(
        conftest="""
            def pytest_addoption(parser):
                parser.addoption("--dist", action="store_true")
                parser.addoption("--group")
        """,
        test_it="""
            @pytest.fixture(params=["dist", "group"])
            @fixturecheck
            def option(request): log(request.config.getoption(request.param))

            def test_it(option): ...
        """,
    )

    project.run("--dist", "--group=a").assert_outcomes(passed=2)
    assert project.probes == ["True", "a"]


def test_server_of_a_session_hook_does_not_outlive_the_probes(project, wait_for_exit):
    project.write(
        conftest="""
            import subprocess

            def pytest_sessionstart():
                if PROBING:
                    global server
                    server = subprocess.Popen(["sleep", "100"], start_new_session=True)

            @pytest.fixture
            def pid(): log(server.pid)
        """,
        test_it="def test_it(pid): ...",
    )

    project.run("--fixturecheck-only").assert_outcomes(passed=1)

    (pid,) = project.probes
    wait_for_exit(pid)


def test_xdist_may_give_up_before_the_verdict(project):
    project.write(ONLY_IN_PROBE, test_broken="import nowhere")

    assert project.run("-pxdist", "-n2", "-x").parseoutcomes().keys() <= {"error", "errors"}

"""Teardowns that cannot be trusted to work, or to be harmless, without a test body."""

from pathlib import Path

import pytest

TESTS = """
    def test_one(report): report()
    def test_two(report): report()
"""


@pytest.mark.parametrize("failure", ["raise OSError", "os._exit(1)"])
def test_remains_of_a_half_done_teardown_are_cleared_away(project, failure, monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    project.write(f"""
    from pathlib import Path

    @pytest.fixture
    @fixturecheck
    def report():
        os.mkdir("out")
        os.rename("config", "out/config")
        Path("config").write_text("for tests")
        yield Path("out/report").touch
        if not os.path.exists("out/report"):
            {failure}
        os.remove("out/report")
        os.replace("out/config", "config")
        os.rmdir("out")
    {TESTS}""")
    Path("config").write_text("mine")

    result = project.run()

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*teardown of report*@fixturecheck(preflight=False)*"])
    assert Path("config").read_text() == "mine"
    assert [path.read_text() for path in tmp_path.glob("fixturecheck-remains-*/*")] == ["mine"]


def test_teardown_does_not_take_what_the_real_run_needs(project):
    project.write(f"""
    import pathlib, shutil

    os.makedirs("scratch", exist_ok=True)

    @pytest.fixture(scope="session")
    @fixturecheck
    def report():
        os.mkdir("own")
        pathlib.Path("scratch/own").touch(exist_ok=False)
        yield pathlib.Path("input").read_text
        os.remove("input")
        shutil.rmtree("scratch")
        os.rmdir("own")
    {TESTS}""")
    Path("input").touch()

    project.run().assert_outcomes(passed=2)

    assert not any(map(Path.exists, map(Path, ["input", "scratch", "own"])))


def test_error_names_the_preflight_if_remains_cannot_be_seen(project):
    project.write(f"""
    @pytest.fixture
    @fixturecheck
    def report():
        assert os.system("mkdir out") == 0
        yield open("log").close
        assert not PROBING
        os.rmdir("out")
    {TESTS}""")

    result = project.run()

    result.assert_outcomes(errors=2)
    result.stdout.fnmatch_lines(
        [
            "*ERROR at setup of test_one*",
            "The preflight has set 'report' up before*teardown stopped half way*",
            "*preflight=False*fixturecheck-preflight-exclude.",
        ]
    )


def test_teardown_that_no_thread_can_release_is_not_waited_for(project):
    project.write(f"""
    import threading

    @pytest.fixture
    def outer():
        yield
        log("outer")

    @pytest.fixture
    @fixturecheck
    def report(outer):
        done = threading.Event()
        yield done.set
        done.wait()
    {TESTS}""")

    result = project.run()

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*teardown of report waits for something that no thread *"])
    assert project.probes == ["outer"]


def test_teardown_that_idles_is_tried_only_once(project):
    source = f"""
    from pytest_fixturecheck._preflight.setups import stalls
    if PROBING:
        stalls._IDLE_SECONDS = 0.3

    @pytest.fixture
    @fixturecheck
    def report():
        log("report")
        done = []
        yield lambda: done.append(1)
        while not done:
            time.sleep(0.1)
    {TESTS}"""
    project.write(source)
    project.run().stdout.fnmatch_lines(["*teardown of report timed out*"])

    result = project.run()
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*report left to the real setup: *in an earlier run"])
    assert project.probes == []

    project.write(source.replace("while not done", "if not done"))
    project.run()
    assert project.probes == ["report"]


@pytest.fixture
def install(project, monkeypatch):
    def install(source):
        project.write(**{"site-packages/vendor": source})
        monkeypatch.setenv("PYTHONPATH", str(project.path / "site-packages"), prepend=":")

    return install


def test_unknown_teardown_of_a_plugin_is_avoided_unless_asked_for(project, install):
    install("""
        @pytest.fixture
        def cloud():
            os.system("echo cloud >> uses")
            yield
    """)
    project.write("""
        @pytest.fixture
        @fixturecheck
        def bucket(cloud): log("bucket")

        @pytest.fixture
        @fixturecheck
        def name(): log("name")

        def test_bucket(bucket, name): ...
        def test_name(name): ...
    """)

    result = project.run("-pvendor")
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*bucket left to the real setup: *'cloud', from vendor, is unk*"])
    assert project.probes == ["name"]
    assert Path("uses").read_text() == "cloud\n"

    project.run("-pvendor", "--fixturecheck-only").assert_outcomes(passed=2)


def test_automatic_fixture_of_a_plugin_does_not_reach_out_twice(project, install):
    install("""
        @pytest.fixture(autouse=True)
        def launch():
            os.system("echo launch >> uses")
            yield
    """)
    project.write(f"""
    @pytest.fixture
    @fixturecheck
    def report(): return dict
    {TESTS}""")

    result = project.run("-pvendor")

    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*report left to the real setup: 'launch', from vendor, starts *"])
    assert Path("uses").read_text() == "launch\n" * 2

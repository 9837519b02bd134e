import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pytest_fixturecheck import run_isolated

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture(params=[pytest.param("fork", marks=needs_fork), "new process"])
def each_way(request, monkeypatch):
    if request.param != "fork":
        monkeypatch.delattr(os, "fork", raising=False)


@pytest.fixture
def folder(pytester, monkeypatch):
    """Writes a folder. pytester's variables for Python would each start another helper."""
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def write(name="project", **files):
        path = pytester.path / name
        path.mkdir(exist_ok=True)
        for module, source in files.items():
            (path / f"{module}.py").write_text(textwrap.dedent(source), encoding="utf-8")
        return path

    return write


def test_outcomes_messages_and_output(folder, each_way):
    path = folder(
        test_bad="import absent_module",
        test_it="""
        import pytest

        @pytest.fixture
        def no_start(): raise OSError("start")

        @pytest.fixture
        def no_stop():
            yield
            raise OSError("stop")

        def test_passes(): print("héllo")
        def test_fails(no_stop): assert 1 == 2
        def test_setup(no_start): pass
        def test_teardown(no_stop): pass
        def test_skips(): pytest.skip("later")
        def test_xfails(): pytest.xfail("known")

        @pytest.mark.xfail(reason="fixed?")
        def test_xpasses(): pass
        """,
    )
    result = run_isolated(["-s", "--continue-on-collection-errors"], cwd=path)

    collection, *tests = result.tests
    assert (collection.nodeid, collection.outcome) == ("test_bad.py", "error")
    assert "No module named 'absent_module'" in collection.message
    assert tests == [
        ("test_it.py::test_passes", "passed", ""),
        ("test_it.py::test_fails", "failed", "assert 1 == 2"),
        ("test_it.py::test_setup", "error", "OSError: start"),
        ("test_it.py::test_teardown", "error", "OSError: stop"),
        ("test_it.py::test_skips", "skipped", "later"),
        ("test_it.py::test_xfails", "xfailed", tests[5].message),
        ("test_it.py::test_xpasses", "xpassed", "fixed?"),
    ]
    assert tests[5].message.endswith("known")
    assert (result.exit_code, result.timed_out) == (1, False)
    assert "héllo" in result.output


def test_runs_share_nothing_with_each_other_or_the_caller(folder, each_way, monkeypatch):
    test = """
        import json, os, sys
        from solution import ANSWER

        def test_it():
            assert not hasattr(json, "touched") and "TOUCHED" not in os.environ
            json.touched = os.environ["TOUCHED"] = "yes"
            assert ANSWER == os.environ["EXPECTED"]
            os.chdir("..")
    """
    start = Path.cwd()
    # The last replaces a file with one of the same size, within the same second.
    for name, answer in [("ann", "a"), ("bob", "b"), ("bob", "c")]:
        path = folder(name, test_it=test, solution=f"ANSWER = {answer!r}")
        os.utime(path / "solution.py", (1e9, 1e9))
        monkeypatch.setenv("EXPECTED", answer)
        assert run_isolated(cwd=path).outcomes == {"test_it.py::test_it": "passed"}
    assert "solution" not in sys.modules
    assert "TOUCHED" not in os.environ
    assert Path.cwd() == start


def test_a_crash_is_blamed_on_its_test_and_spoils_no_later_run(folder, each_way):
    path = folder(test_it="import os\ndef test_a(): pass\ndef test_b(): os._exit(7)")
    result = run_isolated(cwd=path)
    assert result.exit_code == 7
    assert [test[1:] for test in result.tests] == [
        ("passed", ""),
        ("error", "the run ended with exit code 7 during this test"),
    ]
    assert run_isolated([path / "test_it.py", "-k", "test_a"]).exit_code == 0


def test_a_run_ends_as_a_python_program_does(folder):
    path = folder(
        test_it="""
        import atexit

        log = open("log", "w")
        atexit.register(log.write, " at exit")

        def test_it(): log.write("unflushed")
        """
    )
    run_isolated(cwd=path)
    assert (path / "log").read_text() == "unflushed at exit"


def test_a_broken_plugin_can_be_turned_off(folder, monkeypatch):
    site = folder("site", broken_plugin="raise OSError('broken')")
    metadata = folder("site/broken-1.dist-info")
    (metadata / "METADATA").write_text("Name: broken\nVersion: 1")
    (metadata / "entry_points.txt").write_text("[pytest11]\nbroken = broken_plugin")
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.delenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD")
    path = folder(test_it="def test_it(): pass")
    assert "OSError: broken" in run_isolated(cwd=path).output
    assert run_isolated(["-pno:broken"], cwd=path).exit_code == 0


HANGS = """
    import os, pathlib, subprocess, sys, time

    def test_quick(): pass

    def test_hangs():
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
        pathlib.Path("part").write_text(f"{os.getpid()} {os.getppid()} {child.pid}")
        os.rename("part", "pids")
        time.sleep(120)
"""


@needs_fork
def test_a_timeout_kills_the_run_and_its_children(folder, each_way, wait_for_exit):
    path = folder(test_it=HANGS)
    result = run_isolated(cwd=path, timeout=5)
    assert result.timed_out
    assert result.exit_code != 0
    assert [test[1:] for test in result.tests] == [
        ("passed", ""),
        ("error", "the run timed out after 5 s during this test"),
    ]
    run, _, child = (path / "pids").read_text().split()
    wait_for_exit(run, child)


@needs_fork
@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGKILL"])
def test_no_process_or_file_outlives_the_caller(folder, signal_name, wait_until, wait_for_exit):
    path, scratch = folder(test_it=HANGS), folder("scratch")
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from pytest_fixturecheck import run_isolated; run_isolated()"
    )
    env = {**os.environ, "TMPDIR": str(scratch)}
    with subprocess.Popen([sys.executable, "-c", program], cwd=path, env=env) as caller:
        wait_until((path / "pids").exists)
        assert list(scratch.glob("fixturecheck-*"))
        caller.send_signal(getattr(signal, signal_name))
    wait_for_exit(*(path / "pids").read_text().split())
    assert not list(scratch.glob("fixturecheck-*"))


PARENT = "import os\ndef test_it(): assert 0, os.getppid()"


@needs_fork
def test_runs_fork_from_one_helper_which_is_replaced_if_it_dies(folder, wait_for_exit):
    path = folder(test_it=PARENT)

    def helper():
        return run_isolated(cwd=path).tests[0].message.split()[1]

    first = helper()
    assert first == helper() != str(os.getpid())
    os.kill(int(first), signal.SIGKILL)
    wait_for_exit(first)
    assert helper() != first


@pytest.mark.parametrize("relative", [False, True])
def test_a_new_python_path_takes_effect(folder, monkeypatch, relative):
    library = folder("library", lib="")
    path = folder(test_it="import lib\ndef test_it(): pass")
    assert run_isolated(cwd=path).exit_code == pytest.ExitCode.INTERRUPTED
    monkeypatch.setenv("PYTHONPATH", "../library" if relative else str(library))
    assert run_isolated(cwd=path).exit_code == 0


def test_from_several_threads(folder):
    paths = [folder(f"p{n}", test_it=f"def test_{n}(): pass") for n in range(4)]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda path: run_isolated(cwd=path), paths))
    assert [result.tests[0].nodeid for result in results] == [
        f"test_it.py::test_{n}" for n in range(4)
    ]


def test_installed_plugins_work_and_raise_no_warning(folder, monkeypatch):
    monkeypatch.delenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD")
    monkeypatch.delenv("PYTEST_ADDOPTS")
    path = folder(solution="")
    folder("project/tests", test_it="import solution\ndef test_it(worker_id): pass")
    result = run_isolated(["-n1", "-Werror::pytest.PytestAssertRewriteWarning"], cwd=path)
    assert result.outcomes == {"tests/test_it.py::test_it": "passed"}


def test_each_run_has_its_own_django_settings_and_hypothesis_examples(folder, monkeypatch):
    monkeypatch.delenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD")
    monkeypatch.delenv("PYTEST_ADDOPTS")
    test = """
        from pathlib import Path
        from hypothesis import settings as hypothesis_settings

        def test_it(settings):
            assert settings.SECRET_KEY == Path.cwd().name
            hypothesis_settings.get_profile("default").database.save(b"key", b"example")
    """
    for name in ("ann", "bob"):
        path = folder(name, test_it=test, site_settings=f"SECRET_KEY = {name!r}")
        assert run_isolated(["--ds=site_settings"], cwd=path).exit_code == 0
        assert (path / ".hypothesis").is_dir()


def test_a_failed_preflight_is_among_the_tests(folder):
    path = folder(
        test_it="""
        import pytest

        @pytest.fixture
        def broken(): raise OSError("no disk")

        def test_a(broken): pass
        def test_b(broken): pass
        """
    )
    result = run_isolated(["--fixturecheck"], cwd=path)
    assert (result.exit_code, result.outcomes) == (1, {"test_it.py::broken": "error"})
    assert "no disk" in result.tests[0].message


def test_a_usage_error_is_a_result(folder):
    result = run_isolated(["--no-such-option"], cwd=folder())
    assert (result.exit_code, result.tests) == (pytest.ExitCode.USAGE_ERROR, ())
    assert "--no-such-option" in result.output


def test_wrong_arguments(tmp_path):
    with pytest.raises(TypeError, match="a list of arguments"):
        run_isolated("-q tests")
    with pytest.raises(NotADirectoryError, match="absent"):
        run_isolated(cwd=tmp_path / "absent")
    with pytest.raises(ValueError, match="positive"):
        run_isolated(timeout=0)

"""`leaked-state`."""

DEEDS = """
    import logging, multiprocessing, os, shutil, subprocess, sys, threading, time
    from unittest import mock

    STOP = threading.Event()

    def leak(tag):
        os.environ[f"LEAK_{tag}"] = "hunter2"
        os.mkdir(tag)
        os.chdir(tag)
        sys.path.append(f"/{tag}")
        mock.patch.object(shutil, {"a": "which", "b": "move"}[tag]).start()
        threading.Thread(target=STOP.wait, name=f"{tag}-thread", daemon=True).start()
        program = {"a": "cat", "b": "sort"}[tag]
        CHILDREN.append(subprocess.Popen([program], stdin=subprocess.PIPE))
        logging.getLogger(tag).addHandler(logging.StreamHandler())

    CHILDREN = []
"""


def expected(tag, directory, patch, program):
    return {
        f"environment variable LEAK_{tag} is left set",
        f"working directory is left at {directory}",
        f"sys.path is left with /{tag}",
        f"patch of shutil.{patch} is left started",
        f"thread '{tag}-thread' is left running",
        f"child process '{program}' is left running",
        f"logging handler StreamHandler is left on the logger '{tag}'",
    }


def test_each_sort_is_put_down_to_the_fixture_or_the_test_that_left_it(audit):
    result = audit(
        f"""{DEEDS}
    @pytest.fixture
    def innocent(): yield

    @pytest.fixture
    def careless(innocent):
        leak("a")
        yield

    def test_with_fixture(careless): ...
    def test_careless(innocent): leak("b")
    def test_later(innocent): ...
    """,
        apart=True,
    )

    assert result.leaks == {
        *(("careless", None, what) for what in expected("a", "a", "which", "cat")),
        *((None, "test_careless", what) for what in expected("b", "a/b", "move", "sort")),
    }
    assert "hunter2" not in result.output


def test_what_is_cleaned_up_is_no_leak(audit, pytester):
    pytester.makepyfile(
        on_import="""
            import logging, os, sys
            os.environ["SET_BY_IMPORT"] = "1"
            sys.path.append("/vendored")
            logging.getLogger("on_import").addHandler(logging.FileHandler(os.devnull))

            def log():
                if not (logger := logging.getLogger("on_first_use")).handlers:
                    logger.addHandler(logging.StreamHandler())
        """
    )
    pytester.makeconftest("""
        import os

        def pytest_runtest_setup(item): os.environ["SET_BY_HOOK"] = item.name
    """)
    result = audit(
        f"""{DEEDS}
    import concurrent.futures

    POOL = concurrent.futures.ThreadPoolExecutor()

    @pytest.fixture(scope="session", autouse=True)
    def for_good(): os.environ["FOR_THE_SESSION"] = "1"

    @pytest.fixture(scope="module", params="ab")
    def wide(request):
        with mock.patch.dict(os.environ, WIDE=request.param):
            yield

    @pytest.fixture(scope="module")
    def workers():
        started = []
        yield started
        STOP.set()
        for thread in started:
            thread.join()

    @pytest.fixture
    def through_monkeypatch(monkeypatch, tmp_path):
        monkeypatch.setenv("A", "1")
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(shutil, "which", None)

    @pytest.fixture
    def restores():
        with mock.patch.dict(os.environ):
            yield

    @pytest.fixture
    def factory(request):
        def start(name):
            patch = mock.patch(name)
            patch.start()
            request.addfinalizer(patch.stop)
        return start

    def test_wide(wide, monkeypatch): monkeypatch.delenv("WIDE")
    def test_monkeypatch(through_monkeypatch): os.environ["A"] = "2"
    def test_restored(restores): os.environ["B"] = "1"
    def test_factory(factory): factory("shutil.move")
    def test_import(): import on_import
    def test_first_use(): sys.modules['on_import'].log()
    def test_process(): subprocess.run(["true"]), subprocess.Popen(["true"]).wait()
    def test_brief_thread(): threading.Thread(target=int).start()
    def test_caplog(caplog): logging.getLogger("library").addHandler(logging.NullHandler())
    def test_pool(): POOL.submit(int)

    def test_worker_of_a_fixture(workers):
        workers.append(threading.Thread(target=STOP.wait))
        workers[0].start()

    def test_last(): ...
    """,
        apart=True,
    )

    assert result.findings == []


def test_blame_among_several(audit):
    result = audit(
        f"""{DEEDS}
    import unittest

    os.environ["EXISTING"] = "1"

    @pytest.fixture(scope="module")
    def wide():
        os.environ["OF_WIDE"] = os.environ["FORGOTTEN"] = "1"
        yield
        os.environ.pop("OF_WIDE", None)

    @pytest.fixture
    def on_teardown():
        yield
        os.environ["AT_TEARDOWN"] = "1"

    @pytest.fixture
    def inner(): os.environ["INNER"] = "1"

    @pytest.fixture
    def outer(request): request.getfixturevalue("inner")

    def test_unsets(wide): del os.environ["OF_WIDE"]
    def test_others(on_teardown, outer): ...

    @pytest.mark.parametrize("n", "234")
    def test_changes(n): os.environ["EXISTING"] = n

    def test_side_effects(): os.environ.update((f"SIDE{{n}}", "1") for n in range(2))
    def test_repairs(): os.environ["EXISTING"] = "1"
    def test_own_monkeypatch(): pytest.MonkeyPatch().setattr(shutil, "which", None)

    def test_multiprocessing():
        context = multiprocessing.get_context("fork")
        context.Process(target=time.sleep, args=[60], name="sleeper", daemon=True).start()

    class TestCase(unittest.TestCase):
        @classmethod
        def setUpClass(cls): os.environ["OF_CLASS"] = "1"

        def test_it(self): ...
    """,
        apart=True,
    )

    assert result.leaks == {
        ("wide", None, "environment variable FORGOTTEN is left set"),
        ("on_teardown", None, "environment variable AT_TEARDOWN is left set"),
        ("inner", None, "environment variable INNER is left set"),
        ("setUpClass", None, "environment variable OF_CLASS is left set"),
        (None, "test_unsets", "environment variable OF_WIDE is left unset"),
        (None, "test_changes[2]", "environment variable EXISTING is left changed"),
        (None, "test_side_effects", "environment variable SIDE0 is left set; also SIDE1"),
        (None, "test_own_monkeypatch", "patch of shutil.which is left started"),
        (None, "test_multiprocessing", "child process 'sleeper' is left running"),
    }

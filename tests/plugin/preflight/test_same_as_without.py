"""Each project runs twice, with and without the preflight, and must end up the same."""

import shutil
import sys

import pytest

OFF = "--fixturecheck-no-preflight"
CHECKED = """
    @pytest.fixture
    @fixturecheck
    def page():
        assert not os.path.exists("broken")
        return "<p>"
"""


def files_in(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*"))
    return {
        str(path): (folder / path).read_bytes() if (folder / path).is_file() else None
        for path in paths
        if not {"__pycache__", ".pytest_cache"} & {*path.parts}
        and not path.parts[0].startswith(("stdout", "stderr", "runpytest-"))
    }


@pytest.fixture
def compare(project, tmp_path):
    def run(folder, *args):
        shutil.copytree(project.path, folder)
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            result = project.pytester.run(sys.executable, "-m", "pytest", "-rA", *args, timeout=120)
        kinds = ("PASSED", "FAILED", "ERROR", "SKIPPED")
        outcomes = [line for line in result.outlines if line.startswith(kinds)]
        return result, (result.ret, outcomes, files_in(folder))

    def compare(*args):
        _, expected = run(tmp_path / "without", OFF, *args)
        result, found = run(tmp_path / "with", *args)
        assert found == expected
        result.stdout.re_match_lines([r"fixturecheck: [1-9]\d* fixture instances? probed"])
        assert result.ret == pytest.ExitCode.OK
        return found[2]

    return compare


WRITER = """
    import atexit, pathlib, shutil, sqlite3, tempfile

    def record(hook):
        # No journal sees into SQLite, so this shows that the hook is not called at all.
        with sqlite3.connect("hooks.db") as database:
            database.execute("create table if not exists calls(hook)")
            database.execute("insert into calls values (?)", [hook])
        database.close()
        append(hook)

    def append(text):
        with open("history", "a") as file:
            print(text, file=file)

    def pytest_configure(config):
        config.report = open("report", "w", buffering=1)
        print("started by", "a probe" if PROBING else "the run", file=config.report)
        shutil.rmtree("output", ignore_errors=True)
        os.mkdir("output")
        pathlib.Path("output", str(PROBING)).touch()
        config.scratch = tempfile.mkdtemp(dir=".")
        append("configure")
        config.add_cleanup(lambda: record("cleanup"))
        atexit.register(record, "atexit")

    def pytest_runtest_teardown(item):
        append(item.name)
        os.replace(shutil.copy("last", "last.new"), "last")
        pathlib.Path("last").write_text(pathlib.Path("last").read_text() + item.name)

    @pytest.fixture(autouse=True)
    def recording(request):
        path = pathlib.Path("recordings", request.node.name)
        is_new = not path.exists()
        yield
        if is_new:
            path.parent.mkdir(exist_ok=True)
            path.write_text(str(hasattr(request.node, "has_run")))
        record("fixture")

    def pytest_runtest_call(item): item.has_run = True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop():
        try:
            return (yield)
        finally:
            record("runtestloop")

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_main():
        try:
            return (yield)
        finally:
            record("cmdline_main")

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_sessionfinish(session):
        record("sessionfinish")
        print("finished", file=session.config.report)
        os.rmdir(session.config.scratch)
        yield

    def pytest_terminal_summary(): record("terminal_summary")
    def pytest_unconfigure(): record("unconfigure")
"""


def test_plugin_that_writes_in_every_hook(project, compare, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "site-packages", prepend=":")
    project.write(
        f"""{CHECKED}
    def test_one(page): open("scratch/file", "w").close()
    def test_two(page): ...
    """,
        conftest="""
            import shutil
            def pytest_sessionstart(): os.makedirs("scratch", exist_ok=True)
            def pytest_sessionfinish(): shutil.rmtree("scratch")
        """,
        **{"site-packages/writer": WRITER},
    )
    (project.path / "last").write_text("before ")

    files = compare("-pwriter")

    assert files["recordings/test_one"] == b"True"
    assert files["report"] == b"started by the run\nfinished\n"
    hooks = b"runtestloop sessionfinish terminal_summary unconfigure cleanup cmdline_main atexit"
    assert files["history"].split()[-7:] == hooks.split()


def test_cassettes_snapshots_and_variables(project, compare, monkeypatch):
    monkeypatch.setenv("SHOP", "shop")
    (project.path / "pytest.ini").write_text("[pytest]\nenv = SHOP={SHOP}_env")
    project.write(
        conftest='os.environ["SHOP"] += "_conftest"',
        test_elsewhere='os.environ["REGION"] = "north"',
        test_it="""
            import http.client, http.server, threading

            class Handler(http.server.BaseHTTPRequestHandler):
                def do_GET(self):
                    self.send_response_only(204)
                    self.end_headers()

            @pytest.fixture(scope="session")
            def get():
                with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
                    threading.Thread(target=server.serve_forever, args=[0.01]).start()
                    def get(path):
                        connection = http.client.HTTPConnection(*server.server_address)
                        connection.request("GET", path)
                        return connection.getresponse().status
                    yield get
                    server.shutdown()

            @pytest.fixture
            def vcr_config():
                def without_port(request):
                    request.uri = "http://127.0.0.1" + request.path
                    return request
                return {"before_record_request": without_port}

            @pytest.fixture
            @fixturecheck
            def login(get):
                open(os.environ["SHOP"] + os.environ["REGION"], "w").close()
                return get("/login")

            @pytest.mark.vcr
            @pytest.mark.parametrize("name", "ab")
            def test_page(login, get, name, snapshot): assert get("/" + name) == snapshot

            @pytest.mark.skip
            def test_skipped(snapshot): ...
        """,
    )
    (project.path / "__snapshots__").mkdir()
    (project.path / "__snapshots__/test_it.ambr").write_text(snapshots("test_skipped"))

    files = compare("-penv", "-precording", "-psyrupy", "--record-mode=once", "--snapshot-update")

    assert b"/a" in files["cassettes/test_it/test_page[a].yaml"]
    assert b"test_skipped" in files["__snapshots__/test_it.ambr"]
    assert "shop_env_conftestnorth" in files


def snapshots(*names):
    return "# serializer version: 1\n" + "".join(f"# name: {n}\n  '<p>'\n# ---\n" for n in names)


PRUNER = """
    import json, pathlib

    def pytest_deselected(items): print("deselected", len(items))

    def pytest_sessionfinish(session, exitstatus):
        if not hasattr(session.config, "workerinput"):
            print("saw", int(exitstatus), len(session.items), bool(session.shouldstop))
            os.remove("golden")
            index = pathlib.Path("index")
            index.write_text(index.read_text().replace("test_one", ""))
            report = pathlib.Path("report")
            report.write_text("NEW")
            report.write_text(report.read_text().lower())
"""


@pytest.mark.parametrize(
    ("args", "status"),
    [([], 1), (["--fixturecheck-only"], 0), (["--fixturecheck-only", "-pxdist", "-n1"], 0)],
)
def test_stopped_run_loses_nothing(project, args, status):
    project.write(
        f"""{CHECKED}
    def test_one(page, snapshot): assert page == snapshot
    def test_two(page, snapshot): assert page == snapshot
    """,
        conftest=PRUNER,
    )
    project.pytester.makefile("", golden="kept", index="test_one", report="old", log="")
    (project.path / "__snapshots__").mkdir()
    (project.path / "__snapshots__/test_it.ambr").write_text(snapshots("test_one", "test_two"))
    if status:
        (project.path / "broken").touch()
    before = files_in(project.path)

    result = project.run("-psyrupy", "--snapshot-update", *args)

    assert result.ret == status
    assert files_in(project.path) == {**before, "report": b"new"}
    result.stdout.fnmatch_lines([f"*saw {status or 5} 0 True"])
    assert "-n1" in args or "deselected 2" in result.stdout.str()
    result.stdout.no_fnmatch_line("*deleted*")
    result.stderr.fnmatch_lines(["*what a plugin pruned is put back: golden, index"])


@pytest.mark.parametrize(
    ("source", "args"),
    [
        ("@fixturecheck\ndef no_fixture(): ...", []),
        ("@only(unknown=[1])\ndef test_it(): ...", []),
        ("import nowhere", ["--fixturecheck-only"]),
    ],
)
def test_run_that_we_stop_during_collection_loses_nothing(project, source, args):
    project.write(source, conftest=PRUNER, test_other="def test_one(): ...")
    project.pytester.makefile("", golden="kept", index="test_one", report="new", log="")
    before = files_in(project.path)

    assert project.run(*args).ret == pytest.ExitCode.INTERRUPTED

    assert files_in(project.path) == before

import pytest

XDIST = ("-pxdist", "-n2")
VALUES = """
    @pytest.fixture(params=range(4))
    @fixturecheck(lambda number: number != {bad})
    def number(request, worker_id):
        log(f"{{worker_id}} {{os.environ['PYTEST_XDIST_WORKER']}}")
        return request.param

    def test_free():
        log("body")

    def test_it(number):
        log("body")
"""


def test_xdist_runs_no_body_after_a_failure(project):
    project.write(VALUES.format(bad=3))

    result = project.run(*XDIST, "--junitxml=out.xml")

    assert result.ret == pytest.ExitCode.TESTS_FAILED
    result.assert_outcomes(errors=1)
    assert "body" not in project.log
    assert (project.path / "out.xml").read_text().count("<testcase ") == 1
    assert result.stderr.str() == ""


def test_xdist_runs_the_bodies_after_the_verdict(project):
    project.write(VALUES.format(bad=None))

    project.run(*XDIST).assert_outcomes(passed=5)
    assert project.log[:4] == ["probe gw0 gw0"] * 4
    assert len(project.probes) == 4


def test_xdist_spreads_the_probes(project):
    project.write(VALUES.format(bad=None))

    result = project.run(*XDIST, "--fixturecheck-only")

    assert result.ret == pytest.ExitCode.OK
    result.assert_outcomes(passed=4)
    assert sorted(project.log) == ["probe gw0 gw0"] * 2 + ["probe gw1 gw1"] * 2


def test_xdist_without_contracts_starts_no_preflight(project):
    project.write(conftest="log('started')", test_it="def test_a(): ...\ndef test_b(): ...")

    project.run(*XDIST).assert_outcomes(passed=2)
    assert project.probes == []


@pytest.mark.parametrize(
    ("args", "mark"), [(["-pasyncio", "--asyncio-mode=auto"], "asyncio"), (["-panyio"], "anyio")]
)
def test_async_fixtures(project, args, mark):
    project.write(f"""
        import asyncio
        pytestmark = pytest.mark.{mark}

        @pytest.fixture
        def anyio_backend():
            return "asyncio"

        @pytest.fixture
        async def healthy():
            yield await asyncio.sleep(0)
            log("closed")

        @pytest.fixture
        async def broken(healthy):
            raise OSError

        @pytest.fixture
        @fixturecheck(is_instance_of(int))
        async def invalid(): ...

        async def test_it(broken, invalid):
            log("body")

        async def test_other(healthy): ...
    """)

    result = project.run("--fixturecheck", *args)

    result.assert_outcomes(errors=2)
    result.stdout.fnmatch_lines(["ERROR test_it.py::broken*", "ERROR test_it.py::invalid*"])
    assert project.log == ["probe closed", "closed"]


def test_coverage_is_that_of_the_real_run(project):
    project.pytester.makepyfile(
        app="def probed():\n    return 1\n\ndef real():\n    return 2",
    )
    project.write("""
        import app

        @pytest.fixture(params=[1, 2])
        @fixturecheck
        def value():
            return app.probed() if PROBING else app.real()

        def test_it(value): ...
    """)
    options = ("-ppytest_cov", "--cov=app", "--cov-report=term-missing")

    result = project.run(*options, "--cov-append")
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["fixturecheck: 2 fixture instances probed*"])
    result.stdout.re_match_lines([r"app\.py +4 +1 +75% +2$"])

    result = project.run(*options, "--fixturecheck-only", "--cov-fail-under=100")
    assert result.ret == pytest.ExitCode.OK


def test_randomly_gives_the_probes_the_same_seed(project):
    project.write("""
        @pytest.fixture(params=[1, 2])
        @fixturecheck
        def seed(pytestconfig):
            log(pytestconfig.getoption("randomly_seed"))

        def test_it(seed): ...
    """)

    project.run("-prandomly").assert_outcomes(passed=2)
    assert project.probes == project.log[2:]


def test_flaky_fixture_gets_its_reruns(project):
    project.write("""
        attempts = []

        @pytest.fixture
        def flaky():
            attempts.append(1)
            assert len(attempts) > 1

        @pytest.fixture
        def broken():
            log("broken")
            raise OSError

        def test_flaky(flaky): ...
        def test_broken(broken): ...
    """)

    result = project.run("-prerunfailures", "--reruns=1", "--fixturecheck-only")

    assert result.parseoutcomes() == {"passed": 1, "errors": 1}
    assert project.probes == ["broken", "broken"]


def test_plugin_loaded_by_its_module_name(project, monkeypatch):
    monkeypatch.delenv("PYTEST_ADDOPTS")
    project.write("@pytest.fixture\ndef value(): ...\ndef test_it(value): ...")

    result = project.run("-ppytest_fixturecheck.plugin", "--fixturecheck-only", "-Werror")

    result.assert_outcomes(passed=1)

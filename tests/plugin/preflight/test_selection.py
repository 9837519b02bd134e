"""What is probed, and when."""

import pytest

SUITE = """
    @pytest.fixture
    @fixturecheck
    def checked():
        log("checked")

    @pytest.fixture
    def plain():
        log("plain")

    def test_checked(checked):
        log("body")

    def test_plain(plain):
        log("body")
"""
REAL_RUN = ["checked", "body", "plain", "body"]


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        ([], ["probe checked", *REAL_RUN]),
        (["--fixturecheck"], ["probe checked", "probe plain", *REAL_RUN]),
        (["-o", "fixturecheck-preflight=all"], ["probe checked", "probe plain", *REAL_RUN]),
        (["--fixturecheck-only"], ["probe checked", "probe plain"]),
        (["--fixturecheck-no-preflight", "-o", "fixturecheck-preflight=all"], REAL_RUN),
        (["-o", "fixturecheck-preflight=off"], REAL_RUN),
        (["--fixturecheck", "test_it.py::test_checked"], ["checked", "body"]),
        (["--fixturecheck-only", "-pno:doctest", "--", "test_it.py::test_plain"], ["probe plain"]),
        (["--fixturecheck-only", "-k", "test_plain"], ["probe plain"]),
        (["--fixturecheck-only", "--collect-only"], []),
        (["--fixturecheck", "--setup-plan"], []),
        (["--fixturecheck", "--setup-only"], ["checked", "plain"]),
        (["--fixturecheck", "--fixtures"], []),
        (["--fixturecheck", "--pdb"], REAL_RUN),
    ],
)
def test_modes(project, args, expected):
    project.write(SUITE)

    assert project.run(*args).ret == pytest.ExitCode.OK
    assert project.log == expected


@pytest.mark.parametrize(
    "setting",
    ["fixturecheck-preflight=yes", "fixturecheck-timeout=-1", "fixturecheck-auto-skip=maybe"],
)
def test_bad_setting(project, setting):
    result = project.run("-o", setting)

    assert result.ret == pytest.ExitCode.USAGE_ERROR
    result.stderr.fnmatch_lines([f"*{setting.partition('=')[0]} is '*', but must be*"])


@pytest.mark.skipif(pytest.version_tuple < (9,), reason="native TOML came with pytest 9")
def test_settings_in_native_toml(project):
    project.write(SUITE)
    project.pytester.makepyprojecttoml("""
        [tool.pytest]
        fixturecheck-preflight = "all"
        fixturecheck-preflight-exclude = ["checked"]
        fixturecheck-auto-skip = true
        fixturecheck-timeout = 30
    """)

    project.run().assert_outcomes(passed=2)
    assert project.probes == ["plain"]


def test_last_failed(project):
    project.write(SUITE + "\n    def test_failing(plain): assert False")
    project.run("--fixturecheck-no-preflight")

    project.run("--lf", "--fixturecheck-only").assert_outcomes(passed=1)
    assert project.probes == ["plain"]


def test_each_instance_is_an_entry(project):
    project.write("""
        @pytest.fixture(params=[1, pytest.param(2, id="two"), {"a": 3}])
        def own(request): ...

        @pytest.fixture
        def open_to_values(request, tmp_path): ...

        @pytest.mark.parametrize("x, y", [(1, 2), (3, 4)])
        def test_own(own, x, y): ...

        def test_direct(open_to_values): ...

        @pytest.mark.parametrize("open_to_values", ["a", "b"], indirect=True)
        def test_indirect(open_to_values): ...

        @pytest.mark.parametrize("open_to_values", ["b"], indirect=True)
        def test_same_value(open_to_values): ...

        class TestOverride:
            @pytest.fixture
            def own(self, own): ...

            def test_it(self, own): ...
    """)

    result = project.run("--fixturecheck-only", "-v")

    assert [line.split()[0] for line in result.outlines if " PASSED" in line] == [
        "test_it.py::own[1]",
        "test_it.py::own[own2]",
        "test_it.py::own[two]",
        "test_it.py::open_to_values",
        "test_it.py::open_to_values[a]",
        "test_it.py::open_to_values[b]",
        "test_it.py::TestOverride::own[1]",
        "test_it.py::TestOverride::own[own2]",
        "test_it.py::TestOverride::own[two]",
    ]
    result.stdout.fnmatch_lines(["fixturecheck: 9 fixture instances probed in *s; slowest: *"])


def test_few_carriers_cover_every_value_of_every_dependency(project):
    project.write("""
        @pytest.fixture(params="abc")
        def letter(request):
            return request.param

        @pytest.fixture(params="123")
        def digit(request):
            return request.param

        @pytest.fixture
        @fixturecheck
        def pair(letter, digit):
            log(letter + digit)

        @pytest.mark.parametrize("n", range(20))
        def test_it(pair, n): ...
    """)

    project.run().assert_outcomes(passed=180)
    assert project.probes == ["a1", "b2", "c3"]


def test_only_the_carriers_files_are_collected_again(project):
    project.write(SUITE, test_other="log('other imported')\ndef test_other(): ...")

    project.run("test_it.py", "test_other.py::test_other").assert_outcomes(passed=3)
    assert project.probes == ["checked"]
    project.run().assert_outcomes(passed=3)
    assert project.probes == ["checked"]


@pytest.mark.parametrize(
    ("decorator", "args"),
    [
        ("@fixturecheck(preflight=False)", []),
        ("", ["-o", "fixturecheck-preflight-exclude=other, costly"]),
    ],
)
def test_excluded_fixture_keeps_out_all_that_needs_it(project, decorator, args):
    project.write(f"""
        @pytest.fixture
        {decorator}
        def costly():
            log("costly")

        @pytest.fixture
        def dependent(costly):
            log("dependent")

        @pytest.fixture
        def dynamic(request):
            request.getfixturevalue("costly")

        @pytest.fixture
        def cheap():
            log("cheap")

        def test_dependent(dependent, cheap): ...
        def test_dynamic(dynamic): ...
        def test_cheap(cheap): ...
    """)

    result = project.run("--fixturecheck", *args)

    result.assert_outcomes(passed=3)
    assert project.probes == ["cheap"]
    result.stdout.fnmatch_lines(["fixturecheck: *, 2 kept out*"])


def test_ids_that_differ_between_processes(project):
    project.write("""
        @pytest.fixture(params=[1, 2], ids=lambda value: f"{os.getpid()}-{value}")
        @fixturecheck(lambda value: value == 1)
        def number(request):
            return request.param

        def test_it(number): ...
    """)

    result = project.run()

    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["ERROR test_it.py::number[[]*-2] - *"])


def test_suite_without_fixtures_passes_the_preflight(project):
    project.write("def test_it(tmp_path): assert False")

    assert project.run("--fixturecheck-only").ret == pytest.ExitCode.OK


def test_error_of_collection_comes_first(project):
    project.write(SUITE, test_broken="import nowhere")

    assert project.run("--fixturecheck").ret == pytest.ExitCode.INTERRUPTED
    assert project.log == []


def test_stepwise_keeps_its_place_over_a_failed_preflight(project):
    project.write("""
        @pytest.fixture
        @fixturecheck
        def value(): assert not os.path.exists("broken")

        def test_first(): log("first")
        def test_second(value): assert os.path.exists("mended")
        def test_third(): ...
    """)
    project.run("--stepwise").assert_outcomes(passed=1, failed=1)
    (project.path / "broken").touch()
    assert project.run("--stepwise").parseoutcomes()["errors"] == 1
    (project.path / "broken").rename("mended")

    assert project.run("--stepwise").ret == 0
    assert "first" not in project.log

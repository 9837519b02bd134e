"""`--fixturecheck-audit-prove`."""

import shlex

import coverage

PROVE = "--fixturecheck-audit-prove"


def test_victims_of_a_changed_value(audit, pytester):
    result = audit(
        """
        @pytest.fixture(scope="module")
        def options(): return {"retries": 3}

        def test_early_victim(options): assert options["retries"] == 3
        def test_polluter(options): options["retries"] = 0
        def test_dependent(options): assert options["retries"] == 0

        @pytest.mark.parametrize("n", range(3))
        def test_bystander(options, n): ...
        """,
        PROVE,
    )

    (finding,) = result.findings
    assert sorted(finding["victims"]) == [
        "test_it.py::test_dependent",
        "test_it.py::test_early_victim",
    ]
    result.run.assert_outcomes(passed=6)
    (command,) = (line for line in result.run.outlines if line.startswith("  show it"))
    shown = shlex.split(command)[3:]
    assert pytester.runpytest(*shown).ret != pytester.runpytest(shown[-1]).ret


def test_victim_of_a_leak_but_no_flaky_test(audit, tmp_path):
    result = audit(
        f"""
        import os

        @pytest.fixture
        def careless(): os.environ["MODE"] = "debug"

        def test_polluter(careless): ...
        def test_victim(): assert "MODE" not in os.environ

        def test_flaky():
            runs = {str(tmp_path)!r}
            os.mkdir(os.path.join(runs, str(count := len(os.listdir(runs)))))
            assert count != 2
        """,
        PROVE,
        apart=True,
        status=1,
    )

    (finding,) = result.findings
    assert finding["victims"] == ["test_it.py::test_victim"]


def test_widening_is_tried_in_both_orders(audit, clock):
    result = audit(
        """
        from clock import spend

        LOADED = []

        @pytest.fixture(params=[1])
        def safe(request):
            spend(1)
            return [request.param]

        @pytest.fixture
        def reloading():
            spend(1)
            LOADED[:] = ["data"]
            return [1]

        def test_a(safe, reloading): assert LOADED
        def test_b(safe, reloading): assert LOADED
        def test_c(safe, reloading): LOADED.clear()
        """,
        PROVE,
    )

    assert [(each["fixture"], each["victims"]) for each in result.findings] == [("safe", [])]
    assert "reloading keeps its scope: a wider one changed an outcome" in result.output


def test_reruns_leave_the_users_files_as_they_were(audit, pytester, tmp_path):
    outside = tmp_path / "report.txt"
    pytester.makeconftest(f"""
        import os, pathlib, shutil, subprocess, tempfile

        WHO = os.environ.get("FIXTURECHECK_AUDIT_RERUN", "user")

        def pytest_configure():
            shutil.rmtree("results", ignore_errors=True)
            os.makedirs(f"results/{{WHO}}")
            pathlib.Path(f"results/{{WHO}}/log").write_text(WHO)
            pathlib.Path({str(outside)!r}).write_text(WHO)

        def pytest_runtest_logreport():
            pathlib.Path("new").write_text(WHO)
            os.replace("new", "snapshot")
            subprocess.run(["touch", "lock"])
            os.remove("lock")
            with tempfile.NamedTemporaryFile(dir={str(tmp_path)!r}):
                pass

        def pytest_sessionfinish(): subprocess.run(["touch", f"published-by-{{WHO}}"])
    """)
    source = """
        @pytest.fixture(scope="module")
        def rows(): return []

        def test_polluter(rows, tmp_path): rows.append((tmp_path / "kept").write_text("user"))
        def test_bystander(rows): ...
        def test_failure(): assert 0
    """
    options = ["--junitxml=junit.xml", "--log-file=log", "--cov=.", "-ppytest_cov"]

    result = audit(source, PROVE, *options, apart=True, status=1)

    def read(name):
        return (pytester.path / name).read_text()

    assert result.findings[0]["victims"] == []
    assert [each.name for each in pytester.path.glob("results/*")] == ["user"]
    assert read("results/user/log") == read("snapshot") == outside.read_text() == "user"
    assert [each.name for each in pytester.path.glob("published*")] == ["published-by-user"]
    assert not (pytester.path / "lock").exists() and list(tmp_path.iterdir()) == [outside]
    assert 'tests="3"' in read("junit.xml")
    assert "test_failure" in read(".pytest_cache/v/cache/lastfailed")
    measured = coverage.CoverageData(str(pytester.path / ".coverage"))
    measured.read()
    assert len(measured.lines(str(pytester.path / "test_it.py"))) == 6
    assert len(list(pytester.path.glob("runpytest-0/*0/kept"))) == 1


def test_rerun_that_crashes_proves_nothing(audit):
    result = audit(
        """
        import os

        @pytest.fixture(scope="module")
        def rows(): return []

        def test_polluter(rows): rows.append(1)
        def test_other(rows): "FIXTURECHECK_AUDIT_RERUN" in os.environ and os._exit(3)
        """,
        PROVE,
    )

    assert result.findings[0]["victims"] is None
    assert "none, since a rerun ended early" in result.output

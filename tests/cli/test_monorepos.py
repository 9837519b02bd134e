"""Several projects under one directory."""

import pytest


def fixture(name, *requests):
    return f"import pytest\n@pytest.fixture\ndef {name}({', '.join(requests)}): ...\n"


@pytest.fixture
def monorepo(project):
    """Only its own config tells what each member collects and sees."""
    project.write(
        {
            "libs/api/pytest.ini": "[pytest]\ntestpaths=tests\naddopts=-p helpers\npythonpath=.",
            "libs/api/helpers.py": fixture("client", "tmp_path"),
            "libs/api/tests/test_api.py": "def test_api(client): ...",
            "libs/api/vendor/test_theirs.py": "def test_theirs(theirs): ...",
            "libs/web/pyproject.toml": "[tool.pytest.ini_options]\npython_files = 'check_*.py'",
            "libs/web/conftest.py": fixture("client", "tmp_path"),
            "libs/web/check_web.py": "def test_web(client, invoice): ...",
            "scripts/test_script.py": "def test_script(client): ...",
        }
    )
    return project


FINDINGS = [
    ("libs/web/check_web.py", 1, "unknown-fixture"),
    ("scripts/test_script.py", 1, "unknown-fixture"),
]


def test_each_member_has_its_own_config_and_there_is_one_report(monorepo):
    result = monorepo.run("check")

    assert monorepo.findings() == FINDINGS
    assert result.returncode == 1
    assert result.stderr.endswith("2 errors in 3 tests, 2 fixtures and 4 files of 3 projects.\n")


def test_the_output_does_not_depend_on_the_threads(monorepo):
    def output(threads):
        monorepo.variables["RAYON_NUM_THREADS"] = str(threads)
        result = monorepo.run("check", "-v")
        return result.stdout + result.stderr

    assert output(1) == output(2) == output(7)


def test_each_member_has_its_own_settings(monorepo):
    monorepo.write(
        {
            "libs/api/pyproject.toml": "tool.fixturecheck.strict = true",
            "libs/web/conftest.py": fixture("client") + fixture("invoice") + fixture("spare"),
        }
    )
    assert monorepo.run("check", "libs").returncode == 0

    monorepo.write({"libs/api/tests/conftest.py": fixture("spare")})
    assert monorepo.run("check", "libs").returncode == 1


def test_a_members_own_environment_beats_the_active_one(monorepo, environments):
    (monorepo.root / "libs/web/.venv").symlink_to(
        environments.with_plugins("pytest-mock").parents[1]
    )
    monorepo.write({"libs/web/check_web.py": "def test_web(client, mocker): ..."})

    assert monorepo.findings("libs") == []
    assert "Environment of libs/web: libs/web/.venv," in monorepo.run("check", "-v").stderr


def test_a_plugin_that_several_members_lack_is_one_finding(monorepo):
    test = "def test_it(client, mocker): ..."
    monorepo.write({"libs/web/check_web.py": test, "libs/api/tests/test_api.py": test})

    (finding,) = monorepo.json("check", "libs")["diagnostics"]

    assert finding["affected_tests"] == 2


def test_a_member_that_cannot_be_read_does_not_hide_the_others(monorepo):
    monorepo.write({"libs/api/pytest.ini": "nonsense"})

    result = monorepo.run("check", "--format=concise")

    assert (result.returncode, len(result.stdout.splitlines())) == (2, 2)
    assert "libs/api/pytest.ini: line 1" in result.stderr


def test_a_config_at_the_root_is_followed_and_the_rest_is_counted(monorepo):
    monorepo.write({"pytest.ini": "[pytest]\ntestpaths = scripts"})

    assert monorepo.findings() == FINDINGS[1:]
    assert "Left out 2 other projects (libs/api, libs/web)" in monorepo.run("check").stderr
    assert monorepo.findings("--all-projects") == FINDINGS
    assert "Left out" not in monorepo.run("check", "--all-projects").stderr


def test_one_baseline_serves_all_members(monorepo):
    monorepo.run("check", "--write-baseline", "known.json")
    monorepo.run("check", "--write-baseline", "known.json", "libs/api/tests")
    assert monorepo.findings("--baseline", "known.json") == []
    assert monorepo.findings("--baseline", "../../known.json", cwd="libs/web") == []

    monorepo.write({"libs/web/check_web.py": "def test_web(client): ..."})
    assert "would drop 1 fixed one" in monorepo.run("check", "--baseline", "known.json").stderr


def test_list_explain_and_graph_take_in_all_members(monorepo):
    homes = ["libs/api/helpers.py", "libs/web/conftest.py"]
    *own, shared, _ = monorepo.json("list")["fixtures"]
    assert [it["path"] for it in own] == homes
    assert shared["users"] == 2
    assert len(monorepo.json("list", "--tests")["tests"]) == 3

    assert [it["path"] for it in monorepo.json("explain", "client")["definitions"]] == homes
    assert not monorepo.json("explain", "libs/api/tests/test_api.py::test_api")["broken"]

    graph = monorepo.run("graph", "--format=dot").stdout
    assert all(it in graph for it in homes)
    assert len([it for it in graph.splitlines() if "tmp_path_factory" in it]) == 1

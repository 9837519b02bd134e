"""`check --target-pytest`, and the version that a project declares."""

import pytest

NEW_FIXTURES = {"test_a.py": "def test_a(capteesys): ...\ndef test_b(subtests): ..."}
MARKED = """
    import pytest
    @pytest.mark.skip
    @pytest.fixture
    def it(): ...
    def test_it(it): ...
"""


def lines(project, *arguments):
    return [line for _, line, _ in project.findings(*arguments)]


@pytest.mark.parametrize(("target", "faulty"), [("8.3", [1, 2]), ("8.4.2", [2]), ("9", [])])
@pytest.mark.parametrize("installed", ["8.0", "9.2"])
def test_the_built_in_fixtures_are_the_targets(project, environments, installed, target, faulty):
    project.python = environments.with_pytest(installed)
    project.write(NEW_FIXTURES)

    assert lines(project, "--target-pytest", target) == faulty


@pytest.mark.parametrize("version", ["8.0", "8.4", "9.0", "9.2"])
def test_the_stand_ins_are_what_that_pytest_has(project, bare, environments, version):
    def fixtures(project):
        listed = project.json("list", "--all")["fixtures"]
        return sorted((it["name"], it["scope"], it["autouse"], it["requests"]) for it in listed)

    project.python = environments.with_pytest(version)
    project.write(
        {"requirements.txt": f"pytest=={version}", "pytest.ini": "[pytest]\naddopts = -p pytester"}
    )

    assert fixtures(bare) == fixtures(project)


def test_an_upgrade_is_seen_before_it_is_made(project, environments):
    project.python = environments.with_pytest("8.4")
    project.write({"test_a.py": MARKED})
    assert project.run("check").returncode == 0

    result = project.run("check", "--target-pytest=9.1")

    assert result.returncode == 1
    assert "with pytest 8.4; checked as pytest 9.1." in result.stderr


def test_the_flag_beats_the_setting_which_beats_the_declaration(bare):
    bare.write(NEW_FIXTURES | {"requirements.txt": "pytest<9"})
    assert lines(bare) == [2]

    bare.write({"pyproject.toml": "tool.fixturecheck.target-pytest = '8.0'"})
    assert lines(bare) == [1, 2]
    assert lines(bare, "--target-pytest=9.2") == []


def test_the_setting_decides_how_the_config_beside_it_is_read(project):
    tables = "[tool.pytest.ini_options]\nxfail_strict = true\n[tool.pytest.ours]\na = 1\n"
    project.write({"pyproject.toml": f"{tables}[tool.fixturecheck]\ntarget-pytest = '8.4'"})

    assert project.run("check").returncode == 0
    assert project.run("check", "--target-pytest=9.0").returncode == 2


@pytest.mark.parametrize(
    ("target", "problem"),
    [("7.4", "cannot check as pytest 7.4"), ("8.5", "8.0 to 8.4"), ("new", "`new` is no version")],
)
def test_a_target_that_cannot_be_followed_is_refused(project, target, problem):
    by_flag = project.run("check", "--target-pytest", target)
    project.write({"pyproject.toml": f"tool.fixturecheck.target-pytest = '{target}'"})

    for result in by_flag, project.run("check"):
        assert result.returncode == 2
        assert problem in result.stderr

"""The environments that real tools make are found, and those they make for themselves are not."""

import os
import sys
from pathlib import Path

import pytest
from projects import Project, built_environment, site_packages

PYPROJECT = """
    [project]
    name = "My_App"
    version = "1"
    requires-python = ">=3.10"
    [tool.hatch.envs.default]
    skip-install = true
    installer = "uv"
"""
NEEDS_MOCKER = {"pyproject.toml": PYPROJECT, "test_a.py": "def test_a(mocker, invoice): ..."}


@pytest.fixture(scope="session")
def tools():
    wanted = ["hatch", "meson-python", "ninja", "pdm", "pipenv", "poetry", "prek", "uv"]
    return built_environment(*wanted).parent


@pytest.fixture
def user(bare, tools):
    """Has the tools, and this machine's settings for installing packages."""
    bare.write(NEEDS_MOCKER)
    variables = {
        "PATH": os.pathsep.join([str(tools), os.environ["PATH"]]),
        "UV_PYTHON": sys.executable,
        "UV_PYTHON_DOWNLOADS": "never",
        "PDM_CHECK_UPDATE": "false",
    }
    return Project(bare.root, bare.binary, None, variables)


def succeed(project, *command):
    result = project.execute(*command)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def fill(prefix, environments):
    packages = site_packages(environments.with_plugins("pytest-mock").parents[1])
    (site_packages(prefix) / "packages.pth").write_text(str(packages))


def reads_the_plugin(output):
    return "error[unknown-fixture]: no fixture `invoice`" in output and "`mocker`" not in output


@pytest.mark.parametrize(
    ("variables", "command"),
    [
        ({}, ["poetry", "env", "use", sys.executable]),
        ({}, ["hatch", "env", "create"]),
        ({}, ["pipenv", "--python", sys.executable]),
        ({"PDM_VENV_IN_PROJECT": "false"}, ["pdm", "run", "true"]),
        ({"UV_PROJECT_ENVIRONMENT": "tools/python"}, ["uv", "venv"]),
    ],
    ids=["poetry", "hatch", "pipenv", "pdm", "uv"],
)
def test_an_unactivated_environment(user, bare, environments, tmp_path, variables, command):
    variables = variables | {"HOME": str(tmp_path / "home"), "VIRTUALENV_NO_SEED": "1"}
    variables |= {
        f"XDG_{it}_HOME": "" for it in ["CACHE", "CONFIG", "DATA"] if f"XDG_{it}_HOME" in os.environ
    }
    user.variables |= variables | {"PDM_IGNORE_ACTIVE_VENV": "1"}
    bare.variables |= variables
    succeed(user, *command)
    (marker,) = tmp_path.rglob("pyvenv.cfg")
    fill(marker.parent, environments)

    (described,) = bare.json("check")["projects"]

    assert bare.root / described["environment"] == marker.parent
    assert reads_the_plugin(bare.run("check").stdout)


def test_uvx_brings_a_pytest_that_is_not_the_projects(user, tools):
    user.variables["PATH"] = str(tools)

    result = user.execute("uvx", "--from", "pytest", user.binary, "check")

    assert result.returncode == 0, result.stdout + result.stderr
    assert "found no Python environment with pytest" in result.stderr


def test_uv_run_lays_its_additions_over_the_projects(user):
    succeed(user, "uv", "venv")

    result = user.execute("uv", "run", "--no-sync", "--with", "pytest-mock", user.binary, "check")

    assert reads_the_plugin(result.stdout), result.stdout + result.stderr
    assert "Environment: .venv, with pytest" in result.stderr


def test_under_prek_the_projects_environment_is_read(user, environments, tmp_path):
    hook = {"id": "it", "name": "it", "entry": f"{user.binary} check", "language": "python"}
    hook |= {
        "additional_dependencies": ["pytest"],
        "pass_filenames": 0,
        "language_version": "system",
    }
    config = str({"repos": [{"repo": "local", "hooks": [hook]}]}).replace(": 0", ": false")
    user.write({".pre-commit-config.yaml": config})
    user.variables["PREK_HOME"] = str(tmp_path / "prek")
    succeed(user, "git", "init")
    succeed(user, "git", "add", ".")
    succeed(user, "uv", "venv", "venv")
    fill(user.root / "venv", environments)

    result = user.execute("prek", "run", "--all-files")

    assert reads_the_plugin(result.stdout), result.stdout + result.stderr


def test_a_plugin_that_meson_python_has_installed_as_editable(user, environments, tools):
    user.write(
        {
            "pyproject.toml": """
                [build-system]
                requires = []
                build-backend = "mesonpy"
                [project]
                name = "billing"
                version = "1"
                entry-points.pytest11.billing = "billing.plugin"
                """,
            "meson.build": """
                project('billing')
                python = import('python').find_installation()
                sources = ['code/billing/__init__.py', 'code/billing/plugin.py']
                python.install_sources(sources, subdir: 'billing')
                """,
            "code/billing/__init__.py": "",
            "code/billing/plugin.py": "import pytest\n@pytest.fixture\ndef invoice(): ...",
            "test_a.py": "def test_a(invoice, refund): ...",
        }
    )
    succeed(user, "uv", "venv")
    fill(user.root / ".venv", environments)
    user.variables["PYTHONPATH"] = str(site_packages(tools.parent))
    succeed(user, "uv", "pip", "install", "-p", ".venv", "--no-build-isolation", "-e", ".")
    del user.variables["PYTHONPATH"]

    report = user.json("check")

    assert [it["message"] for it in report["diagnostics"]] == [
        "no fixture `refund` is visible here"
    ]
    assert report["summary"]["unverified_tests"] == 0


def test_python_dash_m_reads_that_python(project, environments, tmp_path):
    info = tmp_path / "site/fixturecheck-1.dist-info"
    project.write(NEEDS_MOCKER | {info / "METADATA": "", info / "RECORD": "fixturecheck,,"})
    (info.parent / "fixturecheck").symlink_to(project.binary)
    project.variables["PYTHONPATH"] = os.pathsep.join(
        [str(Path(__file__).parents[2] / "python"), str(info.parent)]
    )
    python = environments.with_plugins("pytest-mock")

    result = project.execute(python, "-m", "pytest_fixturecheck", "check")

    assert reads_the_plugin(result.stdout), result.stdout + result.stderr

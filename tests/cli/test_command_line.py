"""Help, colour, completions, and the ways to start the command."""

import os
import re
import shutil
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FAULTY = {"test_it.py": "def test_it(missing): ..."}


def commands(project):
    listed = project.run("--help").stdout.split("Commands:")[1].split("Options:")[0]
    return [it for it in re.findall(r"^  (\w+)", listed, re.MULTILINE) if it != "help"]


def test_every_help_has_an_example(project):
    assert {"check", "report", "add", "completions"} < set(commands(project))
    for command in commands(project):
        examples = re.split("Examples?:", project.run(command, "--help").stdout)[1]
        assert f"fixturecheck {command}" in examples


def test_version(project):
    version = re.search(r'^version = "(.+)"', (ROOT / "Cargo.toml").read_text(), re.MULTILINE)[1]

    assert project.run("--version").stdout == f"fixturecheck {version}\n"


@pytest.mark.parametrize(
    ("arguments", "variables", "is_coloured"),
    [
        ("check", {}, True),
        ("check", {"NO_COLOR": "1"}, False),
        ("check --color never", {}, False),
        ("--color=never check", {}, False),
        ("check --color always", {"NO_COLOR": "1"}, True),
        ("check --help", {}, True),
        ("check --color never --help", {}, False),
        ("--color never check --no-such-option", {}, False),
        ("check --format json", {}, False),
    ],
)
def test_colour_on_a_terminal(project, arguments, variables, is_coloured):
    project.write(FAULTY)
    project.variables |= {"TERM": "xterm"} | variables
    screen, terminal = os.openpty()

    project.run(*arguments.split(), stdout=terminal, stderr=terminal)

    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb"):
        assert (b"\x1b[" in shown.read(1 << 16)) == is_coloured


def test_a_pipe_gets_colour_only_on_request(project):
    project.write(FAULTY)

    assert "\x1b[" not in project.run("check").stdout
    assert "\x1b[" in project.run("check", "--color", "always").stdout


@pytest.mark.parametrize("shell", ["bash", "elvish", "fish", "powershell", "zsh"])
def test_each_shell_has_completions(project, shell):
    assert "write-baseline" in project.run("completions", shell).stdout


def test_bash_completes_an_option(project):
    script = """
        source <("$0" completions bash)
        COMP_WORDS=(fixturecheck check --format s) COMP_CWORD=3
        _fixturecheck fixturecheck s --format
        echo "${COMPREPLY[@]}"
    """

    assert project.execute("bash", "-c", script, project.binary).stdout == "sarif\n"


@pytest.mark.parametrize("actual", ["bin", "lib/site/bin", None], ids=["prefix", "target", "none"])
def test_python_dash_m_runs_its_own_command(project, tmp_path, actual):
    site = tmp_path / "lib/site"
    shutil.copytree(ROOT / "python", site)
    info = site / "fixturecheck-1.dist-info"
    project.write({info / "METADATA": "", info / "RECORD": "../../bin/fixturecheck,,"} | FAULTY)
    if actual:
        (tmp_path / actual).mkdir()
        (tmp_path / actual / "fixturecheck").symlink_to(project.binary)
    project.write({"decoy/fixturecheck": "#!/bin/sh\nexit 7"})
    (project.root / "decoy/fixturecheck").chmod(0o755)
    project.variables |= {"PYTHONPATH": str(site), "PATH": str(project.root / "decoy")}

    result = project.execute(sys.executable, "-m", "pytest_fixturecheck", "check")

    assert result.returncode == (1 if actual else 2)
    assert ("unknown-fixture" if actual else "reinstall") in result.stdout + result.stderr


def test_under_pre_commit_the_activated_environment_is_read(project, environments, tmp_path):
    hook, activated = tmp_path / "hook", environments.with_plugins("pytest-mock").parent
    venv.create(hook, symlinks=True)
    project.write({hook / ".install_state_v2": "", "test_it.py": "def test_it(mocker, no): ..."})
    project.binary = shutil.copy(project.binary, hook / "bin")
    project.variables |= {"VIRTUAL_ENV": str(hook), "PATH": f"{hook / 'bin'}:{activated}"}

    (finding,) = project.json("check")["diagnostics"]

    assert (finding["severity"], finding["column"]) == ("error", 21)

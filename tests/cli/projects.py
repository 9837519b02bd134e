"""Throwaway projects and environments to run the command and real pytest in."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
import venv
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

INHERITED = (
    *("PYTEST_", "PYTHONPATH", "PYTHONUSERBASE", "VIRTUAL_ENV", "CONDA_", "UV_PROJECT"),
    *("NO_COLOR", "CLICOLOR"),
)
PINNED = Path(__file__).parents[2] / ".cache" / "pinned"


def normalized(distribution):
    return re.sub(r"[-_.]+", "_", distribution).lower()


def is_installed(requirement):
    return "==" not in requirement and any(metadata.distributions(name=requirement))


def uv():
    found = shutil.which("uv", path=sysconfig.get_path("scripts")) or shutil.which("uv")
    assert found, "uv is not installed here: run `make test`"
    return found


def site_packages(prefix):
    (found,) = prefix.glob("lib/*/site-packages")
    return found


def built_environment(*requirements):
    """The interpreter of an environment with just these, which is kept between runs."""
    python = "python{}.{}".format(*sys.version_info)
    prefix = PINNED / re.sub(r"[^\w.+]+", "-", "+".join([python, *requirements]))
    if not (prefix / "bin" / "python").exists():
        PINNED.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=PINNED) as scratch:
            draft = Path(scratch) / "draft"
            subprocess.run(
                [uv(), "venv", "-q", "--relocatable", "-p", sys.executable, draft], check=True
            )
            subprocess.run([uv(), "pip", "install", "-q", "-p", draft, *requirements], check=True)
            # Another worker may have built the same one meanwhile.
            with contextlib.suppress(OSError):
                draft.rename(prefix)
    return prefix / "bin" / "python"


class Environments:
    """Environments that link to this one's packages, but have only the given pytest plugins."""

    def __init__(self, directory):
        self.directory = directory

    def with_plugins(self, *wanted):
        wanted = sorted(map(normalized, wanted))
        prefix = self.directory / "-".join(["pytest", *wanted])
        if not prefix.exists():
            venv.create(prefix, symlinks=True)
            plugins = {normalized(it.dist.name) for it in metadata.entry_points(group="pytest11")}
            hidden = tuple(f"{name}-" for name in plugins.difference(wanted))
            packages = Path(sysconfig.get_path("purelib"))
            for entry in packages.iterdir():
                if not entry.name.lower().startswith(hidden):
                    (prefix / packages.relative_to(sys.prefix) / entry.name).symlink_to(entry)
        return prefix / "bin" / "python"

    def with_pytest(self, version, *needs):
        """One with that minor version of pytest. `needs` may pin versions."""
        is_running = metadata.version("pytest").startswith(f"{version}.")
        if is_running and all(map(is_installed, needs)):
            return self.with_plugins(*needs)
        others = sorted(set(needs) - {"fixturecheck"})
        python = built_environment(f"pytest=={version}.*", *others)
        return self.with_our_plugin(python) if "fixturecheck" in needs else python

    def with_our_plugin(self, python):
        """The build under test changes between runs, so it is kept out of what is cached."""
        prefix = self.directory / f"{python.parents[1].name}+fixturecheck"
        if not prefix.exists():
            venv.create(prefix, symlinks=True)
            ours = metadata.distribution("fixturecheck")
            names = {it.parts[0] for it in ours.files} - {".."}
            theirs = site_packages(python.parents[1]).iterdir()
            for entry in [*map(ours.locate_file, names), *theirs]:
                (site_packages(prefix) / entry.name).symlink_to(entry)
        return prefix / "bin" / "python"


@dataclass
class Project:
    root: Path
    binary: Path
    python: Path | None
    variables: dict = field(default_factory=dict)

    def write(self, files):
        for name, content in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            is_text = isinstance(content, str)
            path.write_bytes(textwrap.dedent(content).encode() if is_text else content)

    def execute(self, *command, cwd=".", **options):
        kept = {key: it for key, it in os.environ.items() if not key.startswith(INHERITED)}
        active = {"VIRTUAL_ENV": str(self.python.parents[1])} if self.python else {}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120} | options
        environment = kept | active | self.variables
        return subprocess.run(command, cwd=self.root / cwd, env=environment, text=True, **options)

    def run(self, *arguments, **options):
        return self.execute(self.binary, *arguments, **options)

    def pytest(self, *arguments):
        """As the `pytest` script runs it: without the current directory on `sys.path`."""
        return self.execute(self.python, "-I", "-m", "pytest", *arguments)

    def json(self, *arguments, **options):
        result = self.run(*arguments, "--format", "json", **options)
        assert result.returncode in (0, 1), result.stderr
        return json.loads(result.stdout)

    def findings(self, *arguments, **options):
        """`(path, line, rule)` of each finding of `check`."""
        diagnostics = self.json("check", *arguments, **options)["diagnostics"]
        return [(it["path"], it["line"], it["rule"]) for it in diagnostics]

"""Throwaway projects and environments to run the command and real pytest in."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import textwrap
import venv
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

INHERITED = ("PYTEST_", "PYTHONPATH", "VIRTUAL_ENV", "CONDA_PREFIX", "NO_COLOR", "CLICOLOR")


def normalized(distribution):
    return re.sub(r"[-_.]+", "_", distribution).lower()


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

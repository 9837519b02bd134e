"""Writes the catalogue of plugins, by running `fixturecheck list` on their wheels.

    python scripts/catalogue.py target/debug/fixturecheck

It needs uv, and runs none of the packages' code. `catalogue.txt` lists the packages, most used
first, each with any further plugin modules that have no entry point. The result has these lines:

    package NAME VERSION
    requires PACKAGE...     the catalogued packages that come with it
    options OPTION...       the ini and command-line options that it adds
    reads NAME...           the fixtures that it looks up at run time
    plugin ENTRY MODULE     ENTRY is `-` if there is no entry point; then `runs-async`, `is-open`
     NAME SCOPE REQUEST...  a fixture of that plugin; SCOPE may go on with `,autouse` and `,params`
"""

import ast
import json
import keyword
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
ENGINE = ROOT / "crates/engine/src"
WHEELS = ROOT / ".cache/catalogue"
NOBODYS = "no_plugin_has_this"
SWITCH_ACTIONS = {"store_true", "store_false", "store_const", "append_const", "count"}


def normalised(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def unpack(requirement: str, *options: str) -> Path:
    directory = WHEELS / requirement
    if not any(directory.glob("*.dist-info")):
        install = ["uv", "pip", "install", "--quiet", "--only-binary=:all:", "-p", sys.executable]
        subprocess.run([*install, *options, "--target", directory, requirement], check=True)
    return directory


def unpack_ourselves() -> Path:
    """Our own plugin, as this checkout has it."""
    directory = shutil.copytree(ROOT / "python", WHEELS / "fixturecheck", dirs_exist_ok=True)
    info = directory / "fixturecheck-0.dist-info"
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_text("Name: fixturecheck\nVersion: 0\n")
    (info / "entry_points.txt").write_text("[pytest11]\nfixturecheck = pytest_fixturecheck.plugin")
    return directory


def strings(nodes: list[ast.expr]) -> list[str]:
    return [it.value for it in nodes if isinstance(it, ast.Constant) and isinstance(it.value, str)]


@dataclass
class Calls:
    """What a plugin's source tells beyond its fixtures."""

    options: set[str] = field(default_factory=set)
    switches: set[str] = field(default_factory=set)
    reads: set[str] = field(default_factory=set)
    parameters: set[str] = field(default_factory=set)
    # Variables that hold the result of a call, which may be a fixture.
    made: set[str] = field(default_factory=set)
    runs_async: bool = False

    def scan(self, files: list[Path]) -> "Calls":
        for file in dict.fromkeys(files):
            text = file.read_text(encoding="utf-8", errors="replace")
            if re.search("pytest|addoption|addini|fixturenames|getfixturevalue", text):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    self.visit_module(ast.parse(text))
            if "def pytest_fixture_setup" in text:
                self.runs_async |= bool(re.search("iscoroutinef|isasyncgenf|inlineCall", text))
        return self

    def visit_module(self, module: ast.Module) -> None:
        assignments = [it for it in module.body if isinstance(it, ast.Assign)]
        variables = {ast.unparse(it.targets[0]): it.value for it in assignments}
        self.made.update(name for name, it in variables.items() if isinstance(it, ast.Call))
        for node in ast.walk(module):
            self.visit(node, variables)

    def visit(self, node: ast.AST, variables: dict[str, ast.expr]) -> None:
        if isinstance(node, ast.Compare) and "fixturenames" in ast.unparse(node.comparators[0]):
            self.reads.update(strings([node.left]))
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)):
            return
        given = [*node.args, *(it.value for it in node.keywords if it.arg == "name")][:1]
        first = strings(
            [variables.get(it.id, it) if isinstance(it, ast.Name) else it for it in given]
        )
        if node.func.attr == "addini":
            self.options.update(first)
        elif node.func.attr in ("addoption", "_addoption"):
            long = [it for it in strings(node.args) if it.startswith("--")]
            self.options.update(long)
            actions = strings([it.value for it in node.keywords if it.arg == "action"])
            self.switches.update(long if SWITCH_ACTIONS.intersection(actions) else ())
        elif node.func.attr == "getfixturevalue":
            self.reads.update(first)
        elif ast.unparse(node.func) == "metafunc.parametrize":
            self.parameters.update(it.strip() for names in first for it in names.split(","))


@dataclass
class Package:
    directory: Path
    further_modules: list[str]

    def __post_init__(self) -> None:
        (self.distribution,) = metadata.distributions(path=[str(self.directory)])
        self.name = normalised(self.distribution.name)

    def requirements(self) -> list[str]:
        always = [it for it in self.distribution.requires or () if "extra" not in it]
        return sorted({normalised(re.split(r"[^\w.-]", it)[0]) for it in always})

    def plugins(self) -> list[tuple[str, str]]:
        entries = self.distribution.entry_points.select(group="pytest11")
        found = [(it.name.replace(" ", "_"), it.module) for it in entries]
        return found + [("-", it) for it in self.further_modules]

    def files(self, module: str) -> list[Path]:
        """All of a plugin's package, but only the plugin's own part of a library."""
        top = module.partition(".")[0]
        path = self.directory.joinpath(top if "pytest" in top else module.replace(".", "/"))
        found = sorted(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]
        return [it for it in found if it.is_file()]


class Engine:
    def __init__(self, binary: Path, project: Path, pytest: Path) -> None:
        self.binary, self.project, self.pytest = binary, project, pytest
        (project / "env").mkdir()
        (project / "env/pyvenv.cfg").write_text("version = {}.{}".format(*sys.version_info))

    def answered(self, plugin: str, path: list[Path], names: set[str]) -> set[str]:
        """The names that a test may ask for without an error."""
        probes = [f"def test_{it}({it}): ..." for it in names if it.isidentifier()]
        (self.project / "test_probe.py").write_text("\n".join(probes))
        tests = self.listing(plugin, path, "--tests")["tests"]
        return {it["id"].partition("::test_")[2] for it in tests if not it["broken"]}

    def listing(self, plugin: str, path: list[Path], option: str) -> Any:
        variables = {
            "PYTHONPATH": os.pathsep.join(map(str, [*path, self.pytest])),
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "PYTEST_ADDOPTS": f"-p '{plugin}'",
        }
        command = [str(self.binary), "list", option, "--format=json", "--python=./env"]
        return json.loads(subprocess.check_output(command, cwd=self.project, env=variables))


def fixture_lines(listed: list[dict[str, Any]], vague: set[str]) -> list[str]:
    """Of the `vague` ones, only the name is known."""
    lines = {it: f" {it} dynamic" for it in vague}
    for it in listed:
        traits = ",autouse" * it["autouse"] + ",params" * it["parametrized"]
        lines[it["name"]] = " ".join(["", it["name"], it["scope"] + traits, *it["requests"]])
    return [
        it
        for name, it in sorted(lines.items())
        if name.isidentifier() and not keyword.iskeyword(name)
    ]


def describe(
    package: Package, known: dict[str, Package], engine: Engine, builtin: Calls
) -> Iterator[str]:
    required = [known[it] for it in package.requirements() if it in known]
    path = [it.directory for it in [package, *required]]
    calls = Calls().scan([it for _, module in package.plugins() for it in package.files(module)])
    yield f"package {package.name} {package.distribution.version}"
    options = {it for it in calls.options - builtin.options if " " not in it}
    lists = {"requires": {it.name for it in required}, "options": options, "reads": calls.reads}
    yield from (" ".join([kind, *sorted(words)]) for kind, words in lists.items() if words)
    for entry, module in package.plugins():
        plugin = module if entry == "-" else entry
        own = Calls().scan(package.files(module))
        answered = engine.answered(plugin, path, own.made | {NOBODYS})
        flags = ["runs-async"] * own.runs_async + ["is-open"] * (NOBODYS in answered)
        yield " ".join(["plugin", entry, module, *flags])
        listed = engine.listing(plugin, path, "--all")["fixtures"]
        listed = [it for it in listed if not Path(it["path"]).is_relative_to(engine.pytest)]
        vague = own.parameters & own.reads | (set() if NOBODYS in answered else answered)
        yield from fixture_lines(listed, vague)


def main(binary: str) -> None:
    lines = (ROOT / "scripts/catalogue.txt").read_text(encoding="utf-8").splitlines()
    listed = [it.split() for it in lines if it and not it.startswith("#")]
    packages = [Package(unpack(name, "--no-deps"), modules) for name, *modules in listed]
    packages.append(Package(unpack_ourselves(), []))
    pytest = unpack("pytest")
    builtin = Calls().scan(sorted((pytest / "_pytest").rglob("*.py")))
    known = {it.name: it for it in packages}
    with tempfile.TemporaryDirectory() as project:
        engine = Engine(Path(binary).resolve(), Path(project), pytest)
        described = [line for it in packages for line in describe(it, known, engine, builtin)]
    (ENGINE / "project/catalogue/plugins.txt").write_text("\n".join([*described, ""]))

    files = [file for it in packages for _, module in it.plugins() for file in it.files(module)]
    each = [Calls().scan([it]) for it in set(files)]
    # An option that takes a value in any plugin is no switch.
    valued = {it for calls in each for it in calls.options - calls.switches}
    switches = {it for calls in each for it in calls.switches} - valued - builtin.options
    (ENGINE / "project/switches.txt").write_text(
        "\n".join([*sorted(switches | builtin.switches), ""])
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

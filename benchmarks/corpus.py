"""Install the real suites that the benchmarks measure against."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from harness import BenchmarkError, Suite, argument_parser, chosen_suites, note, run, run_script


def uv(*arguments: str | Path, cwd: Path, env: Mapping[str, str] | None = None) -> None:
    search_path = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
    program = shutil.which("uv", path=search_path)
    if program is None:
        raise BenchmarkError("uv is neither on the PATH nor in this environment: pip install uv")
    # Without --no-config, uv would obey the settings of the suite, or of this checkout.
    run([program, "--quiet", "--no-config", *arguments], cwd=cwd, env=env)


def create_environment(directory: Path) -> None:
    uv("venv", "--clear", "--python", sys.executable, directory, cwd=directory.parent)


def unpack_sdist(suite: Suite) -> None:
    project = suite.package.partition("==")[0]
    with tempfile.TemporaryDirectory(dir=suite.root.parent) as scratch:
        download = ["pip", "download", "--no-deps", "--no-binary", project, suite.package]
        uv("tool", "run", "--python", sys.executable, *download, cwd=Path(scratch), env=suite.env)
        [archive] = Path(scratch).iterdir()
        shutil.unpack_archive(archive, scratch)
        archive.unlink()
        [unpacked] = Path(scratch).iterdir()
        unpacked.rename(suite.root)


def install(suite: Suite) -> None:
    shutil.rmtree(suite.root, ignore_errors=True)
    pip_install: list[str | Path] = ["pip", "install", "--python", suite.python]
    requirements = list(suite.install)
    if suite.form == "sdist":
        unpack_sdist(suite)
        create_environment(suite.environment)
        requirements += ["--editable", f".[{','.join(suite.extras)}]" if suite.extras else "."]
        requirements += [f"--group={group}" for group in suite.groups]
    else:
        suite.root.mkdir()
        create_environment(suite.environment)
        uv(*pip_install, "--no-deps", "--target", ".", suite.package, cwd=suite.root)
    uv(*pip_install, "--compile-bytecode", *requirements, cwd=suite.root, env=suite.env)
    suite.mark_installed()


def main(options: argparse.Namespace) -> bool:
    options.cache.mkdir(parents=True, exist_ok=True)
    # pytest searches upward for a config file, and must not reach this project's own.
    (options.cache / "pytest.ini").write_text("[pytest]\n")
    succeeded = True
    for suite in chosen_suites(options):
        if suite.is_installed and not options.reinstall:
            continue
        note(f"installing {suite.package}")
        try:
            install(suite)
        except BenchmarkError as error:
            note(f"{suite.name}: {error}")
            succeeded = False
    return succeeded


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--reinstall", action="store_true", help="replace what is installed")
    run_script(main, parser)

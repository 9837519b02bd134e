"""`python -m pytest_fixturecheck` runs the command that was installed with this package."""

import os
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

_COMMAND = "fixturecheck.exe" if sys.platform == "win32" else "fixturecheck"
_COULD_NOT_RUN = 2


def _candidates() -> Iterator[Path]:
    """The PATH is not searched, because it may lead to another version."""
    site = Path(__file__).parents[1]
    # `pip install --target` moves the command here, and leaves its record pointing elsewhere.
    yield site / "bin" / _COMMAND
    # An editable install keeps its record apart from its source.
    installed = list(metadata.distributions(name="fixturecheck", path=[str(site)]))
    for distribution in installed or metadata.distributions(name="fixturecheck"):
        yield from (Path(it.locate()) for it in distribution.files or () if it.name == _COMMAND)


def main() -> int:
    command = next(filter(Path.is_file, _candidates()), None)
    if command is None:
        problem = "this installation has no `fixturecheck` command; reinstall fixturecheck"
    else:
        arguments = [str(command), *sys.argv[1:]]
        # The command reads this Python's pytest and plugins, unless `--python` names another.
        os.environ["FIXTURECHECK_CALLING_PYTHON"] = sys.executable
        try:
            # On Windows, `exec` does not wait for the command, and its exit status is lost.
            if sys.platform == "win32":
                return subprocess.call(arguments)
            os.execv(command, arguments)
        except OSError as error:
            problem = f"cannot run {command}: {error.strerror}"
    print(f"error: {problem}", file=sys.stderr)
    return _COULD_NOT_RUN


if __name__ == "__main__":
    sys.exit(main())

"""A probing process, as the run that started it sees it."""

from __future__ import annotations

import contextlib
import pickle
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from ..._compat.isolation import interpreter_flags
from ..._processes import kill_group
from ..exchange.instructions import Instructions

# The instructions can only be unpickled once this package can be imported as it was in the parent.
_BOOTSTRAP = """\
import sys
sys.path[:] = filter(None, sys.path)
import pickle
with open(sys.argv[1], "rb") as file:
    sys.path[:] = pickle.load(file)
    main, instructions = pickle.load(file)
main(instructions)
"""
_LINES_SHOWN = 30
_OWN_FRAME = re.compile(r"[/\\](_pytest|pluggy|pytest_fixturecheck)[/\\]")


class Process:
    def __init__(
        self,
        main: Callable[[Instructions], None],
        instructions: Instructions,
        *,
        import_paths: list[str],
        cwd: Path,
        environment: Mapping[str, str],
    ) -> None:
        folder = instructions.events.parent
        self._stdout, self._stderr = folder / "stdout", folder / "stderr"
        (folder / "instructions").write_bytes(
            pickle.dumps(import_paths) + pickle.dumps((main, instructions))
        )
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self._popen = subprocess.Popen(
                [
                    sys.executable,
                    *interpreter_flags(),
                    "-c",
                    _BOOTSTRAP,
                    str(folder / "instructions"),
                ],
                stdin=subprocess.PIPE,
                stdout=stdout,
                stderr=stderr,
                cwd=cwd,
                env=environment,
                # In a group of its own, it gets Ctrl-C once, from us, and can be ended as a whole.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def has_ended(self) -> bool:
        return self._popen.poll() is not None

    def interrupt(self) -> None:
        """Asks it to tear its fixtures down and to end."""
        assert self._popen.stdin is not None
        self._popen.stdin.close()

    def wait(self, seconds: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(seconds)

    def kill(self) -> None:
        """Ends it, and whatever its fixtures started and left running."""
        kill_group(self._popen.pid)
        self._popen.kill()
        self._popen.wait()
        self.interrupt()

    def ending(self) -> str:
        code = self._popen.returncode
        with contextlib.suppress(ValueError):
            return f"signal {signal.Signals(-code).name}"
        return f"exit status {code}"

    def error_output(self) -> str:
        return _excerpt(self._stderr)

    def last_words(self) -> str:
        """The line most likely to say why it failed."""
        lines = (self.error_output() or _excerpt(self._stdout)).splitlines()
        errors = [line for line in lines if "error" in line.lower().replace("internalerror", "")]
        return (errors or lines or [self.ending()])[-1].strip()


def _excerpt(path: Path) -> str:
    text = path.read_text(encoding="utf-8", errors="replace").strip()
    # A crash lists its frames from the innermost outwards, and an exception the other way round.
    _, marker, dump = text.partition("Fatal Python error")
    if marker:
        # Below pytest's loop there is nothing of the user's.
        lines = (marker + dump).partition(" in pytest_runtest_setup")[0].splitlines()
        return "\n".join([line for line in lines if not _OWN_FRAME.search(line)][:_LINES_SHOWN])
    return "\n".join(text.splitlines()[-_LINES_SHOWN:])

"""Progress and interruption, which need a real terminal and real signals."""

import os
import signal
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

SLOW = """
    import subprocess

    @pytest.fixture(scope="session")
    def server():
        process = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
        log(f"{os.getpid()} {process.pid}")
        yield
        log("torn down")

    @pytest.fixture
    def slow(server):
        log("waiting")
        time.sleep(100)

    def test_it(slow): ...
"""


@pytest.mark.parametrize(
    ("number", "status"),
    [(signal.SIGINT, pytest.ExitCode.INTERRUPTED), (signal.SIGKILL, -signal.SIGKILL)],
)
def test_interruption_tears_down_and_leaves_no_process(
    project, number, status, wait_until, wait_for_exit
):
    project.write(SLOW)
    (project.path / "log").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "pytest", "--fixturecheck-only"],
        stdout=subprocess.DEVNULL,
        env={**os.environ, "TMPDIR": str(project.path)},
        # A test run in the background would pass its ignored SIGINT on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: "waiting" in project.probes)
        process.send_signal(number)

        assert process.wait(60) == status

    wait_for_exit(*project.probes[0].split())
    assert project.probes[-1] == "torn down"


def test_terminal_shows_progress(project):
    project.write(SLOW.replace("100", "0"))
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pytest", "--fixturecheck-only"]

    subprocess.run(command, stdout=terminal, check=True, timeout=60)

    output = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "\rfixturecheck: probing [0/2] slow" in output

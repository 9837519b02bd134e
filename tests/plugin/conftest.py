"""Inner pytest runs load fixturecheck and no other plugin, which keeps them quick.

A test that needs another plugin names its entry point: `pytester.runpytest("-p", "xdist")`.
"""

import os
import subprocess
import time

import pytest


@pytest.fixture
def pytester(pytester, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_ADDOPTS", "-p fixturecheck")
    monkeypatch.setenv("COLUMNS", "200")
    # Where bytecode is switched off, each subprocess would compile all of pytest anew.
    if os.environ.get("PYTHONDONTWRITEBYTECODE"):
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE")
        monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))
    # With `CI` set, pytest words its summaries differently.
    for name in ("CI", "BUILD_NUMBER", "FORCE_COLOR", "DJANGO_SETTINGS_MODULE"):
        monkeypatch.delenv(name, raising=False)
    return pytester


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait


@pytest.fixture
def wait_for_exit(wait_until):
    """Waits for processes that are no children of this one."""

    def is_running(pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True)
        return state.stdout.strip()[:1] not in ("", "Z")

    return lambda *pids: wait_until(lambda: not any(map(is_running, pids)))

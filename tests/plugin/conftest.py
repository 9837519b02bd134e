"""Inner pytest runs load fixturecheck and no other plugin, which keeps them quick.

A test that needs another plugin names its entry point: `pytester.runpytest("-p", "xdist")`.
"""

import os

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

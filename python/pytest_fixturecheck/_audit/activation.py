"""Gives this process its part in the audit."""

from __future__ import annotations

import os

import pytest

from .._settings import PROBING_VARIABLE
from .auditor import Auditor, Worker


def activate(config: pytest.Config) -> None:
    # A probing process has the options of the run, but runs no test.
    if PROBING_VARIABLE in os.environ:
        return
    part = Worker(config) if hasattr(config, "workerinput") else Auditor(config)
    config.pluginmanager.register(part, "fixturecheck-audit")

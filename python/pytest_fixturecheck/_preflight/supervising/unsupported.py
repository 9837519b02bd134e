"""A pytest on which the preflight cannot work."""

from __future__ import annotations

import pytest

from ..._compat.support import UnsupportedError
from ..._settings import Mode, Settings
from ..reporting.summary import Summary


def do_without(session: pytest.Session, settings: Settings, error: UnsupportedError) -> None:
    """The tests run all the same, unless the preflight was all that the user asked for."""
    if settings.mode is Mode.ONLY:
        from .stopping import mark_as_stopped

        mark_as_stopped(session)
        raise error
    session.config.pluginmanager.register(Summary(str(error)))

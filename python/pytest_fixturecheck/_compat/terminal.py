"""What pytest's terminal reporter goes by."""

from __future__ import annotations

import pytest


def progress_counts_reports(config: pytest.Config) -> bool:
    """Whether the terminal's progress counts the ids of reports, not those of finished items."""
    return pytest.version_tuple >= (8, 3) or config.get_verbosity() > 0


def set_stop_reason(session: pytest.Session, reason: str | bool) -> None:
    """The terminal prints it as an alarm, and `session.shouldstop` refuses to be unset."""
    vars(session)["_shouldstop"] = reason

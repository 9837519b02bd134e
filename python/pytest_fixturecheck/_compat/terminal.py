"""What pytest's terminal reporter does differently from one version to the next."""

from __future__ import annotations

import pytest


def progress_counts_reports(config: pytest.Config) -> bool:
    """Whether the terminal's progress counts the ids of reports, not those of finished items."""
    return pytest.version_tuple >= (8, 3) or config.get_verbosity() > 0

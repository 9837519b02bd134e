"""What a contract raises or warns with."""

from __future__ import annotations

import pytest


class FixtureCheckError(pytest.fail.Exception, Exception):  # type: ignore[name-defined,misc]
    """A fixture's value broke its contract. `error` is what the validator raised, if anything."""

    # pytest leaves this module out of a report, as it does for its own `Failed`.
    __module__ = "builtins"

    def __init__(self, message: str, error: BaseException | None = None) -> None:
        pytest.fail.Exception.__init__(self, message, pytrace=False)
        self.error = error


class FixtureCheckWarning(UserWarning):
    """A fixture's value is suspect, but not wrong enough to fail."""


class MisuseError(TypeError):
    """The check itself is wrong, so it never counts as an expected validation error."""

    __module__ = "builtins"


def hide_own_frames(excinfo: pytest.ExceptionInfo[BaseException]) -> bool:
    """A `__tracebackhide__` for hooks, where ours may be the only frames that pytest keeps.

    With none left it adds a remark on hidden frames, and for `pytrace=False` it shows none anyway.
    """
    return getattr(excinfo.value, "pytrace", True)

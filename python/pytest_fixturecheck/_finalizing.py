"""Tearing down several things, when any of them may fail."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence

if sys.version_info < (3, 11):
    from exceptiongroup import BaseExceptionGroup  # pytest requires it there.


def run_all(finalizers: Sequence[Callable[[], object]]) -> None:
    """Call `finalizers` from last to first, and then raise what they raised."""
    __tracebackhide__ = True
    errors = []
    for finalizer in reversed(finalizers):
        try:
            finalizer()
        except BaseException as error:
            errors.append(error)
    raise_all(errors)


def raise_all(errors: Sequence[BaseException]) -> None:
    """Raise the one error, or a group of several. A Ctrl-C among them goes first."""
    __tracebackhide__ = True
    for error in errors:
        if len(errors) == 1 or isinstance(error, KeyboardInterrupt):
            raise error
    if errors:
        raise BaseExceptionGroup("errors during teardown", errors)

"""Tools to test fixtures, and to run pytest from a program."""

from .isolated import IsolatedRun, IsolatedTest, run_isolated
from .trial import TryFixture

__all__ = ["IsolatedRun", "IsolatedTest", "TryFixture", "run_isolated"]

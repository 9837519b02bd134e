"""Many pytest runs from one program, each in a process of its own."""

from .results import IsolatedRun, IsolatedTest
from .runs import run_isolated

__all__ = ["IsolatedRun", "IsolatedTest", "run_isolated"]

"""Fixture contracts, a preflight, and parametrization helpers for pytest.

PYTEST_DONT_REWRITE
"""

from ._contracts import *  # noqa: F403
from ._parametrize import *  # noqa: F403
from ._tools import *  # noqa: F403

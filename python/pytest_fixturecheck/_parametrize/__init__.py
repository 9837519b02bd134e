"""Helpers for parametrizing tests and fixtures."""

from .groups import group_fixture
from .lazy import lazy_fixture
from .named import get_request_param, params, params_values
from .streams import stream
from .subsets import only, only_if

__all__ = [
    "get_request_param",
    "group_fixture",
    "lazy_fixture",
    "only",
    "only_if",
    "params",
    "params_values",
    "stream",
]

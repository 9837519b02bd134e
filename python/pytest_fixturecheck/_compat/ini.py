"""Ini options, read alike from every kind of configuration file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import pytest

T = TypeVar("T")

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


def words(config: pytest.Config, name: str) -> list[str]:
    """The words of an option declared as a string, without comments.

    INI files keep a trailing `# comment` in the value, and pytest's own types reject it.
    """
    try:
        value = config.getini(name)
    except (TypeError, pytest.UsageError):
        # Native TOML, from pytest 9, holds a boolean, number or list, which is no string.
        private: Any = config
        settings = private._inicfg if hasattr(config, "_inicfg") else private.inicfg
        value = settings[name].value
    text = "\n".join(map(str, value)) if isinstance(value, list) else str(value)
    return re.sub(r"[#;].*", "", text).replace(",", " ").split()


def choice(config: pytest.Config, name: str, choices: Mapping[str, T], default: T) -> T:
    word = " ".join(words(config, name))
    if not word:
        return default
    if word.lower() not in choices:
        raise pytest.UsageError(f"{name} is {word!r}, but must be one of: {', '.join(choices)}")
    return choices[word.lower()]


def flag(config: pytest.Config, name: str) -> bool:
    return choice(config, name, _FLAGS, default=False)

"""The options and marks of the plugin."""

from __future__ import annotations

import enum
import math
import sys
import time
from typing import NamedTuple

import pytest

from ._compat import ini

ALLOW_ATTRIBUTES = "fixturecheck-allow-attributes"
STACK_TEARDOWN = "fixturecheck-stack-teardown"
UNITTEST_ERRORS = "fixturecheck-unittest-errors"
AUTO_SKIP = "fixturecheck-auto-skip"
TIMEOUT = "fixturecheck-timeout"
AUDIT_ACCEPT = "fixturecheck-audit-accept"
_MODE = "fixturecheck-preflight"
EXCLUDE = "fixturecheck-preflight-exclude"

#: Tells a conftest that it is being run for the preflight.
PROBING_VARIABLE = "FIXTURECHECK_PREFLIGHT"

STREAM_MARK = "fc_stream"
SUBSET_MARK = "fc_only"
#: On a case that is kept only to report what its `only` or `only_if` has not found.
UNMET_FILTER = pytest.StashKey[list[str]]()
#: On a test whose setup has failed in a probe.
FAILED_PROBE = pytest.StashKey[bool]()


class Startup:
    """The process before any conftest or test module has been imported."""

    def __init__(self) -> None:
        self.import_paths = list(sys.path)
        self.clock = time.monotonic()
        self.time_ns = time.time_ns()


STARTUP = pytest.StashKey[Startup]()
#: The environment when this plugin was loaded, which is before pytest-env or a conftest acts.
VARIABLES_AT_START = pytest.StashKey[dict[str, str]]()


class Mode(enum.Enum):
    OFF = "off"
    CHECKED = "checked"
    ALL = "all"
    ONLY = "only"


class Settings(NamedTuple):
    """Those of the preflight."""

    mode: Mode
    auto_skip: bool
    timeout: float | None
    excluded: frozenset[str]

    @property
    def probes_unchecked(self) -> bool:
        return self.mode in (Mode.ALL, Mode.ONLY)


def add_options(parser: pytest.Parser) -> None:
    group = parser.getgroup("fixturecheck", "checking fixtures before tests run")
    for option, mode, description in (
        ("--fixturecheck", Mode.ALL, "Probe every project fixture before the tests run."),
        ("--fixturecheck-only", Mode.ONLY, "Probe every project fixture, and run no test."),
        ("--fixturecheck-no-preflight", Mode.OFF, "Probe nothing. Contracts still hold at setup."),
    ):
        group.addoption(
            option, action="store_const", const=mode.value, dest="fixturecheck", help=description
        )
    parser.addini(_MODE, "Which fixtures to probe first: off, checked (the default) or all")
    parser.addini(EXCLUDE, "Fixtures to keep out of the preflight, with all that needs them")
    parser.addini(TIMEOUT, "Seconds that a fixture may take in the preflight (default: no limit)")
    parser.addini(AUTO_SKIP, "Skip the tests that need a broken fixture, and run the rest")
    parser.addini(
        ALLOW_ATTRIBUTES,
        "Attributes, as NAME or Model.NAME, that checked fixtures may set on a Django model",
    )
    parser.addini(
        UNITTEST_ERRORS,
        "Report an exception in a TestCase's setUp, tearDown or clean-ups as an error",
    )
    parser.addini(
        STACK_TEARDOWN,
        "Before a fixture changes its parameter, tear down the fixtures set up after it",
    )


def add_audit_options(parser: pytest.Parser) -> None:
    group = parser.getgroup("fixturecheck")
    for option, description in (
        ("--fixturecheck-audit", "Report what fixtures cost, leak, and share with changing tests."),
        ("--fixturecheck-audit-prove", "Audit, then rerun tests to find the victims of findings."),
        ("--fixturecheck-audit-strict", "Audit, and fail the run on a changed value or a leak."),
    ):
        group.addoption(option, action="store_true", help=description)
    group.addoption(
        "--fixturecheck-audit-report",
        metavar="FILE",
        help="Audit, and write the result to FILE: a page if it ends in .html, otherwise JSON.",
    )
    parser.addini(AUDIT_ACCEPT, "Known findings of the audit, one on each line")


def wants_audit(config: pytest.Config) -> bool:
    variants = ("", "_prove", "_strict", "_report")
    return any(config.getoption(f"fixturecheck_audit{it}", None) for it in variants)


def add_marks(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{SUBSET_MARK}: set by fixturecheck's only and only_if")
    config.addinivalue_line("markers", f"{STREAM_MARK}: set by fixturecheck's stream")
    # Suites written for pytest-fixturecheck may carry this mark under --strict-markers.
    config.addinivalue_line("markers", "fixturecheck: labels a test, and has no other effect")


def read_settings(config: pytest.Config) -> Settings:
    modes = {mode.value: mode for mode in Mode if mode is not Mode.ONLY}
    default_mode = ini.choice(config, _MODE, modes, default=Mode.CHECKED)
    mode = Mode(config.getoption("fixturecheck") or default_mode)
    return Settings(
        mode=Mode.OFF if _runs_nothing_or_debugs(config, mode) else mode,
        auto_skip=ini.flag(config, AUTO_SKIP) and mode is not Mode.ONLY,
        timeout=_timeout(config),
        excluded=frozenset(ini.words(config, EXCLUDE)),
    )


def _runs_nothing_or_debugs(config: pytest.Config, mode: Mode) -> bool:
    options = ["collectonly", "setupplan", "showfixtures", "show_fixtures_per_test"]
    if mode is not Mode.ONLY:
        # A debugger is of use only where the fixture fails, in this process.
        options += ["setuponly", "usepdb", "trace"]
    return any(config.getoption(option, False) for option in options)


def _timeout(config: pytest.Config) -> float | None:
    text = " ".join(ini.words(config, TIMEOUT))
    try:
        seconds = float(text or 0)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise pytest.UsageError(f"{TIMEOUT} is {text!r}, but must be a number of seconds")
    return seconds or None

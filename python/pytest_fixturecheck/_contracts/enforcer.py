"""Applies contracts wherever pytest sets a fixture up."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Generator
from types import TracebackType
from typing import Any

import pytest

from .._compat import ini
from .._compat.closures import cache_error, cached_value, reach, test_of
from .._compat.django_databases import BLOCKER, is_from_plugin, uses_django
from .._compat.support import CONTRACTS
from .._place import code_of, is_library, place_of
from .._settings import ALLOW_ATTRIBUTES
from .._usage import declarations
from .attribute_reads import is_read
from .contract import Contract, contracts_of
from .django_attributes import StrayWrite, watch_writes
from .errors import FixtureCheckError, FixtureCheckWarning, hide_own_frames
from .misplaced import report_misplaced
from .validator import brief

__tracebackhide__ = hide_own_frames


class Enforcer:
    """A plugin that is registered once the first contract is declared."""

    def __init__(self, config: pytest.Config) -> None:
        self._root = config.rootpath
        self._allowed_attributes = frozenset(ini.words(config, ALLOW_ATTRIBUTES))
        self._collection_complaints: dict[Contract, BaseException | None] = {}

    def finish_collection(self, session: pytest.Session) -> None:
        declared = declarations.take_new()
        report_misplaced(session, declared)
        for contract in declared:
            self._complaint_at_collection(contract)

    # Outermost, because async plugins swap `fixturedef.func` in wrappers of their own.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_fixture_setup(
        self, fixturedef: Any, request: Any
    ) -> Generator[None, object, object]:
        contracts = contracts_of(fixturedef.func)
        if not contracts:
            return (yield)
        with watch_writes(code_of(contracts[0].function), self._allowed_attributes) as strays:
            value = yield
        try:
            # The hook's result cannot be `None`, and some plugins replace the cached value.
            with CONTRACTS, _database_access(fixturedef, request):
                self._validate(fixturedef.argname, contracts, cached_value(fixturedef), strays)
        except BaseException as error:
            cache_error(fixturedef, request, error)
            raise
        return value

    def _validate(
        self, name: str, contracts: tuple[Contract, ...], value: object, strays: list[StrayWrite]
    ) -> None:
        if type(value).__module__.startswith("pytest_trio."):
            if any(contract.validator for contract in contracts):
                message = f"fixture '{name}' is not validated: pytest-trio runs it inside the test"
                warnings.warn_explicit(
                    message, FixtureCheckWarning, *place_of(contracts[0].function)
                )
            return
        strays = [stray for stray in strays if not is_read(stray, self._root)]
        for stray in strays:
            if not stray.suggestion:
                stray.warn()
        slips = [
            f"{stray.place.relative_to(self._root)}: {stray}"
            for stray in strays
            if stray.suggestion
        ]
        complaint: BaseException | None
        for contract in contracts:
            if slips:
                check, complaint = (
                    "the check of Django attributes",
                    AttributeError("\n".join(slips)),
                )
            else:
                check = str(contract.validator or "its check")
                complaint = self._complaint_at_collection(contract)
                if complaint is not None:
                    check += " during collection"
                else:
                    complaint = contract.attempt(value)
            breach = contract.breach(complaint)
            if breach is not None:
                raise self._failure(name, contract, check, breach, value) from breach.__cause__

    def _complaint_at_collection(self, contract: Contract) -> BaseException | None:
        if contract not in self._collection_complaints:
            try:
                complaint = contract.attempt(contract.function, is_collection_phase=True)
            except (pytest.skip.Exception, pytest.xfail.Exception):
                complaint = None  # There is no test to skip yet.
            self._collection_complaints[contract] = complaint
        return self._collection_complaints[contract]

    def _failure(
        self, name: str, contract: Contract, check: str, breach: BaseException, value: object
    ) -> FixtureCheckError:
        place = place_of(contract.function).relative_to(self._root)
        lines = [
            f"fixture '{name}' ({place}) failed {check}: {type(breach).__name__}: {breach}",
            f"value: {brief(value)}",
        ]
        expected = contract.expected_error
        if isinstance(expected, tuple) and not isinstance(breach, expected):
            lines.append(f"expected error: {', '.join(map(brief, expected))}")
        failure = FixtureCheckError("\n".join(lines), breach)
        frames = _validator_frames(breach.__traceback__)
        failure.pytrace = frames is not None
        return failure.with_traceback(frames)


def _database_access(fixturedef: Any, request: Any) -> contextlib.AbstractContextManager[object]:
    """A fixture that unblocks Django's database has blocked it again when its validator runs."""
    if uses_django(request.config):
        needed = reach(fixturedef.argnames, test_of(request)).values()
        definitions = [fixturedef, *(each for used in needed for each in used)]
        asks = any(BLOCKER in each.argnames and not is_from_plugin(each) for each in definitions)
        if asks and (blocker := request.getfixturevalue(BLOCKER)) is not None:
            unblocked: contextlib.AbstractContextManager[object] = blocker.unblock()
            return unblocked
    return contextlib.nullcontext()


def _validator_frames(traceback: TracebackType | None) -> TracebackType | None:
    """The traceback from the user's validator on. A built-in validator leaves none."""
    while traceback is not None:
        frame = traceback.tb_frame
        is_ours = frame.f_globals.get("__package__") == __package__
        if not (is_ours or is_library(frame.f_code.co_filename)):
            break
        traceback = traceback.tb_next
    return traceback

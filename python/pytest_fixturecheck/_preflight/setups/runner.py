"""The plugin that takes pytest through the setup and the teardown of a carrier."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Generator
from typing import Any

import pytest

from ..._compat import probing
from ..._compat.closures import Definition, cache_error, is_live
from ..._compat.decorated import all_fixturedefs
from ..._compat.django_databases import HELPER
from ..._compat.other_plugins import reruns_allowed
from ..._compat.reruns import call_and_report
from ..._contracts.errors import hide_own_frames
from ..._settings import Settings
from ..exchange.events import Entered, Event, Left, Probed, TearingDown, Unfinished
from ..exchange.ledger import Ledger
from ..planning.hazards import Hazards
from ..planning.model import Carrier, Instance, instance_of
from ..planning.owners import Owner, comes_unasked, has_unknown_teardown, owner_of, package_of
from ..planning.targets import is_kept_out, is_target
from ..reporting.wording import headline
from .attempt import STOPS, Attempt, KeptOut, KnownBrokenError, MightHarm
from .stalls import Stalled, Teardown, Watchdog
from .warden import Lifetime, Warden

__tracebackhide__ = hide_own_frames

#: Takes the outcome of a setup, and gives the test whose wide fixtures should stay.
Conclude = Callable[[Probed], pytest.Item | None]


class Runner:
    def __init__(
        self,
        session: pytest.Session,
        settings: Settings,
        ledger: Ledger,
        warden: Warden,
        send: Callable[[Event], None],
        *,
        undoes_failed_setups: bool,
    ) -> None:
        self.watchdog = Watchdog(settings.timeout)
        #: Whether a teardown has failed, and so may have left things half cleaned up.
        self.is_dirty = False
        self._session = session
        self._settings = settings
        self._ledger = ledger
        self._warden = warden
        self._send = send
        self._undoes_failed_setups = undoes_failed_setups
        self._hazards = Hazards(session.config, settings)
        # Now, because fixtures may replace the file system that this reads.
        definitions = all_fixturedefs(session)
        self._instances = {each: instance_of(each, session.config) for each in definitions}
        # freezegun replaces the clock in every module, but cannot find it here.
        self._clock = time.perf_counter
        self._attempt: Attempt
        self._task: tuple[Carrier, Conclude]
        self._teardown_error: BaseException | None = None
        self._own_error: Exception | None = None
        #: Torn down in this phase, each with whether its setup had failed.
        self._ended: list[tuple[Definition, Instance, Lifetime, bool]] = []

    def run(self, item: pytest.Item, carrier: Carrier, conclude: Conclude) -> None:
        self._task = (carrier, conclude)
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=None)

    def tear_everything_down(self) -> None:
        self._warden.active.clear()
        try:
            probing.tear_everything_down(self._session)
        except STOPS:
            raise
        except BaseException as error:
            self._settle(error)
        else:
            self._settle(None)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> bool:
        carrier, conclude = self._task
        reruns = reruns_allowed(item)
        while True:
            self._attempt = Attempt(item, carrier, self._ledger, self._settings, self._instances)
            report = call_and_report(item, "setup", log=False)
            if self._own_error is not None:
                raise self._own_error
            probed = self._attempt.outcome(report)
            self._settle(self._attempt.teardown_error)
            needs_another_go = self._attempt.teardown_error is not None and reruns >= 0
            if not (needs_another_go or (probed.faults and reruns > 0)):
                break
            reruns -= 1
            self._tear_down(item, None)
        for spared in self._attempt.spared(probed):
            self._send(spared)
        self._tear_down(item, conclude(probed))
        return True

    def _tear_down(self, item: pytest.Item, nextitem: pytest.Item | None) -> None:
        self._teardown_error = None
        call_and_report(item, "teardown", log=False, nextitem=nextitem)
        self._settle(self._teardown_error)
        probing.reset_request(item)

    def _settle(self, error: BaseException | None) -> None:
        """Accounts for the teardowns of one phase, which raised `error` between them."""
        errors = {} if error is None else probing.teardown_errors(error)
        self.is_dirty |= error is not None
        if error is not None and not errors:
            self._send(Unfinished(self._attempt.item.nodeid, f": {headline(error)}"))
        ended, self._ended = self._ended, []
        for definition, instance, lifetime, had_failed in ended:
            raised = errors.get(definition)
            undo = raised is not None or (had_failed and self._undoes_failed_setups)
            attic = self._warden.settle(lifetime, undo=undo)
            if isinstance(raised, Stalled):
                slow = instance if raised.is_slow else None
                self._send(Unfinished(instance.name, f" {raised}", slow, attic))
            elif raised is not None and not isinstance(raised, MightHarm):
                self._send(Unfinished(instance.name, f": {headline(raised)}", None, attic))

    # Innermost, so that output and logs are still being captured.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self) -> Generator[None, None, None]:
        try:
            return (yield)
        except STOPS:
            raise
        except BaseException as error:
            first = error
        # Outside the `except` clause, or further errors would be chained to this one.
        try:
            self._attempt.continue_after(first)
        except STOPS:
            raise
        except Exception as error:
            self._own_error = error
        raise first

    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.when == "teardown" and call.excinfo is not None:
            self._teardown_error = call.excinfo.value

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: Any
    ) -> Generator[None, object, object]:
        if probing.is_direct_parameter(fixturedef):
            return (yield)
        attempt = self._attempt
        instance, node = attempt.identify(fixturedef)
        lifetime = self._lifetime_of(fixturedef)
        has_failed = True

        def end_teardown() -> None:
            self.watchdog.teardown = None
            if lifetime in self._warden.active:
                self._warden.active.remove(lifetime)
            self._ended.append((fixturedef, instance, lifetime, has_failed))

        # Finalizers run last in, first out, so these two enclose the fixture's own.
        request.addfinalizer(end_teardown)
        self._send(Entered(instance, node))
        started = self._clock()
        self._warden.active.append(lifetime)
        try:
            self._refuse_if_unsafe(fixturedef, request, instance, node)
            value = yield
            has_failed = False
        except BaseException as error:
            # pytest caches only some errors. After others it could not set the fixture up again,
            # and would not run its finalizers.
            if not is_live(fixturedef):
                cache_error(fixturedef, request, error)
            if not isinstance(error, STOPS):
                self._send(Left(self._clock() - started, has_acted=False))
            raise
        finally:
            self._warden.active.remove(lifetime)
            request.addfinalizer(functools.partial(self._begin_teardown, instance, lifetime))
        self._warden.mark_as_set_up(lifetime)
        is_own = lifetime.owner in (Owner.PROJECT, Owner.LOCAL_PLUGIN)
        self._send(Left(self._clock() - started, has_acted=is_own))
        if node is None and is_target(fixturedef, attempt.item, self._settings):
            attempt.also_ready.add(instance)
        return value

    def _refuse_if_unsafe(
        self, definition: Definition, request: Any, instance: Instance, node: int | None
    ) -> None:
        item = self._attempt.item
        if is_kept_out(definition, self._settings):
            raise KeptOut(f"needs {instance.name}, which is kept out of the preflight")
        if self._attempt.is_known_broken(instance, node):
            raise KnownBrokenError
        # The plan knows only of closures, and not of what fixtures ask for as they run.
        hazard = self._hazards.of_fixture(definition, item)
        if definition.argname == HELPER:
            hazard = self._hazards.of_test(item, request.fixturenames)
        if hazard is not None:
            raise MightHarm(hazard)

    def _lifetime_of(self, definition: Definition) -> Lifetime:
        item = self._attempt.item
        is_confined = has_unknown_teardown(definition, item.config) and comes_unasked(
            definition, item
        )
        return Lifetime(
            definition.argname,
            owner_of(definition, item.config),
            is_wide=definition.scope != "function",
            confined_plugin=package_of(definition) if is_confined else None,
            may_reach_out_in_setup=self._settings.probes_unchecked,
        )

    def _begin_teardown(self, instance: Instance, lifetime: Lifetime) -> None:
        self._send(TearingDown(instance))
        is_own = lifetime.owner in (Owner.PROJECT, Owner.LOCAL_PLUGIN)
        self.watchdog.teardown = lifetime.teardown = Teardown(may_idle_out=is_own)
        self._warden.active.append(lifetime)

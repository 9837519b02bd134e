"""The hooks that follow a run step by step, and tell the watchers whose turn it is."""

from __future__ import annotations

import functools
import traceback
from collections.abc import Callable, Generator
from typing import Any

import pytest

from ..._compat import audit_fixtures, django_databases
from ..._compat.audit_fixtures import has_finalizer_after
from ..._compat.audit_process import real_clock
from ..._compat.closures import Definition, SetupRequest, cached_value
from ..._compat.probing import is_direct_parameter
from ..._place import Place
from ..records import Cost, Recording, Test
from ..values import classes, layouts
from .actors import Actor, Fixture, function_of, shown_place
from .leak_reports import LeakReports
from .leaks import Ledger
from .narrow_values import NarrowValues
from .notes import Notes
from .sharing import Sharing
from .wide_values import WideValues

FAILURE = "the audit itself failed at"


class Recorder:
    def __init__(self, config: pytest.Config) -> None:
        self._root = config.rootpath
        self._clock = real_clock()
        self._notes = Notes()
        self._ledger = Ledger()
        self._leaks = LeakReports(self._root, self._clock)
        self._wide = WideValues(self._notes, self._clock)
        self._narrow = NarrowValues(self._notes, self._wide)
        self._sharing = Sharing(self._notes)
        self._fixtures: dict[tuple[Definition, str], Fixture] = {}
        self._live: dict[Definition, Actor] = {}
        #: The instances whose own code is running, the innermost last.
        self._stack: list[Actor] = []
        self._test: Actor | None = None
        self._phase = ""
        self._are_values_judged = False
        #: Whether only pytest itself has run since the state of the process was last read.
        self._is_state_read = False
        self._narrow_of_test: list[Fixture] = []
        self._used: list[Definition] = []
        self._tests: dict[str, Actor] = {}
        self._resumed = self._clock()
        config.add_cleanup(self._ledger.state.close)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        __tracebackhide__ = True
        self._step(self._begin_test, item)
        try:
            return (yield)
        finally:
            self._step(self._end_phase)

    # Innermost, so that what other plugins do around a test is not put down to it.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self) -> Generator[None, None, None]:
        __tracebackhide__ = True
        self._step(self._begin_call)
        try:
            return (yield)
        finally:
            self._step(self._end_call)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_teardown(self) -> Generator[None, None, None]:
        __tracebackhide__ = True
        self._step(self._begin_teardown)
        try:
            return (yield)
        finally:
            self._step(self._end_test)

    # Outermost, because async plugins swap `fixturedef.func` in wrappers of their own.
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_fixture_setup(
        self, fixturedef: Definition, request: SetupRequest
    ) -> Generator[None, object, object]:
        __tracebackhide__ = True
        if self._test is None or is_direct_parameter(fixturedef):
            return (yield)
        before = self._step(self._begin_setup, fixturedef, request)
        try:
            return (yield)
        finally:
            if before is not None:
                self._step(self._end_setup, request, *before)

    def finish(self, session: pytest.Session) -> Recording:
        recording: Recording | None = self._step(self._recording_of, session)
        return recording or Recording(unwatched=self._notes.unwatched)

    def _recording_of(self, session: pytest.Session) -> Recording:
        items = getattr(session, "items", [])
        self._narrow.finish(items)
        notes = self._notes
        recording = Recording(
            sightings=[each.finish() for each in (*notes.drafts, *self._leaks.drafts())],
            unwatched=notes.unwatched,
        )
        order = {item.nodeid: number for number, item in enumerate(items)}
        blamed = {each.test for each in recording.sightings}
        for test in self._tests.values():
            item = test.item
            function = function_of(item) if item.nodeid in blamed else None
            place = shown_place(function, self._root) if function else _location_of(item)
            recording.tests[item.nodeid] = Test(place, order.get(item.nodeid, 0), test.seconds)
        for fixture in self._fixtures.values():
            recording.costs.setdefault(fixture.id, Cost()).add(fixture.cost)
            recording.users.setdefault(fixture.id, set()).update(fixture.users)
        for (fixture, instance), tests in notes.audiences.items():
            recording.audiences.setdefault((fixture.id, instance), set()).update(tests)
        for (fixture, subject), resetters in notes.resets.items():
            recording.resets[fixture.id, subject] = {each.id for each in resetters}
        for fixture_id, reuse in self._sharing.finish():
            recording.add_reuse(fixture_id, reuse)
        if django_databases.uses_django(session.config):
            _note_databases(items, recording)
        return recording

    def _step(self, work: Callable[..., Any], *arguments: object) -> Any:
        """Does the audit's work with the clocks stopped. A fault in it must not fail a test."""
        elapsed = self._clock() - self._resumed
        if self._stack:
            self._stack[-1].seconds += elapsed
        if self._phase and self._test is not None:
            self._test.seconds += elapsed
        try:
            return work(*arguments)
        except Exception as error:
            frame, line = [*traceback.walk_tb(error.__traceback__)][-1]
            where = f"{type(error).__name__} in {frame.f_code.co_name}, line {line}"
            self._notes.not_watched(
                f"{FAILURE} {where}", self._test.item.nodeid if self._test else "the run"
            )
            return None
        finally:
            self._resumed = self._clock()

    def _read_state(self, writer: Actor | None) -> bool:
        self._is_state_read = True
        return self._ledger.charge(writer)

    def _hand_over(self) -> None:
        """Ends the turn of whoever ran before the fixture that is about to."""
        if self._stack:
            self._read_state(self._stack[-1])
        elif self._phase == "call" or not self._is_state_read:
            self._read_state(None if self._phase == "setup" else self._test)

    def _begin_test(self, item: pytest.Item) -> None:
        self._test = Actor(item)
        self._phase = "setup"
        self._are_values_judged = self._is_state_read = False
        self._stack.clear()
        self._narrow_of_test = []
        self._notes.claimed.clear()
        self._wide.begin_test(item)

    def _end_phase(self) -> None:
        self._phase = ""

    def _begin_call(self) -> None:
        self._phase = "call"
        self._read_state(None)
        self._narrow.begin_call()

    def _end_call(self) -> None:
        self._phase = ""
        self._read_state(self._test)
        self._narrow.end_call()

    def _begin_teardown(self) -> None:
        self._phase = "teardown"
        self._is_state_read = False
        for definition, actor in self._live.items():
            # A factory adds finalizers while the test runs.
            if actor.begin_teardown and has_finalizer_after(definition, actor.last_finalizer):
                actor.has_teardown = True
                definition.addfinalizer(actor.begin_teardown)
            actor.last_finalizer = audit_fixtures.last_finalizer(definition)
        if self._test is not None:
            self._used = audit_fixtures.definitions_in_use(self._test.item)
            for used in map(self._live.get, self._used):
                if used and used.fixture:
                    used.fixture.users.add(self._test.item.nodeid)

    def _end_test(self) -> None:
        test = self._test
        if test is None:
            return
        try:
            self._judge_values()
            self._read_state(None if self._is_state_read else test)
            test.is_alive = False
            self._leaks.add([*self._ledger.leaks(test.item)])
        finally:
            self._test, self._phase = None, ""
            # A test runs several times if it is retried, or is a stream.
            if (first := self._tests.setdefault(test.item.nodeid, test)) is not test:
                first.seconds += test.seconds
            layouts.forget_passing_classes()

    def _judge_values(self) -> None:
        if self._test is not None and not self._are_values_judged:
            self._are_values_judged = True
            item = self._test.item
            self._wide.end_test(item, self._used, self._narrow_of_test)
            self._narrow.end_test(item)

    def _begin_setup(
        self, definition: Definition, request: SetupRequest
    ) -> tuple[Actor, dict[str, Any]]:
        assert self._test is not None
        item = self._test.item
        fixture = self._fixtures.get((definition, request.scope))
        if fixture is None:
            fixture = self._fixtures[definition, request.scope] = Fixture(definition, request, item)
        self._hand_over()
        actor = Actor(item, fixture, is_wide=not isinstance(request.node, pytest.Item))
        if fixture.is_of_project and not actor.is_wide:
            self._narrow.before_setup_of(fixture)
        fixture.cost.setups += 1
        # Finalizers run from the last to the first, so this one runs after the fixture's own.
        actor.last_finalizer = end = functools.partial(self._step, self._end_teardown_of, actor)
        definition.addfinalizer(end)
        self._live[definition] = actor
        self._stack.append(actor)
        return actor, _class_attributes(actor, request)

    def _end_setup(self, request: SetupRequest, actor: Actor, attributes: dict[str, Any]) -> None:
        fixture = actor.fixture
        assert fixture is not None
        self._stack.remove(actor)
        fixture.cost.setup_seconds += actor.seconds
        actor.setup_seconds = actor.seconds
        actor.has_teardown = has_finalizer_after(fixture.definition, actor.last_finalizer)
        actor.begin_teardown = functools.partial(self._step, self._begin_teardown_of, actor)
        fixture.definition.addfinalizer(actor.begin_teardown)
        actor.last_finalizer = actor.begin_teardown
        has_side_effects = self._read_state(actor)
        if actor.is_wide:
            self._wide.excuse()
        if not fixture.is_of_project:
            return
        value = cached_value(fixture.definition)
        self._sharing.after_setup_of(actor, request, has_side_effects)
        if actor.is_wide:
            instance = audit_fixtures.instance_name(fixture.definition, request, actor.item)
            self._wide.watch(actor, fixture.name, value, instance)
            for name, each in _class_attributes(actor, request).items():
                if each is not attributes.get(name) and not name.startswith("_"):
                    self._wide.watch(actor, f"self.{name}", each, instance)
        else:
            self._narrow_of_test.append(fixture)
            if self._wide.after_setup_of(fixture, self._all_requests(fixture)):
                self._sharing.rule_out(fixture)
            self._narrow.watch(fixture, value, getattr(request, "param", None))

    def _all_requests(self, fixture: Fixture) -> list[Fixture]:
        found = [fixture]
        for each in found:
            found += (it for it in self._sharing.requests_of(each) if it not in found)
        return found

    def _begin_teardown_of(self, actor: Actor) -> None:
        if actor.begin_teardown is None or actor.fixture is None:
            return
        actor.begin_teardown = None
        if actor.has_teardown:
            self._hand_over()
        self._stack.append(actor)
        if actor.is_wide:
            if self._phase == "teardown":
                self._judge_values()
            self._wide.forget(actor)
            self._leaks.before_teardown_of(actor)
        self._sharing.before_teardown_of(actor.fixture)

    def _end_teardown_of(self, actor: Actor) -> None:
        fixture = actor.fixture
        if fixture is None or actor not in self._stack:
            return
        self._stack.remove(actor)
        fixture.cost.teardown_seconds += actor.seconds - actor.setup_seconds
        self._live.pop(fixture.definition, None)
        actor.is_alive, actor.last_finalizer = False, None
        if actor.has_teardown and self._read_state(actor):
            self._sharing.rule_out(fixture)
        self._sharing.after_teardown_of(actor)
        if actor.is_wide:
            self._wide.excuse()
            self._leaks.after_teardown_of(actor)


def _note_databases(items: list[pytest.Item], recording: Recording) -> None:
    for item in items:
        if databases := django_databases.databases_of(item):
            recording.database_tests.setdefault(databases, item.nodeid)
        elif django_databases.SETUP in getattr(item, "fixturenames", ()):
            recording.database_borrowers.add(item.nodeid)


def _class_attributes(actor: Actor, request: SetupRequest) -> dict[str, Any]:
    """`setUpClass` and its like hand their values over as attributes of the class."""
    is_of_class = actor.is_wide and actor.is_of_project and request.scope == "class"
    return dict(classes.members_of(request.cls)) if is_of_class and request.cls else {}


def _location_of(item: pytest.Item) -> Place:
    path, line, _ = item.location
    return Place(path, (line or 0) + 1)

"""Advises a wider scope for the costly fixtures that are built alike many times."""

from __future__ import annotations

from .._compat.closures import scope_width
from .findings import Finding, Widening, counted
from .records import FixtureId, Kind, Recording

_LEAST_SETUPS = 3
_LEAST_SECONDS = 0.1
_LEAST_SHARE_OF_RUN = 0.02
#: A narrower scope is preferred if it gains this much of what the widest would.
_NEARLY_ALL = 0.9


def find_widenings(recording: Recording) -> list[Finding]:
    run = sum(each.seconds for each in recording.tests.values())
    advice = {
        fixture: widening
        for fixture in recording.reuse
        if (widening := _best_widening(fixture, recording))
        and _gain(fixture, widening.scope, recording) >= _LEAST_SECONDS
        and widening.seconds >= _LEAST_SHARE_OF_RUN * run
    }
    covered = {each for widening in advice.values() for each in widening.companions}
    return [
        Finding(Kind.WIDER, fixture, _wording(fixture, widening, recording), widening=widening)
        for fixture, widening in advice.items()
        if fixture not in covered
    ]


def _best_widening(fixture: FixtureId, recording: Recording) -> Widening | None:
    reuse = recording.reuse[fixture]
    if reuse.setups_checked < _LEAST_SETUPS:
        return None
    options = []
    for scope in ("class",) if reuse.is_in_class else ("module", "session"):
        chain = _chain(fixture, scope, recording)
        if chain:
            seconds = sum(_gain(each, scope, recording) for each in chain)
            options.append(Widening(scope, tuple(chain[1:]), seconds))
    best = max((each.seconds for each in options), default=0)
    return next((each for each in options if each.seconds >= _NEARLY_ALL * best), None)


def _chain(fixture: FixtureId, scope: str, recording: Recording) -> list[FixtureId]:
    """The fixture and all that must widen with it, or nothing if one of them cannot."""
    chain = [fixture] if scope_width(fixture.scope) < scope_width(scope) else []
    for link in chain:
        reuse = recording.reuse.get(link)
        if reuse is None or not reuse.is_sharable or (reuse.is_in_class and scope != "class"):
            return []
        for needed in sorted(reuse.requests):
            if not recording.reuse[needed].is_sharable:
                return []
            if scope_width(needed.scope) < scope_width(scope) and needed not in chain:
                chain.append(needed)
    return chain


def _gain(fixture: FixtureId, scope: str, recording: Recording) -> float:
    reuse = recording.reuse[fixture]
    return max(recording.costs[fixture].setups - reuse.builds[scope], 0) * reuse.seconds_each


def _wording(fixture: FixtureId, widening: Widening, recording: Recording) -> str:
    names = ", ".join(each.name for each in widening.companions)
    return (
        f"{fixture.name} is built alike {counted(recording.costs[fixture].setups, 'time')}: "
        f'scope="{widening.scope}" would gain {widening.seconds:.2f}s'
        + (f"; {names} must widen with it" if names else "")
    )

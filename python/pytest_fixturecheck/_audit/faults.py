"""Turns the sightings of all processes into one finding for each cause."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable

from .acceptance import Acceptance
from .findings import Finding, listed
from .records import FixtureId, Kind, Recording, Sighting

#: More findings of one family than this become one.
_MOST_SIBLINGS = 3


def find_faults(recording: Recording, acceptance: Acceptance) -> tuple[list[Finding], int]:
    """The changed values and the leaks, and how many more were accepted."""
    sizes = Counter((each.fixture, each.family) for each in recording.sightings)
    harmful = [
        each
        for each in recording.sightings
        if each.kind is Kind.LEAKED
        or _reaches_others(each, recording, is_once=sizes[each.fixture, each.family] == 1)
    ]
    harmful.sort(key=lambda each: getattr(recording.tests.get(each.test), "order", 0))
    fresh: list[Sighting] = []
    known: list[Sighting] = []
    for each in harmful:
        fixture = each.fixture.name if each.fixture else None
        is_known = acceptance.accepts(each.kind, each.subject, each.what, each.test, fixture)
        (known if is_known else fresh).append(each)
    return [*map(_finding, _causes(fresh))], len(_causes(known))


def _reaches_others(change: Sighting, recording: Recording, is_once: bool) -> bool:
    fixture = change.fixture
    assert fixture is not None
    if change.instance is not None:
        audience = recording.audiences.get((fixture, change.instance), set())
        if not audience - {change.test}:
            return False

    def is_used_by_all(other: FixtureId) -> bool:
        return recording.users[fixture] <= recording.users[other]

    if change.through and is_once and is_used_by_all(change.through):
        return False
    return not any(
        of == fixture and _lies_in(change.subject, subject) and any(map(is_used_by_all, resetters))
        for (of, subject), resetters in recording.resets.items()
    )


def _lies_in(part: str, whole: str) -> bool:
    return part == whole or part.startswith((f"{whole}.", f"{whole}["))


def _causes(sightings: list[Sighting]) -> list[list[Sighting]]:
    groups = [[each] for each in sightings]
    groups = _fold(groups, lambda each: (each.kind, each.fixture, each.subject), 1)
    groups = _fold(groups, lambda each: (each.kind, each.fixture, each.family), _MOST_SIBLINGS)
    groups = _fold(groups, lambda it: (it.fixture, it.test) if it.is_side_effect else it, 1)
    return _fold(
        groups,
        lambda each: (each.fixture, each.test) if each.kind is Kind.MUTATED else each,
        _MOST_SIBLINGS,
    )


def _fold(
    groups: list[list[Sighting]], key: Callable[[Sighting], Hashable], most: int
) -> list[list[Sighting]]:
    """Joins the groups that have the same key, where there are more than `most`."""
    alike: dict[Hashable, list[list[Sighting]]] = {}
    for group in groups:
        alike.setdefault(key(group[0]), []).append(group)
    folded = []
    for siblings in alike.values():
        folded += [[it for group in siblings for it in group]] if len(siblings) > most else siblings
    return folded


def _finding(group: list[Sighting]) -> Finding:
    first = group[0]
    subjects = list(dict.fromkeys(each.subject for each in group))
    what = first.what + (f"; also {listed(subjects[1:])}" if subjects[1:] else "")
    tests = list(dict.fromkeys(each.test for each in group))
    return Finding(first.kind, first.fixture, what, subjects, tests, first.through)

"""What the watchers have seen, until the end of the run allows reading the sources."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..records import Kind, Sighting
from ..values.changes import Change
from ..values.wording import describe, family_text, path_text
from .actors import Fixture

#: No more changes of one value are looked at for one test.
MOST_CHANGES = 200


@dataclass
class Draft:
    sighting: Sighting
    fixture: Fixture | None
    through: Fixture | None = None

    @classmethod
    def of_change(cls, fixture: Fixture, root: str, change: Change, test: str) -> Draft:
        subject, family = path_text(root, change.path), family_text(root, change.path)
        return cls(
            Sighting(Kind.MUTATED, None, test, subject, family, describe(root, change)), fixture
        )

    def finish(self) -> Sighting:
        return self.sighting._replace(
            fixture=self.fixture.id if self.fixture else None,
            through=self.through.id if self.through else None,
        )


@dataclass
class Notes:
    drafts: list[Draft] = field(default_factory=list)
    resets: dict[tuple[Fixture, str], set[Fixture]] = field(default_factory=dict)
    audiences: dict[tuple[Fixture, str], set[str]] = field(default_factory=dict)
    unwatched: dict[str, set[str]] = field(default_factory=dict)
    #: The fixtures whose value a test has changed, whether or not another test got it.
    changed: set[Fixture] = field(default_factory=set)
    #: The parts that have been reported for the running test, which may have several names.
    claimed: set[tuple[int, object]] = field(default_factory=set)

    def not_watched(self, reason: str, name: str) -> None:
        self.unwatched.setdefault(reason, set()).add(name)

    def claim(self, change: Change) -> bool:
        """Whether this is the first that is heard of the change."""
        holder, depth = change.trail.holder, change.trail.holder_depth
        part = (holder.address if holder else 0, change.path[depth:])
        is_new = part not in self.claimed
        self.claimed.add(part)
        return is_new

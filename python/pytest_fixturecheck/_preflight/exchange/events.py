"""What a probing process tells the run that started it.

Events go through a file. It survives a crash of the writer, and no stray subprocess of a fixture
can keep the reader waiting on it, as one could with a pipe.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..._place import Place
from ..planning.model import Instance

_LENGTH_BYTES = 4


@dataclass(frozen=True)
class Fault:
    cause: Instance
    #: The nodes that were being set up. The last is the cause, or asks for it at run time.
    chain: tuple[int, ...]
    message: str
    details: str
    #: Captured output, as pairs of title and text.
    sections: tuple[tuple[str, str], ...] = ()
    #: It ended the process, so it must not be set up again anywhere.
    is_fatal: bool = False
    #: False if the preflight was not after this fixture, nor after any that needs it.
    is_reported: bool = True
    #: The project's lines in the traceback, or the fixture's `def` if its value was invalid.
    trail: tuple[Place, ...] = ()
    #: The line that raised, wherever it is.
    origin: Place | None = None

    @property
    def node(self) -> int | None:
        return self.chain[-1] if self.chain else None


@dataclass(frozen=True)
class Skip:
    node: int
    reason: str
    #: Whether another test with the same fixtures and marks would be skipped too.
    is_general: bool


@dataclass(frozen=True)
class Started:
    carrier: int


@dataclass(frozen=True)
class Entered:
    """A fixture's setup begins."""

    instance: Instance
    node: int | None


@dataclass(frozen=True)
class Left:
    seconds: float
    #: Whether the project's own code has now run to its end once.
    has_acted: bool


@dataclass
class Probed:
    """The outcome of a carrier's setup."""

    carrier: int
    ready: set[int] = field(default_factory=set)
    #: Targets that were asked for at run time, and so are no nodes of the closure.
    also_ready: set[Instance] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    skip: Skip | None = None
    #: Whether another of the carrier's tests might get further.
    is_inconclusive: bool = False


@dataclass(frozen=True)
class TearingDown:
    instance: Instance


@dataclass(frozen=True)
class Unfinished:
    """A teardown stopped half way."""

    name: str
    #: The words that follow the name.
    ending: str
    #: Set if it was waited for so long that later runs should not try again.
    slow: Instance | None = None
    #: Where the files that its setup made have been moved.
    attic: Path | None = None


@dataclass(frozen=True)
class Spared:
    """A carrier was given up, since going on might have done harm."""

    instances: tuple[Instance, ...]
    reason: str


@dataclass(frozen=True)
class GaveUp:
    """Another process would get no further."""

    reason: str


@dataclass(frozen=True)
class Note:
    text: str
    #: Whether it means that the preflight could not do a part of its work.
    is_trouble: bool = False


@dataclass(frozen=True)
class Interrupted:
    """Where the process was when it was told to stop, or stopped itself."""

    message: str
    details: str


@dataclass(frozen=True)
class Finished:
    """The process has done all that it could, and has torn everything down."""


Event = (
    Started
    | Entered
    | Left
    | Probed
    | TearingDown
    | Unfinished
    | Spared
    | GaveUp
    | Note
    | Interrupted
    | Finished
)


class EventWriter:
    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)

    def send(self, event: Event) -> None:
        data = pickle.dumps(event)
        self._file.write(len(data).to_bytes(_LENGTH_BYTES, "big") + data)


class EventReader:
    def __init__(self, path: Path) -> None:
        path.touch()
        self._path = path
        self._position = 0

    def read(self) -> Iterator[Event]:
        """The events that have been written in full since the last call."""
        with self._path.open("rb") as file:
            file.seek(self._position)
            while len(header := file.read(_LENGTH_BYTES)) == _LENGTH_BYTES:
                length = int.from_bytes(header, "big")
                if len(data := file.read(length)) < length:
                    return
                self._position = file.tell()
                yield pickle.loads(data)

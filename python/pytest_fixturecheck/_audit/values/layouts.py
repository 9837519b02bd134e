"""How to read what the instances of a class hold."""

from __future__ import annotations

import array
import collections
import enum
import re
import types
import weakref
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

from . import atoms, classes

#: Of a longer container, only so many items and the length are watched.
MOST_ITEMS = 5_000
MOST_BYTES = 1 << 20

#: Stands for an attribute or a key that does not exist.
ABSENT = atoms.Atom("<absent>")

_CACHE = re.compile(r"(cache[sd]?|memo|memoized)(_?(dict|map|data|store))?$|^_*cached_", re.I)

#: The objects of these packages change by being used, or are watched as process state.
_MACHINERY = re.compile(
    r"(_pytest|pluggy|pytest_\w+|xdist|logging|_?threading(_local)?|queue|asyncio|concurrent"
    r"|multiprocessing|subprocess|socket|socketserver|ssl|selectors|weakref|_weakrefset|os"
    r"|tempfile|random|typing|unittest\.case)(\.|$)"
)
#: What a test cannot change in a way that the next one would notice.
_STATELESS = re.compile(
    r"builtins\.(object|(static|class)method|type|module|property|ellipsis|NotImplementedType|\w+_descriptor|code)$"
    r"|_thread\.(lock|RLock)$|logging\.|typing\.|types\.(GenericAlias|UnionType)$"
    r"|datetime\.timezone$|zoneinfo\.|numpy\.dtypes\."
)
_READABLE_NATIVES = frozenset(
    map(id, (object, dict, list, tuple, set, frozenset, types.SimpleNamespace))
) | frozenset(map(id, (collections.deque, collections.OrderedDict, collections.defaultdict)))
_RECORDS = ("builtins", "collections", "types", "argparse")
_COLLECTION_BASES = ("MutableMapping", "MutableSequence", "MutableSet")
_MOCK_NAMES = {"_mock_return_value": "return_value", "_mock_side_effect": "side_effect"}


class Shape(enum.Enum):
    MAPPING = enum.auto()
    SEQUENCE = enum.auto()
    SET = enum.auto()
    BUFFER = enum.auto()
    OBJECT = enum.auto()
    OPAQUE = enum.auto()


_CONTAINERS: tuple[tuple[Any, Shape], ...] = (
    (dict, Shape.MAPPING),
    (list, Shape.SEQUENCE),
    (tuple, Shape.SEQUENCE),
    (collections.deque, Shape.SEQUENCE),
    (set, Shape.SET),
    (frozenset, Shape.SET),
)


class Kind(NamedTuple):
    """What a snapshot remembers of a class."""

    name: str
    shape: Shape
    cls: weakref.ref[type]
    #: Whether its attributes are the workings of a library, and no plain record.
    is_library: bool = False
    is_mock: bool = False
    is_mutable: bool = True


class Contents(NamedTuple):
    keys: list[Any]
    items: list[Any]
    names: list[Any]
    attributes: list[Any]
    length: int


def is_cache_name(name: object) -> bool:
    return type(name) is str and _CACHE.search(name) is not None


class Layout:
    def __init__(self, cls: type) -> None:
        bases = classes.bases_of(cls)
        name, module = classes.name_of(cls), classes.module_of(cls)
        self.convert = atoms.converter_for(cls)
        self.is_cache = is_cache_name(name)
        self.is_stateless = issubclass(cls, (type, types.ModuleType)) or bool(
            _STATELESS.match(f"{module}.{name}")
        )
        #: Whether an instance has state that `read` does not give.
        self.hides_state = any(
            id(base) not in _READABLE_NATIVES and classes.is_native(base) and not _is_typing(base)
            for base in bases
        )
        self._container: Any
        self._container, shape = next(
            (pair for pair in _CONTAINERS if issubclass(cls, pair[0])), (None, Shape.OBJECT)
        )
        self._namespace = _namespace_reader(bases)
        self._slots = _slots(bases)
        is_mock = any(classes.name_of(base) == "NonCallableMock" for base in bases)
        is_library = classes.is_library_class(cls)
        self._shared = [] if is_library else _class_containers(cls)
        self.public_names = _MOCK_NAMES if is_mock else _behind_properties(bases)
        #: Whether its private containers are its items, as those of a `MutableMapping` are.
        self.is_collection = any(classes.name_of(base) in _COLLECTION_BASES for base in bases)
        if _is_buffer(cls):
            shape, self.hides_state = Shape.BUFFER, False
        elif self.is_stateless or any(map(_is_machinery, bases)):
            shape = Shape.OPAQUE
        elif shape is Shape.OBJECT and not (self._namespace or self._slots):
            shape = Shape.OPAQUE
            self.is_stateless = not self.hides_state
        self._is_mapping = shape is Shape.MAPPING
        self.kind = Kind(
            name,
            shape,
            weakref.ref(cls),
            is_library=is_library and module not in _RECORDS and not _is_record(cls),
            is_mock=is_mock,
            is_mutable=not issubclass(cls, (tuple, frozenset)),
        )

    def read(self, value: Any) -> Contents:
        keys: list[Any] = []
        items: list[Any] = []
        length = 0
        if (container := self._container) is not None:
            length = container.__len__(value)
            if self._is_mapping:
                keys = [*islice(dict.keys(value), MOST_ITEMS)]
                items = [*islice(dict.values(value), MOST_ITEMS)]
            else:
                items = [*islice(container.__iter__(value), MOST_ITEMS)]
        names: list[Any] = []
        attributes: list[Any] = []
        for name, members in self._shared:
            names.append(name)
            attributes.append(members.get(name, ABSENT))
        if self._namespace is not None:
            namespace = self._namespace(value)
            if namespace is not value:
                names += dict.keys(namespace)
                attributes += dict.values(namespace)
        for name, slot in self._slots:
            try:
                attributes.append(slot.__get__(value))
            except AttributeError:
                continue
            names.append(name)
        return Contents(keys, items, names, attributes, length)


class NamespaceLayout(Layout):
    """For a class or a module of the project that is itself a fixture's value."""

    def __init__(self, cls: type) -> None:
        super().__init__(cls)
        self.kind = self.kind._replace(shape=Shape.OBJECT, is_library=False)
        self.public_names = {}

    def read(self, value: Any) -> Contents:
        is_class = classes.is_a(value, type)
        members = dict(classes.members_of(value) if is_class else classes.globals_of(value))
        return Contents([], [], [*members], [*members.values()], 0)


class CallableLayout(Layout):
    """For a function or a method, whose state is in what it is bound to."""

    def __init__(self, cls: type) -> None:
        super().__init__(cls)
        self.kind = self.kind._replace(shape=Shape.OBJECT, is_mutable=False)
        self.hides_state = False

    def read(self, value: Any) -> Contents:
        if type(value) is types.MethodType:
            return Contents([], [], ["_self"], [value.__self__], 0)
        names, attributes = [], []
        for name, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
            try:
                attributes.append(cell.cell_contents)
            except ValueError:
                continue
            names.append(f"_{name}")
        return Contents([], [], names, attributes, 0)


#: Each entry holds its class, so that no other class can take its `id`.
_known: dict[int, tuple[Layout, type]] = {}
_passing: list[int] = []


def layout_of(cls: type) -> Layout:
    if (known := _known.get(id(cls))) is None:
        is_callable = cls is types.FunctionType or cls is types.MethodType
        known = _known[id(cls)] = (CallableLayout(cls) if is_callable else Layout(cls), cls)
        if not classes.is_importable(cls) and classes.module_of(cls) != "builtins":
            _passing.append(id(cls))
    return known[0]


def forget_passing_classes() -> None:
    """Lets go of the classes that were made at run time, so that they can be collected."""
    while _passing:
        _known.pop(_passing.pop(), None)


def _is_typing(cls: type) -> bool:
    return classes.module_of(cls) == "typing" and classes.name_of(cls) in ("Generic", "Protocol")


def _is_machinery(cls: type) -> bool:
    is_named = _MACHINERY.match(classes.module_of(cls)) and classes.name_of(cls) != "PathLike"
    return bool(is_named) and not _is_typing(cls) and classes.is_library_class(cls)


def _is_record(cls: type) -> bool:
    return issubclass(cls, tuple) or "__dataclass_fields__" in classes.members_of(cls)


def _is_buffer(cls: type) -> bool:
    is_numpy = (classes.module_of(cls), classes.name_of(cls)) == ("numpy", "ndarray")
    return is_numpy or cls is bytearray or cls is array.array


def _namespace_reader(bases: Iterable[type]) -> Callable[[Any], dict[Any, Any]] | None:
    reader = None
    for base in bases:
        descriptor = classes.members_of(base).get("__dict__")
        if classes.is_a(descriptor, (types.GetSetDescriptorType, types.MemberDescriptorType)):
            assert descriptor is not None
            # A compiled proxy answers with the `__dict__` of its target, which it may first load.
            if id(base) not in _READABLE_NATIVES and classes.is_native(base):
                return None
            reader = reader or descriptor.__get__
    return reader


def _slots(bases: Iterable[type]) -> list[tuple[str, Any]]:
    return [
        (name, each)
        for members in map(classes.members_of, bases)
        if "__slots__" in members
        for name, each in members.items()
        if type(each) is types.MemberDescriptorType
    ]


def _class_containers(cls: type) -> list[tuple[str, Mapping[str, Any]]]:
    """Public containers in a class's body, which all of its instances share."""
    return [
        (name, members)
        for base in reversed(classes.bases_of(cls))
        if not classes.is_library_class(base)
        for members in [classes.members_of(base)]
        for name, each in members.items()
        if type(name) is str and name[:1] != "_" and classes.is_a(each, (dict, list, set))
    ]


def _behind_properties(bases: Iterable[type]) -> dict[str, str]:
    """`_level` is public as `level` if a property of that name can be set."""
    return {
        f"_{name}": name
        for base in bases
        for name, each in classes.members_of(base).items()
        if type(each) is property and each.fset is not None and name[:1] != "_"
    }

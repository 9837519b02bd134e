"""The private state of pytest that the audit reads, or changes for a proof."""

from __future__ import annotations

import re
from typing import Any

import pytest
from _pytest.scope import Scope

from .closures import Definition, SetupRequest, definitions_of, reach, scope_width
from .finalizers import finished_by

_XUNIT = re.compile(r"_(?:xunit|unittest)_(setup_[a-z]+|setUpClass)_fixture_")


def xunit_function(definition: Definition, request: SetupRequest) -> tuple[str, Any] | None:
    """The name and the function behind a fixture that pytest made for `setup_class` or its like."""
    match = _XUNIT.match(definition.argname)
    if match is None:
        return None
    name = match[1]
    holder = request.module if name in ("setup_module", "setup_function") else request.cls
    names = [name, name.replace("setup", "teardown").replace("setUp", "tearDown")]
    if name == "setup_module":
        names += ["setUpModule", "tearDownModule"]
    found = ((each, getattr(holder, each, None)) for each in names)
    return next(((each, function) for each, function in found if callable(function)), None)


def is_from_plugin(definition: Definition) -> bool:
    """Whether no conftest or test module holds it."""
    fields = vars(definition)
    return not fields.get("_has_location", fields.get("has_location"))


def definitions_in_use(item: pytest.Item) -> list[Definition]:
    """What has been set up for `item` so far, also through `getfixturevalue`."""
    request = getattr(item, "_request", None)
    used: list[Definition] = list(request._fixture_defs.values()) if request else []
    for definition in used:
        # The request remembers only the last link of an override chain.
        if definition.argname in getattr(definition, "argnames", ()):
            chain = list(definitions_of(definition.argname, item))
            used += chain[: chain.index(definition)][-1:] if definition in chain else ()
    return used


def definition_asked_for(name: str, request: SetupRequest) -> Definition | None:
    """The fixture that gives the argument `name` to the one that is about to be set up."""
    return request._fixture_defs.get(name)


def instance_name(definition: Definition, request: SetupRequest, item: pytest.Item) -> str:
    """The same in every process for the tests that could share one instance of a wide fixture."""
    indices = getattr(getattr(item, "callspec", None), "indices", {})
    needed = reach([definition.argname], item) if indices else {}
    return f"{request.node.nodeid}{[indices[name] for name in needed if name in indices]}"


def last_finalizer(definition: Definition) -> object:
    return definition._finalizers[-1] if definition._finalizers else None


def has_finalizer_after(definition: Definition, finalizer: object) -> bool:
    """Whether the fixture has added one since, other than for the fixtures that depend on it."""
    for each in reversed(definition._finalizers):
        if each is finalizer:
            break
        if finished_by(each) is None:
            return True
    return False


def keep_end_of_run_from_plugins(config: pytest.Config) -> None:
    """Only pytest's own plugins then learn that the run is over, and with what results."""
    manager = config.pluginmanager
    for name in ("pytest_sessionfinish", "pytest_terminal_summary"):
        others = [
            each.plugin
            for each in getattr(config.hook, name).get_hookimpls()
            if not each.function.__module__.startswith("_pytest.")
        ]
        setattr(config.hook, name, manager.subset_hook_caller(name, others))


def candidates_of(metafunc: pytest.Metafunc) -> list[Definition]:
    return [each for chain in metafunc._arg2fixturedefs.values() for each in chain]


def set_scope(definition: Definition, scope: str) -> None:
    vars(definition)["_scope"] = Scope(scope)


def sort_closure(item: pytest.Item) -> None:
    """Puts wider fixtures first, as pytest would have if their scopes had been declared."""
    info: Any = getattr(item, "_fixtureinfo", None)
    if info is not None:
        chains = info.name2fixturedefs
        info.names_closure.sort(
            key=lambda name: -scope_width(chains[name][-1].scope) if chains.get(name) else 0
        )


def ini_lines(config: pytest.Config, name: str) -> list[str]:
    """The lines of an option declared as a string, without comments. Native TOML has a list."""
    try:
        value = config.getini(name)
    except (TypeError, pytest.UsageError):
        private: Any = config
        value = (private._inicfg if hasattr(config, "_inicfg") else private.inicfg)[name].value
    text = "\n".join(map(str, value)) if isinstance(value, list) else str(value)
    lines = (re.sub(r"(^|\s)#(\s.*|$)", "", line).strip() for line in text.splitlines())
    return [line for line in lines if line]

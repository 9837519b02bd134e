"""Generates small pytest suites at random."""

import random
import textwrap
from dataclasses import dataclass, field

SCOPES = ["session", "package", "module", "class", "function"]
NAMES = ["alpha", "bravo", "charlie", "delta", "echo", "foxtrot", "golf"]
BUILTINS = {"tmp_path_factory": "session", "request": "session", "tmp_path": "function"}


@dataclass
class Place:
    """A directory, module or class, and what the generator knows to be visible there."""

    in_package: bool = False
    in_class: bool = False
    requests_by_fixture: dict[str, list[str]] = field(default_factory=dict)
    parametrized: set[str] = field(default_factory=set)

    def child(self, **changes):
        copies = {
            "requests_by_fixture": dict(self.requests_by_fixture),
            "parametrized": set(self.parametrized),
        }
        return Place(**vars(self) | copies | changes)


def generate(name, seed):
    """Return the text of each file of a suite in the directory `name`."""
    generator = Generator(name, random.Random(seed))
    generator.directory(name, Place(), depth=0)
    return generator.files


class Generator:
    """Choices made blindly break nearly every test, so most choices are made with care.

    With care, a fixture has the usual scope of its name, and requests only visible names that
    come earlier in NAMES, whose usual scopes are no narrower. `risk` is the share of blind ones.
    """

    def __init__(self, name, rng):
        self.name = name
        self.rng = rng
        self.risk = rng.choice([0, 0, 0.03, 0.08, 0.2])
        scopes = rng.choices(SCOPES, weights=[2, 2, 2, 2, 5], k=len(NAMES))
        self.usual_scope = dict(zip(NAMES, sorted(scopes, key=SCOPES.index), strict=True))
        self.files = {}
        self.serial = 0

    def chance(self, probability):
        return self.rng.random() < probability

    def some(self, options, most):
        return self.rng.sample(options, min(len(options), self.rng.randint(0, most)))

    def unique(self, prefix):
        self.serial += 1
        return f"{prefix}{self.serial}"

    def directory(self, path, parent, depth):
        is_package = self.chance(0.5)
        place = parent.child(in_package=parent.in_package or is_package)
        if is_package:
            self.files[f"{path}/__init__.py"] = ""
        if self.chance(0.7 if depth else 0.9):
            self.write(f"{path}/conftest.py", self.fixtures(place, most=3 if depth else 6))
        # Suites share a pytest process, so no two may have a module of the same name.
        for _ in range(self.rng.choice([0, 1, 1, 2] if depth else [1])):
            self.write(f"{path}/{self.unique(f'test_{self.name}_')}.py", self.module(place.child()))
        for _ in range(self.rng.randint(0, 2 - depth)):
            self.directory(f"{path}/{self.unique(f'{self.name}_')}", place, depth + 1)

    def write(self, path, blocks):
        self.files[path] = "\n\n".join(["import pytest", *blocks]) + "\n"

    def module(self, place):
        blocks = self.fixtures(place, most=3)
        if self.chance(0.15) and (mark := self.usefixtures(place)):
            blocks.append(f"pytestmark = {mark}")
        blocks += [self.test(place) for _ in range(self.rng.randint(1, 2))]
        classes = {}
        blocks += [self.class_(place, classes) for _ in range(self.rng.choice([0, 0, 1, 2, 3]))]
        # The order in the file must not matter, but a base has to precede its subclasses.
        functions = blocks[: len(blocks) - len(classes)]
        return self.rng.sample(functions, len(functions)) + blocks[len(functions) :]

    def class_(self, parent, siblings):
        """`siblings` maps the classes that it may inherit from to their places; it joins them."""
        place = parent.child(in_class=True)
        # Listing the later class first always gives a consistent method order.
        bases = sorted(self.some([*siblings], 2), key=[*siblings].index, reverse=True)
        for base in reversed(bases):
            place.requests_by_fixture |= siblings[base].requests_by_fixture
        body = self.fixtures(place, most=2)
        marks = [self.usefixtures(place)] if self.chance(0.2) else []
        if self.chance(0.1) and not bases and (used := self.requests(place, NAMES, most=1)):
            marks += [f"pytest.mark.usefixtures({used[0]!r})", self.parametrize(place, used)]
        place.parametrized.update(*(siblings[base].parametrized for base in bases))
        # Method names repeat, so that subclasses replace some of them.
        body += [self.test(place, name) for name in self.some(["test_a", "test_b", "test_c"], 2)]
        if not parent.in_class:
            nested = {}
            body += [self.class_(place, nested) for _ in range(self.rng.choice([0, 0, 0, 1, 2]))]
        name = self.unique("Test" if self.chance(0.8) else "Mixin")
        siblings[name] = place
        header = f"class {name}({', '.join(bases)}):" if bases else f"class {name}:"
        return decorated(
            marks, f"{header}\n" + textwrap.indent("\n\n".join(body) or "pass", "    ")
        )

    def fixtures(self, place, most):
        return [self.fixture(place, name) for name in sorted(self.some(NAMES, most))]

    def fixture(self, place, name):
        scope = self.rng.choice(SCOPES) if self.chance(self.risk / 2) else self.usual_scope[name]
        requests = self.requests(place, NAMES[: NAMES.index(name)], most=2, scope=scope)
        extends = 0.5 if name in place.requests_by_fixture else self.risk / 2
        if self.chance(extends) and name not in requests:
            requests.insert(self.rng.randint(0, len(requests)), name)
        dependents = [each for each, needs in place.requests_by_fixture.items() if name in needs]
        if dependents and self.chance(self.risk * 2):
            requests = [*dict.fromkeys([*requests, self.rng.choice(dependents)])]
        place.requests_by_fixture[name] = requests

        options = [f"scope={scope!r}"] * (scope != "function")
        options += ["autouse=True"] * self.chance(0.15)
        options += ["params=[1, 2]"] * self.chance(0.1)
        function_name = name
        if self.chance(0.1):
            options.append(f"name={name!r}")
            function_name = self.unique(self.rng.choice(["a_fixture", "z_fixture"]))
        decorator = f"pytest.fixture({', '.join(options)})" if options else "pytest.fixture"
        return decorated([decorator], function(place, function_name, requests))

    def requests(self, place, careful_choices, most, scope="function"):
        visible = [name for name in careful_choices if name in place.requests_by_fixture]
        names = self.some(visible, most)
        if self.chance(self.risk):
            names.append(self.rng.choice([*NAMES, *BUILTINS, "missing", "absent"]))
        if self.chance(0.1):
            builtin = self.rng.choice([*BUILTINS])
            names += [builtin] * (SCOPES.index(BUILTINS[builtin]) <= SCOPES.index(scope))
        return [*dict.fromkeys(self.rng.sample(names, len(names)))]

    def usefixtures(self, place):
        names = self.requests(place, NAMES, most=2)
        return names and f"pytest.mark.usefixtures({', '.join(map(repr, names))})"

    def test(self, parent, name=None):
        place = parent.child()
        arguments = self.requests(place, NAMES, most=3)
        marks = [self.usefixtures(place) for _ in range(self.rng.choice([0, 0, 0, 0, 1, 2]))]
        for _ in range(self.rng.choice([0, 0, 0, 1, 1, 2])):
            if self.chance(0.3):
                arguments.append(self.unique("value"))
                marks.append(self.parametrize(place, arguments[-1:]))
            else:
                deeper = [n for each in arguments for n in place.requests_by_fixture.get(each, [])]
                blind = [self.rng.choice(NAMES)] * self.chance(self.risk)
                marks.append(self.parametrize(place, arguments + deeper + blind))
        return decorated(marks, function(place, name or self.unique("test_"), arguments))

    def parametrize(self, place, choices):
        # A number in place of `tmp_path_factory` would break the body of `tmp_path`.
        free = sorted(set(choices) - place.parametrized - {"request", "tmp_path_factory"})
        if not free:
            return None
        names = self.rng.sample(free, min(len(free), self.rng.choice([1, 1, 2])))
        place.parametrized.update(names)
        rows = [1] if len(names) == 1 else [(1, 2)]
        arguments = [repr(", ".join(names)), repr(rows)]
        fixtures = [n for n in names if n in place.requests_by_fixture or self.chance(self.risk)]
        indirect = fixtures if self.chance(0.5) else []
        if indirect:
            arguments.append(f"indirect={indirect == names or indirect}")
        if self.chance(0.3):
            arguments.append(f"scope={self.rng.choice(parameter_scopes(place))!r}")
        elif not indirect and names[0] in NAMES and not self.chance(self.risk * 3):
            # A direct parameter is function-scoped, which breaks any wider fixture that uses it.
            arguments.append("scope='session'")
        return f"pytest.mark.parametrize({', '.join(arguments)})"


def parameter_scopes(place):
    # Without a class or package, pytest files the parameter under the module or session. Other
    # tests, even of other suites in the batch, would then get its scope in place of their own.
    return (
        ["session", "module", "function"]
        + ["package"] * place.in_package
        + ["class"] * place.in_class
    )


def function(place, name, arguments):
    return f"def {name}({', '.join(['self'] * place.in_class + arguments)}): pass"


def decorated(decorators, definition):
    return "".join(f"@{decorator}\n" for decorator in decorators if decorator) + definition

"""Running a test with only some of its parameter values."""

from __future__ import annotations

import traceback
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import TypeAlias

import pytest

from .._compat.closures import parameters_of
from .._compat.parametrization import NOTSET, ParameterSet, getfuncargnames, saferepr
from .._settings import SUBSET_MARK, UNMET_FILTER
from .._usage import helpers_in_use
from .activation import activate

_Parameters: TypeAlias = Mapping[str, object]


def only(**values: Iterable[object] | bool) -> pytest.MarkDecorator:
    """Keep the cases in which each named parameter has one of the listed values.

    With `missing_ok=True`, this run may lack a value, and the test may be left with no case.
    """
    __tracebackhide__ = True
    # With a list, `missing_ok` is the name of a parameter like any other.
    missing_ok = isinstance(values.get("missing_ok"), bool) and bool(values.pop("missing_ok"))
    if not values:
        raise TypeError("only needs a parameter and its values, as in only(backend=['sqlite'])")
    wanted = {}
    for name, listed in values.items():
        if not isinstance(listed, Iterable) or isinstance(listed, str | bytes | Mapping):
            raise TypeError(f"only takes a list of values: write only({name}=[{listed!r}])")
        wanted[name] = [v.values[0] if isinstance(v, ParameterSet) else v for v in listed]
    return _Listed(wanted, missing_ok).as_mark()


def only_if(condition: Callable[..., object], *, missing_ok: bool = False) -> pytest.MarkDecorator:
    """Keep the cases for which `condition` holds. Its arguments name the parameters it gets.

    With `missing_ok=True`, the test may be left with no case.
    """
    __tracebackhide__ = True
    if not callable(condition):
        raise TypeError(f"only_if takes a function, not {condition!r}")
    names = getfuncargnames(condition)
    if not names:
        raise TypeError("the function given to only_if must name a parameter in its arguments")
    return _Condition(names, condition, missing_ok).as_mark()


class _Filter:
    helper: str
    names: Sequence[str]
    missing_ok: bool

    def as_mark(self) -> pytest.MarkDecorator:
        helpers_in_use.add("subset")
        mark: pytest.MarkDecorator = getattr(pytest.mark, SUBSET_MARK)
        return mark.with_args(self)

    def accepts(self, case: _Parameters) -> bool:
        """A case that lacks a parameter is not judged by it."""
        raise NotImplementedError

    def faults(self, cases: Sequence[_Parameters]) -> list[str]:
        """The names that none of `cases` has."""
        existing = sorted({name for case in cases for name in case})
        return [
            f"{self.helper}: {name!r} is not parametrized. "
            f"Parametrized here: {', '.join(existing) or 'nothing'}"
            for name in self.names
            if name not in existing
        ]

    def missing_values(self, cases: Sequence[_Parameters]) -> list[str]:
        """Unlike a name, a value may depend on the command line or the machine."""
        return []


class _Listed(_Filter):
    helper = "only"

    def __init__(self, wanted: dict[str, list[object]], missing_ok: bool) -> None:
        self.missing_ok = missing_ok
        self.wanted = wanted
        self.names = list(wanted)

    def accepts(self, case: _Parameters) -> bool:
        return all(_among(case[name], self.wanted[name]) for name in self.names if name in case)

    def missing_values(self, cases: Sequence[_Parameters]) -> list[str]:
        return (
            []
            if self.missing_ok
            else [
                f"only: {name} never has the value {saferepr(value)}. {_values_of(name, cases)}"
                for name, values in self.wanted.items()
                for value in values
                if not _among(value, (case[name] for case in cases if name in case))
            ]
        )


class _Condition(_Filter):
    helper = "only_if"

    def __init__(
        self, names: Sequence[str], condition: Callable[..., object], missing_ok: bool
    ) -> None:
        self.missing_ok = missing_ok
        self.names = names
        self.condition = condition

    def accepts(self, case: _Parameters) -> bool:
        if any(name not in case for name in self.names):
            return True
        return bool(self.condition(**{name: case[name] for name in self.names}))


def _among(value: object, candidates: Iterable[object]) -> bool:
    for candidate in candidates:
        if candidate is value:
            return True
        try:
            # To a reader of ids, True is not 1.
            if isinstance(candidate, bool) == isinstance(value, bool) and candidate == value:
                return True
        except Exception:  # An array has no truth value, and is matched by identity alone.
            continue
    return False


def _values_of(name: str, cases: Iterable[_Parameters]) -> str:
    shown = dict.fromkeys(saferepr(case[name]) for case in cases if name in case)
    return f"Values of {name}: {', '.join(shown)}"


def filter_cases(cases: Sequence[pytest.Function]) -> list[str]:
    """Apply the filters to the cases of one function. Returns the errors of collection."""
    if not any(case.get_closest_marker(SUBSET_MARK) for case in cases):
        return []
    return activate(cases[0].config, Subsets).judge(cases)


class Subsets:
    """Deselects the cases that a filter rejects."""

    _REJECTED = pytest.StashKey[bool]()

    def __init__(self) -> None:
        # A filter on a class or module need not fit each test there, but must fit one.
        self._shared: defaultdict[str, defaultdict[_Filter, list[pytest.Function]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def judge(self, cases: Sequence[pytest.Function]) -> list[str]:
        parameters = [parameters_of(case) for case in cases]
        if any(value is NOTSET for each in parameters for value in each.values()):
            return []  # An empty list of values: pytest skips the test.

        own: dict[_Filter, None] = {}
        names: dict[str, None] = {}
        may_be_empty = False
        for case, values in zip(cases, parameters, strict=True):
            for owner, mark in case.iter_markers_with_node(SUBSET_MARK):
                rule: _Filter = mark.args[0]
                names.update(dict.fromkeys(name for name in rule.names if name in values))
                if owner is case:
                    own[rule] = None
                else:
                    self._shared[owner.nodeid][rule].append(case)
                try:
                    if not rule.accepts(values):
                        case.stash[self._REJECTED] = True
                        may_be_empty |= rule.missing_ok
                except Exception as error:
                    return [f"only_if raised an exception for {case.name}:\n{_trace(error)}"]

        unmet = [problem for rule in own for problem in rule.missing_values(parameters)]
        if not (unmet or may_be_empty) and all(self._REJECTED in case.stash for case in cases):
            existing = "; ".join(_values_of(name, parameters) for name in names)
            unmet = [f"the filters leave no case of {len(cases)}. {existing}"]
        self._fail_one(cases, unmet)
        return [fault for rule in own for fault in rule.faults(parameters)]

    def _fail_one(self, cases: Sequence[pytest.Function], problems: list[str]) -> None:
        """By choice a case that would not have run, so that none that would is lost."""
        if problems:
            case = next((case for case in cases if self._REJECTED in case.stash), cases[0])
            case.stash[UNMET_FILTER] = [*problems, *case.stash.get(UNMET_FILTER, ())]

    @pytest.hookimpl(wrapper=True)
    def pytest_collectreport(self, report: pytest.CollectReport) -> Generator[None, None, None]:
        # pytest reports a class or module once it has collected everything in it.
        rules = self._shared.pop(report.nodeid, None)
        if rules and report.passed:
            faults = []
            for rule, cases in rules.items():
                parameters = list(map(parameters_of, cases))
                faults += [f"In {report.nodeid}: {fault}" for fault in rule.faults(parameters)]
                self._fail_one(cases, rule.missing_values(parameters))
            fail_collection(cases[0].config, report, faults)
        return (yield)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> None:
        if rejected := list(filter(self._is_deselected, items)):
            items[:] = [item for item in items if not self._is_deselected(item)]
            config.hook.pytest_deselected(items=rejected)

    def _is_deselected(self, item: pytest.Item) -> bool:
        return self._REJECTED in item.stash and UNMET_FILTER not in item.stash

    # After pytest has applied skip marks, and before it sets up any fixture.
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if problems := item.stash.get(UNMET_FILTER, None):
            remedy = "If a run may lack such cases, give the filter missing_ok=True."
            pytest.fail("\n".join([*problems, remedy]), pytrace=False)


def _trace(error: Exception) -> str:
    """The traceback of `error` from the user's condition on."""
    trace = error.__traceback__
    while trace is not None and trace.tb_frame.f_globals is globals():
        trace = trace.tb_next
    return "".join(traceback.format_exception(type(error), error, trace))


def fail_collection(
    config: pytest.Config, report: pytest.CollectReport, faults: Sequence[str]
) -> None:
    """Turn `report` into a collection error, if there are `faults`."""
    if faults:
        from .._preflight.supervising.stopping import expect_collection_error

        expect_collection_error(config)
        report.outcome = "failed"
        report.longrepr = "\n".join(faults)

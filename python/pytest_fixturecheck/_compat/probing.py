"""Setting a test's fixtures up without its body, and finding out which one failed."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

import pytest
from _pytest._code import filter_traceback
from _pytest._code.code import ReprFileLocation
from _pytest.fixtures import FixtureDef
from _pytest.runner import SetupState
from _pytest.skipping import evaluate_skip_marks, evaluate_xfail_marks

from .closures import Definition
from .testcases import is_test_case


def group_by_closure(items: Iterable[Any]) -> list[list[Any]]:
    """The cases of each test function, which share one closure. Items without one are left out."""
    groups: dict[int, list[Any]] = defaultdict(list)
    for item in items:
        groups[id(getattr(item, "_fixtureinfo", None))].append(item)
    groups.pop(id(None), None)
    return list(groups.values())


def is_skipped_by_unittest(item: Any) -> bool:
    holders = (item.obj, item.cls) if is_test_case(item) else ()
    return any(getattr(holder, "__unittest_skip__", False) for holder in holders)


def is_direct_parameter(definition: Definition) -> bool:
    """Whether pytest made the definition up, to carry a value of `parametrize`."""
    return getattr(definition.func, "__name__", None) == "get_direct_param_fixture_func"


def id_parts(item: Any) -> list[str]:
    """The pieces of a case's id, one for each call of `parametrize`."""
    return list(item.callspec._idlist)


def is_expected_to_pass(item: pytest.Item) -> bool:
    """Whether no mark skips the test, or expects it to fail."""
    try:
        xfails = not item.config.option.runxfail and evaluate_xfail_marks(item)
        return not (evaluate_skip_marks(item) or xfails)
    except (Exception, pytest.fail.Exception):
        return False  # The test reports its own bad condition.


def definitions_in_setup(error: BaseException) -> list[Definition]:
    """The fixtures that were being set up when `error` arose, from the outermost to its cause."""
    return [frame.f_locals["self"] for frame in _frames(error, FixtureDef.execute)]


def definition_in_teardown(error: BaseException) -> Definition | None:
    """The fixture whose teardown raised `error`, or the first of a group of errors."""
    return next(iter(teardown_errors(error)), None)


def teardown_errors(error: BaseException) -> dict[Definition, BaseException]:
    """Each fixture whose teardown raised `error` or a member of it, with what it raised."""
    frames = list(_frames(error, FixtureDef.finish))
    found: dict[Definition, BaseException] = {}
    for member in getattr(error, "exceptions", ()):
        found.update(teardown_errors(member))
    return found or {frame.f_locals["self"]: error for frame in frames[-1:]}


def inside_finalizer() -> bool:
    """Whether pytest is tearing a test or a collector down."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code is not SetupState.teardown_exact.__code__:
        frame = frame.f_back
    return frame is not None


def tear_everything_down(session: pytest.Session) -> None:
    session._setupstate.teardown_exact(None)


def autouse_names(item: Any) -> list[str]:
    place = item if pytest.version_tuple >= (8, 1) else item.nodeid
    return list(item.session._fixturemanager._getautousenames(place))


def _frames(error: BaseException, function: Any) -> Iterator[FrameType]:
    traceback = error.__traceback__
    while traceback is not None:
        if traceback.tb_frame.f_code is function.__code__:
            yield traceback.tb_frame
        traceback = traceback.tb_next


def names_set_up(item: Any) -> set[str]:
    return set(item._request._fixture_defs)


def request_after_failure(item: Any, name: str) -> None:
    request = item._request
    # pytest 8.0 counts its way down an override chain, and does not undo that on an error.
    for counted in set(getattr(request, "_arg2index", ())) - names_set_up(item):
        del request._arg2index[counted]
    request.getfixturevalue(name)


def reset_request(item: Any) -> None:
    """Drops the values that `item` holds, so that it can be set up again."""
    item._initrequest()


def describe_failure(item: pytest.Item, error: BaseException) -> str:
    """The traceback as pytest would show it for a setup error of `item`."""
    style = item.config.getoption("tbstyle", "auto")
    return str(item._repr_failure_py(pytest.ExceptionInfo.from_exception(error), style=style))


def describe_interruption(excinfo: pytest.ExceptionInfo[BaseException]) -> str:
    """Where the process was, without the frames of pytest."""
    excinfo.traceback = excinfo.traceback.filter(filter_traceback)
    return str(excinfo.getrepr(style="short", chain=False))


def crash_location(path: str, line: int, message: str) -> object:
    """The `reprcrash` from which summaries and JUnit files take their one-line message."""
    return ReprFileLocation(path, line, message)

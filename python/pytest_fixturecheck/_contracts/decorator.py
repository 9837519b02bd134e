"""`@fixturecheck` and its shorthands."""

from __future__ import annotations

import functools
import importlib
import inspect
import linecache
import re
import sys
from collections.abc import Callable
from types import FrameType, FunctionType, MethodType, ModuleType
from typing import Any, ParamSpec, Protocol, TypeVar, overload

from .._compat.decorated import function_of, inside_fixture_setup, is_definition, replace_function
from .._usage import declarations
from .composition import creates_validator
from .contract import TAG, Contract, contracts_of
from .django_models import model_validation
from .errors import MisuseError
from .fields import (
    has_property_values,
    has_required_fields,
    has_required_methods,
    nested_property_validator,
    type_check_properties,
)
from .unloaded import expect_plugin
from .validator import Validator, as_validator, brief, is_factory, is_lazy

__tracebackhide__ = True

F = TypeVar("F", bound=Callable[..., Any])
# As a plain type, it would make mypy find both overloads fit for a lambda, and give up with `Any`.
V = TypeVar("V", bound=Callable[[Any], bool | None] | Callable[[Any, bool], bool | None])
P = ParamSpec("P")
R = TypeVar("R", covariant=True)
Expected = bool | type[BaseException] | tuple[type[BaseException], ...]

_DECORATOR_WITH_ARGUMENTS = re.compile(r"\s*@[\w.]+\(")


class Decorator(Protocol):
    def __call__(self, fixture: F, /) -> F: ...


class FixtureOrDecorator(Protocol[P, R]):
    """A validator may return anything, so its type can be that of a fixture."""

    @overload
    def __call__(self, fixture: F, /) -> F: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R: ...


def _shorthand(factory: Callable[P, Validator]) -> Callable[P, Decorator]:
    def with_validator(*args: P.args, **kwargs: P.kwargs) -> Decorator:
        return fixturecheck(factory(*args, **kwargs))

    with_validator.__doc__ = f"Short for `@fixturecheck({factory.__name__}(...))`."
    return with_validator


with_property_values = _shorthand(has_property_values)
with_nested_properties = _shorthand(nested_property_validator)
with_type_checks = _shorthand(type_check_properties)
with_required_fields = _shorthand(has_required_fields)
with_required_methods = _shorthand(has_required_methods)
with_model_validation = _shorthand(model_validation)


class FixtureCheck:
    """Puts a contract on a fixture, above or below `@pytest.fixture`.

    The fixture is set up and validated before the first test runs, and its value is validated
    again at every setup.

    :param validator: Takes `(value)` or `(value, is_collection_phase)`, and fails by raising or by
        returning `False`. Without one, the fixture only has to set up.
    :param expect_validation_error: `True`, or an exception type, if the validator must fail.
    :param preflight: `False` keeps the fixture, and all that needs it, out of the preflight.
    """

    with_property_values = staticmethod(with_property_values)
    with_nested_properties = staticmethod(with_nested_properties)
    with_type_checks = staticmethod(with_type_checks)
    with_required_fields = staticmethod(with_required_fields)
    with_required_methods = staticmethod(with_required_methods)
    with_model_validation = staticmethod(with_model_validation)
    creates_validator = staticmethod(creates_validator)

    @property
    def validators(self) -> ModuleType:
        return importlib.import_module("pytest_fixturecheck.validators")

    @overload
    def __call__(
        self,
        fixture_or_validator: None = None,
        validator: Callable[..., object] | None = None,
        expect_validation_error: Expected = False,
        *,
        preflight: bool = True,
    ) -> Decorator: ...

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        fixture_or_validator: V,
        validator: Callable[..., object] | None = None,
        expect_validation_error: Expected = False,
        *,
        preflight: bool = True,
    ) -> Decorator: ...

    @overload
    def __call__(
        self,
        fixture_or_validator: F,
        validator: Callable[..., object],
        expect_validation_error: Expected = False,
        *,
        preflight: bool = True,
    ) -> F: ...

    @overload
    def __call__(
        self,
        fixture_or_validator: Callable[P, R],
        validator: None = None,
        expect_validation_error: Expected = False,
        *,
        preflight: bool = True,
    ) -> FixtureOrDecorator[P, R]: ...

    def __call__(
        self,
        fixture_or_validator: Any = None,
        validator: Callable[..., object] | None = None,
        expect_validation_error: Expected = False,
        *,
        preflight: bool = True,
    ) -> Any:
        expected_error = _expected_error(expect_validation_error)

        def decorator(check: object) -> Callable[[Any], Any]:
            validator = None if check is None else as_validator(check)
            return functools.partial(
                _attach, lambda function: Contract(function, validator, expected_error, preflight)
            )

        first = fixture_or_validator
        if first is None:
            return decorator(validator)
        if not _could_be_fixture(first, sys._getframe(1)):
            if validator is not None:
                raise MisuseError("fixturecheck takes one validator. Use combines_validators.")
            return decorator(first)
        checked = decorator(validator)(first)
        if validator is not None or is_definition(first) or is_lazy(first):
            return checked
        if isinstance(first, staticmethod | classmethod):
            return checked
        return _fixture_or_decorator(checked, lambda fixture: decorator(first)(fixture))


fixturecheck = FixtureCheck()


def _expected_error(
    expected: object,
) -> type[BaseException] | tuple[type[BaseException], ...] | None:
    if expected is None or isinstance(expected, bool):
        return BaseException if expected else None
    types = expected if isinstance(expected, tuple) else (expected,)
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in types):
        raise MisuseError(
            f"expect_validation_error takes True or an exception type, not {brief(expected)}"
        )
    return types


def _is_decoratable(obj: object) -> bool:
    return (
        inspect.isroutine(obj)
        or is_definition(obj)
        or isinstance(obj, staticmethod | classmethod | functools.partial)
    )


def _could_be_fixture(obj: object, caller: FrameType) -> bool:
    if not _is_decoratable(obj) or is_factory(obj) or inspect.isbuiltin(obj):
        return False
    # A generator or coroutine function cannot act on how it is called, so the source must tell.
    line = linecache.getline(caller.f_code.co_filename, caller.f_lineno) if is_lazy(obj) else ""
    return not _DECORATOR_WITH_ARGUMENTS.match(line)


def _fixture_or_decorator(checked: Callable[..., Any], decorate: Callable[[Any], Any]) -> Any:
    """The result of `fixturecheck(function)`, where the function is a fixture or a validator.

    Its signature cannot tell which. What happens next can: a decorator is given one function,
    while pytest passes keywords, after `self` or the mocks of `mock.patch` at most.
    """

    @functools.wraps(checked)
    def either(*args: Any, **kwargs: Any) -> Any:
        if len(args) == 1 and not kwargs:
            (argument,) = args
            is_function = _is_decoratable(argument) and not hasattr(argument, "mock_calls")
            if is_function or (inspect.isclass(argument) and not inside_fixture_setup()):
                return decorate(argument)
        return checked(*args, **kwargs)

    return either


def _attach(contract_for: Callable[[Any], Contract], target: Any) -> Any:
    """Returns `target` with one more contract. A function itself is left as it was."""
    if is_definition(target):
        replace_function(target, _attach(contract_for, function_of(target)))
        return target
    if isinstance(target, staticmethod | classmethod):
        return type(target)(_attach(contract_for, target.__func__))
    if type(target) is MethodType:
        return MethodType(_attach(contract_for, target.__func__), target.__self__)
    if inspect.isclass(target) or not callable(target):
        raise MisuseError(f"fixturecheck belongs on a fixture, and {brief(target)} is not one")
    contract = contract_for(target)
    if not is_lazy(target):
        checked = _validating_direct_calls(target, contract)
    elif type(target) is FunctionType:
        checked = _copy(target)
    else:
        checked = target
    setattr(checked, TAG, (*contracts_of(target), contract))
    declarations.add(contract)
    expect_plugin(contract)
    return checked


def _validating_direct_calls(function: Callable[..., Any], contract: Contract) -> Any:
    """Outside a fixture's setup, no hook of ours sees the value, so the wrapper validates it."""

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> Any:
        value = function(*args, **kwargs)
        if not inside_fixture_setup() and (breach := contract.breach(contract.attempt(value))):
            raise breach
        return value

    return checked


def _copy(function: FunctionType) -> Any:
    """A wrapper would hide from pytest and its plugins what kind of function this is."""
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return functools.update_wrapper(copy, function)

"""Fixture contracts, a preflight, and parametrization helpers for pytest.

Every pytest run imports this package, so a name is loaded only when it is asked for.

PYTEST_DONT_REWRITE
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._contracts.composition import combines_validators, creates_validator, simple_validator
    from ._contracts.decorator import (
        fixturecheck,
        with_model_validation,
        with_nested_properties,
        with_property_values,
        with_required_fields,
        with_required_methods,
        with_type_checks,
    )
    from ._contracts.django_exceptions import FieldDoesNotExist, ValidationError
    from ._contracts.django_models import (
        DJANGO_AVAILABLE,
        django_model_has_fields,
        django_model_validates,
        is_django_model,
        validate_model_fields,
    )
    from ._contracts.errors import FixtureCheckError, FixtureCheckWarning
    from ._contracts.fields import (
        check_property_values,
        has_property_values,
        has_required_fields,
        has_required_methods,
        is_instance_of,
        nested_property_validator,
        property_values_validator,
        type_check_properties,
    )
    from ._contracts.type_hints import conforms_to, matches_annotation
    from ._lazy_value import lazy_fixture
    from ._parametrize.groups import group_fixture
    from ._parametrize.named import get_request_param, params, params_values
    from ._parametrize.streams.declaration import stream
    from ._parametrize.subsets import only, only_if
    from ._tools.isolated.results import IsolatedRun, IsolatedTest
    from ._tools.isolated.runs import run_isolated
    from ._tools.trial import TryFixture

    __version__: str

__all__ = [
    "DJANGO_AVAILABLE",
    "FieldDoesNotExist",
    "FixtureCheckError",
    "FixtureCheckWarning",
    "IsolatedRun",
    "IsolatedTest",
    "TryFixture",
    "ValidationError",
    "check_property_values",
    "combines_validators",
    "conforms_to",
    "creates_validator",
    "django_model_has_fields",
    "django_model_validates",
    "fixturecheck",
    "get_request_param",
    "group_fixture",
    "has_property_values",
    "has_required_fields",
    "has_required_methods",
    "is_django_model",
    "is_instance_of",
    "lazy_fixture",
    "matches_annotation",
    "nested_property_validator",
    "only",
    "only_if",
    "params",
    "params_values",
    "property_values_validator",
    "run_isolated",
    "simple_validator",
    "stream",
    "type_check_properties",
    "validate_model_fields",
    "with_model_validation",
    "with_nested_properties",
    "with_property_values",
    "with_required_fields",
    "with_required_methods",
    "with_type_checks",
]

#: Searched in this order. The last one imports Django.
_MODULES = (
    "_contracts.decorator",
    "_contracts.composition",
    "_contracts.django_models",
    "_contracts.errors",
    "_contracts.fields",
    "_contracts.type_hints",
    "_lazy_value",
    "_parametrize.named",
    "_parametrize.groups",
    "_parametrize.streams.declaration",
    "_parametrize.subsets",
    "_tools.isolated.results",
    "_tools.isolated.runs",
    "_tools.trial",
    "_contracts.django_exceptions",
)


def _find(name: str) -> object:
    from ._compat.support import Feature, UnsupportedError

    for module_name in _MODULES:
        try:
            with Feature(name):
                module = importlib.import_module(f".{module_name}", __name__)
        except UnsupportedError as error:
            reason = str(error)
        else:
            if hasattr(module, name):
                return getattr(module, name)

    # Only its use is an error, so that `import *` still gives the features that work.
    def unsupported(*args: object, **kwargs: object) -> None:
        __tracebackhide__ = True
        raise UnsupportedError(reason)

    return unsupported


def _load(name: str) -> object:
    # Nothing is kept here: pytester unloads the modules that a run has imported.
    if name in __all__:
        return _find(name)
    if name == "validators":
        return importlib.import_module(".validators", __name__)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("fixturecheck")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    # freezegun reads every name that a module lists, which must not import Django.
    return sorted({*globals(), *__all__} - {"FieldDoesNotExist", "ValidationError"})


if not TYPE_CHECKING:  # A type checker would accept any name.
    __getattr__ = _load

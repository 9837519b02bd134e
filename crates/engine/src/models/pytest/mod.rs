//! `pytest.fixture`, and the rest of pytest's import-time interface.

pub(crate) mod builtin;
pub(crate) mod hooks;
pub(crate) mod marks;
pub(crate) mod stand_ins;

use std::rc::Rc;

use crate::names::unknown_word;
use crate::project::{Behaviour, Place};

use crate::interpreter::{Args, Binding, Decorator, Fixture, FlawKind, Interpreter, Value};

const OPTIONS: [&str; 6] = ["autouse", "fixture_function", "ids", "name", "params", "scope"];

/// Builds a fixture from the decorator's options, its target and its place.
type Definer = fn(&mut Interpreter, &Args, Value, Place) -> Value;

pub(crate) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "fixture" | "yield_fixture" => {
            if let Some((key, _)) =
                args.keywords.iter().find(|(key, _)| !OPTIONS.contains(&key.as_str()))
            {
                python.fail(FlawKind::BadOption(unknown_word("option", key, &OPTIONS)), args.place);
            }
            fixture_decorator(python, args, |python, options, target, place| {
                define_fixture(python, options, target, place, |_| {})
            })
        }
        "param" => Value::Row(Rc::new(args.clone())),
        "hookimpl" | "hookspec" => match args.only() {
            Some(function) => function.clone(),
            None => Decorator::with(
                |python, options, hook, place| {
                    if let Some(spec) = options.find(Args::KEYWORD, "specname") {
                        python.set_attribute(
                            hook.clone(),
                            &Value::str("specname"),
                            spec.value.clone(),
                            place,
                        );
                    }
                    hook
                },
                args.clone(),
            ),
        },
        "skip" | "xfail" => {
            python.skip_import(Some(true), Some(args.place));
            Value::None
        }
        "importorskip" => {
            let module = python.force(args.get(0, "modname")).as_str();
            let is_present = module.and_then(|it| python.is_importable(it));
            let is_any_version = matches!(args.get(1, "minversion"), Value::None);
            python.skip_import(
                is_present.filter(|present| !present || is_any_version).map(|it| !it),
                Some(args.place),
            );
            module.map_or(Value::Unknown, |it| python.module_named(it))
        }

        _ => return None,
    })
}

/// Both `fixture(function, **options)` and `fixture(**options)`.
pub(crate) fn fixture_decorator(python: &mut Interpreter, args: &Args, define: Definer) -> Value {
    let decorator = Decorator::with(define, args.clone());
    match args.find(0, "fixture_function").map(|arg| arg.value.clone()) {
        Some(Value::None) | None => decorator,
        Some(Value::Str(_)) => {
            python.fail(
                FlawKind::BadOption("the decorator takes its options by keyword".into()),
                args.place,
            );
            decorator
        }
        Some(target) => python.call(decorator, Args::of([target], args.place)),
    }
}

pub(crate) fn define_fixture(
    python: &mut Interpreter,
    options: &Args,
    target: Value,
    place: Place,
    adjust: impl FnOnce(&mut Fixture),
) -> Value {
    let function = match python.force(target) {
        inner @ Value::Fixture(..) => {
            python.fail(FlawKind::DecoratedTwice, place);
            return inner;
        }
        Value::Class(_) => {
            python.fail(FlawKind::ClassAsFixture, place);
            None
        }
        other => python.as_callable(&other),
    };
    let mut fixture =
        Fixture { block: python.current_block(), ..Fixture::new(function, options, place) };
    fixture.name = python.force(fixture.name);
    adjust(&mut fixture);
    if let Some(function) = fixture.function.clone() {
        let marks = function.traits.borrow().marks.clone();
        marks
            .iter()
            .filter(|it| it.is_certain && !it.mark.is_unknown())
            .for_each(|it| python.fail(FlawKind::MarkOnFixture, it.place));
    }
    if fixture.declared_name().is_some_and(|it| it == "request") {
        python.fail(FlawKind::NamedRequest, place);
    }
    fixture.into_value()
}

/// `@staticmethod` or `@classmethod` above the fixture decorator.
pub(crate) fn rebind_fixture(
    python: &mut Interpreter,
    fixture: &Fixture,
    binding: Binding,
    place: Place,
) -> Value {
    if binding == Binding::Class && python.project.pytest_has(Behaviour::ClassmethodHidesFixture) {
        let name = fixture.declared_name().unwrap_or_default();
        python.fail(FlawKind::HiddenByClassmethod(name), place);
        python.mention_requests_of(&fixture.clone().into_value());
        return fixture.function.clone().map_or(Value::Opaque, Value::Function);
    }
    let function =
        fixture.function.as_ref().map(|it| python.derive(it, |traits| traits.binding = binding));
    let rebound = Value::Fixture(Rc::new(Fixture { function, ..fixture.clone() }), place);
    // Before that, it depends on the version of Python as well.
    let is_unsure =
        binding == Binding::Class && python.project.pytest_has(Behaviour::WrappersHideFixtures);
    if is_unsure { Value::either([rebound, Value::Opaque]) } else { rebound }
}

/// The public name of an object that is defined in one of pytest's private modules.
pub(crate) fn public_name(module: &str, member: &str) -> Option<&'static str> {
    Some(match (module, member) {
        ("_pytest.fixtures", "fixture" | "yield_fixture") => "pytest.fixture",
        ("_pytest.mark" | "_pytest.mark.structures", "MARK_GEN") => "pytest.mark",
        ("_pytest.config", "hookimpl") => "pytest.hookimpl",
        ("_pytest.mark", "param") => "pytest.param",
        ("_pytest.outcomes", "skip") => "pytest.skip",
        ("_pytest.outcomes", "importorskip") => "pytest.importorskip",
        _ => return None,
    })
}

pub(crate) fn fixture_attribute(fixture: &Fixture, member: &str) -> Value {
    match (&fixture.function, member) {
        (Some(function), "__wrapped__") => Value::Function(function.clone()),
        (Some(function), "__name__") => Value::Str(function.original().code.name),
        _ => Value::Opaque,
    }
}

pub(crate) fn call_fixture(python: &mut Interpreter, fixture: &Fixture, args: &Args) -> Value {
    let name = fixture.function.as_ref().map_or("fixture".into(), |it| it.original().code.name);
    python.fail(FlawKind::FixtureCalled { name, definition: fixture.place }, args.place);
    Value::Opaque
}

/// What pytest sees of a value beneath a wrapper function.
pub(crate) fn wrap(python: &mut Interpreter, target: Value) -> Value {
    match target {
        Value::Fixture(_, place) if python.project.pytest_has(Behaviour::WrappersHideFixtures) => {
            python.empty_function("wrapper".into(), place)
        }
        other => other,
    }
}

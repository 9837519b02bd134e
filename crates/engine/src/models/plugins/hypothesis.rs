//! Hypothesis: `@given` takes the arguments that it fills out of the signature, and its plugin
//! fails such a test for a function-scoped fixture unless the settings allow that.

use std::rc::Rc;

use super::{Loading, Model, Plugin};
use crate::facts::ParameterKind;
use crate::interpreter::{Args, Decorator, Function, Interpreter, Value};
use crate::names::name;
use crate::project::{FileId, Place};

pub(super) static MODEL: Model = Model {
    packages: &["hypothesis"],
    covers_submodules: true,
    call,
    hook_packages: &["_hypothesis_pytestplugin"],
    distribution: "hypothesis",
    load,
    ..Model::NONE
};

/// The attributes that `@given` and `@settings` leave on a function.
const IS_GIVEN: &str = "is_hypothesis_test";
const SETTINGS: &str = "_hypothesis_internal_use_settings";

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "_hypothesis_pytestplugin").then(|| Box::new(Hypothesis) as _)
}

struct Hypothesis;

impl Plugin for Hypothesis {
    fn checks_health(&self) -> bool {
        true
    }
}

/// Any profile may be the one that is loaded.
#[derive(Default)]
struct Profiles {
    may_allow_fixtures: bool,
    /// The files in which we have seen one registered.
    files: Vec<FileId>,
    /// Whether the modules have been searched for others.
    is_complete: bool,
}

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    match function {
        "given" | "core.given" => Some(Decorator::with(given, args.clone())),
        "example" | "seed" | "reproduce_failure" => Some(Decorator::transparent(args.place)),
        "settings" => Some(Decorator::with(settings, args.clone())),
        "settings.register_profile" => {
            let may_allow = may_allow_fixtures(python, args, 1);
            let profiles = python.memory::<Profiles>();
            profiles.may_allow_fixtures |= may_allow;
            profiles.files.push(args.place.file);
            Some(Value::None)
        }
        "strategies.composite" => Some(Value::known("hypothesis.strategies.built")),
        _ => None,
    }
}

fn settings(python: &mut Interpreter, args: &Args, target: Value, _: Place) -> Value {
    if let Value::Function(function) = &target {
        let own = Decorator::with(settings, args.clone());
        return Value::Function(
            python.derive(function, |it| it.attributes.push((name(SETTINGS), own))),
        );
    }
    target
}

/// Whether the function is under `@given`, and no settings may let it share its fixtures.
pub(crate) fn checks_fixtures(python: &mut Interpreter, function: &Rc<Function>) -> bool {
    function.attribute(IS_GIVEN).is_some()
        && function.traits.borrow().unknown_decorator.is_none()
        && !function.attribute(SETTINGS).is_some_and(|it| is_lenient(python, it))
        && !may_profile_allow_fixtures(python)
}

fn may_profile_allow_fixtures(python: &mut Interpreter) -> bool {
    if !std::mem::replace(&mut python.memory::<Profiles>().is_complete, true) {
        let modules = python.imported_modules();
        let profiles = python.memory::<Profiles>();
        profiles.may_allow_fixtures |= modules.iter().any(|it| {
            it.is_owned
                && !profiles.files.contains(&it.source.id)
                && it.source.mentions("register_profile")
        });
    }
    python.memory::<Profiles>().may_allow_fixtures
}

fn is_lenient(python: &mut Interpreter, settings: Value) -> bool {
    match python.force(settings) {
        Value::None => false,
        Value::Decorator(it) => crate::with_stack_room(|| may_allow_fixtures(python, &it.args, 0)),
        _ => true,
    }
}

/// For the arguments of `settings`, with the parent at the given position.
fn may_allow_fixtures(python: &mut Interpreter, args: &Args, parent: usize) -> bool {
    let may_be_it = |check: &Value| match check {
        Value::Known(it) | Value::Str(it) => {
            it.ends_with("function_scoped_fixture")
                || (matches!(check, Value::Known(_)) && !it.contains("HealthCheck."))
        }
        _ => true,
    };
    args.is_open()
        || match python.force(args.keyword("suppress_health_check")) {
            Value::None => is_lenient(python, args.get(parent, "parent")),
            checks => python.items(checks).exact().is_none_or(|all| all.iter().any(may_be_it)),
        }
}

fn given(python: &mut Interpreter, strategies: &Args, target: Value, place: Place) -> Value {
    let Value::Function(function) = &target else { return target };
    let parameters = function.parameters();
    Value::Function(python.derive(function, |traits| {
        let infers_all = strategies.only().is_some_and(|it| it.is_known("Ellipsis"));
        // Positional strategies fill the arguments from the right.
        let ordinary = parameters.iter().rev().filter(|it| it.kind == ParameterKind::Ordinary);
        let filled: Vec<_> = match infers_all {
            true => parameters.iter().map(|it| it.name).filter(|it| it != "self").collect(),
            false => ordinary.take(strategies.positional.len()).map(|it| it.name).collect(),
        };
        traits
            .supplied
            .extend(filled.into_iter().chain(strategies.keywords.iter().map(|(key, _)| *key)));
        traits.attributes.push((name(IS_GIVEN), Value::Bool(true)));
        if strategies.is_open() || traits.mocks > 0 {
            traits.unknown_decorator = Some(place);
        }
    }))
}

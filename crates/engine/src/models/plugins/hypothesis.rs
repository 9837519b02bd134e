//! Hypothesis: `@given` takes the arguments that it fills out of the signature.

use super::Model;
use crate::facts::ParameterKind;
use crate::interpreter::{Args, Decorator, Interpreter, Value};
use crate::project::Place;

pub(super) static MODEL: Model = Model {
    packages: &["hypothesis"],
    covers_submodules: true,
    call,
    hook_packages: &["_hypothesis_pytestplugin"],
    ..Model::NONE
};

fn call(_: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    match function {
        "given" | "core.given" => Some(Decorator::with(given, args.clone())),
        "example" | "settings" | "seed" | "reproduce_failure" => {
            Some(Decorator::transparent(args.place))
        }
        "strategies.composite" => Some(Value::known("hypothesis.strategies.built")),
        _ => None,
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
        if strategies.is_open() || traits.mocks > 0 {
            traits.unknown_decorator = Some(place);
        }
    }))
}

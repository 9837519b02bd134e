//! Libraries whose decorators keep a signature, by means too dynamic to follow.

use super::Model;
use crate::interpreter::{Args, Decorator, Interpreter, Value};

pub(super) static MODEL: Model = Model {
    packages: &[
        "decorator",
        "wrapt",
        "freezegun",
        "time_machine",
        "responses",
        "respx",
        "vcr",
        "flaky",
        "moto",
    ],
    call,
    ..Model::NONE
};

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    let target = args.only().filter(|it| matches!(it, Value::Function(_) | Value::Class(_)));
    // moto has `mock_aws`, and before version 5 one for each service.
    let function = if function.starts_with("mock_") { "mock" } else { function };
    match (function, target) {
        // These two make a decorator, which may take arguments of its own first.
        ("decorator", Some(_)) => Some(Value::known("decorator.made")),
        ("made" | "activate" | "flaky" | "mock", Some(target)) => Some(python.wrap(target.clone())),
        (
            "made" | "activate" | "flaky" | "freeze_time" | "travel" | "mock" | "use_cassette",
            None,
        ) => Some(Decorator::wrapping(args.place)),
        _ => None,
    }
}

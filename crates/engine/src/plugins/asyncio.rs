//! pytest-asyncio runs the fixtures of its own decorator, and in auto mode every async one.

use crate::suite::Definition;
use crate::symbols::{Args, Interpreter, Runner, Value};

pub(super) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    (function == "fixture").then(|| {
        python.fixture_decorator(args, |python, options, target, place| {
            python
                .define_fixture(options, target, place, |fixture| fixture.runner = Runner::Asyncio)
        })
    })
}

pub(super) fn runs(fixture: &Definition, is_auto: bool) -> bool {
    is_auto || fixture.runner == Runner::Asyncio
}

//! pytest-trio runs the fixtures of its own decorator, and any async one for a trio test.

use crate::Name;
use crate::suite::Definition;
use crate::symbols::{Args, Interpreter, Runner, Value};

pub(super) const MARK: &str = "trio";

pub(super) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    (function == "trio_fixture").then(|| {
        python
            .define_fixture(args, args.first(), args.place, |fixture| fixture.runner = Runner::Trio)
    })
}

pub(super) fn runs(fixture: &Definition, is_auto: bool, marks: &[Name]) -> bool {
    is_auto || fixture.runner == Runner::Trio || marks.iter().any(|mark| mark == MARK)
}

//! pytest-trio runs the fixtures of its own decorator, and any async one for a trio test.

use super::{Loading, Model, Plugin};
use crate::Name;
use crate::interpreter::{Args, Interpreter, Runner, Value};
use crate::models::pytest::define_fixture;
use crate::suite::{AsyncRun, AsyncTest, Driver};

pub(super) static MODEL: Model = Model {
    packages: &["pytest_trio"],
    call,
    aliases: &[("pytest_trio.plugin", &["trio_fixture"], "pytest_trio.trio_fixture")],
    hook_packages: &["pytest_trio"],
    distribution: "pytest-trio",
    load,
    ..Model::NONE
};

const MARK: &str = "trio";

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    (function == "trio_fixture").then(|| {
        define_fixture(python, args, args.first(), args.place, |fixture| {
            fixture.runner = Runner::Trio
        })
    })
}

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "pytest_trio.plugin").then_some(())?;
    Some(Box::new(Trio { is_auto: loading.project.config.flag("trio_mode") == Some(true) }))
}

struct Trio {
    is_auto: bool,
}

impl Plugin for Trio {
    fn fixture_driver(&self, run: &AsyncRun) -> Option<Driver> {
        let is_coerced = run.fixture.is_async && (self.is_auto || run.test == Some(Driver::Trio));
        let is_own = is_coerced || run.fixture.runner == Runner::Trio || run.takes_trio_value;
        is_own.then_some(Driver::Trio).or(run.test.filter(|it| *it == Driver::Perhaps))
    }

    fn test_driver(&self, test: &AsyncTest) -> Option<Driver> {
        (self.is_auto || test.marks.iter().any(|it| it == MARK)).then_some(Driver::Trio)
    }

    fn heeds_late_mark(&self, mark: Name) -> bool {
        mark == MARK
    }
}

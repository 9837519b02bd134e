//! pytest-trio runs the fixtures of its own decorator, and any async one for a trio test.

use super::{Loading, Model, Plugin};
use crate::Name;
use crate::interpreter::{Args, Interpreter, Runner, Value};
use crate::models::pytest::define_fixture;
use crate::suite::AsyncRun;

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
    fn looks_at(&self, mark: Name) -> bool {
        mark == MARK
    }

    fn runs_async(&self, run: &AsyncRun) -> bool {
        self.is_auto || run.fixture.runner == Runner::Trio || run.marks.iter().any(|it| it == MARK)
    }
}

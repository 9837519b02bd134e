//! pytest-asyncio runs the fixtures of its own decorator, and in auto mode every async one.

use super::{Loading, Model, Plugin};
use crate::interpreter::{Args, Interpreter, Runner, Value};
use crate::models::pytest::{define_fixture, fixture_decorator};
use crate::suite::{AsyncRun, Definition, Scope, Scopes};

pub(super) static MODEL: Model = Model {
    packages: &["pytest_asyncio"],
    call,
    aliases: &[("pytest_asyncio.plugin", &["fixture"], "pytest_asyncio.fixture")],
    hook_packages: &["pytest_asyncio"],
    distribution: "pytest-asyncio",
    load,
    ..Model::NONE
};

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    (function == "fixture").then(|| {
        fixture_decorator(python, args, |python, options, target, place| {
            define_fixture(python, options, target, place, |fixture| {
                fixture.runner = Runner::Asyncio
            })
        })
    })
}

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    matches!(loading.module, "pytest_asyncio" | "pytest_asyncio.plugin").then_some(())?;
    let loop_scope = loading.project.config.text("asyncio_default_fixture_loop_scope");
    let loop_scope = loop_scope.and_then(Scope::parse).map(Scopes::only);
    Some(Box::new(Asyncio { is_auto: loading.is_auto("asyncio"), loop_scope }))
}

struct Asyncio {
    is_auto: bool,
    /// The option `asyncio_default_fixture_loop_scope`.
    loop_scope: Option<Scopes>,
}

impl Asyncio {
    fn handles(&self, fixture: &Definition) -> bool {
        self.is_auto || fixture.runner == Runner::Asyncio
    }
}

impl Plugin for Asyncio {
    fn runs_async(&self, run: &AsyncRun) -> bool {
        self.handles(run.fixture)
    }

    fn event_loop_scope(&self, fixture: &Definition) -> Option<Scopes> {
        let scope = fixture.loop_scope.or(self.loop_scope).unwrap_or(fixture.scope);
        (fixture.is_async && self.handles(fixture)).then_some(scope)
    }
}

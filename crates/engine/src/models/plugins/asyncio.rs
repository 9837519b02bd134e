//! pytest-asyncio runs the fixtures of its own decorator and the tests with its mark, and in auto
//! mode every async one.

use super::{Loading, Model, Plugin};
use crate::Name;
use crate::interpreter::{Args, FlawKind, Interpreter, Runner, Value};
use crate::models::pytest::{define_fixture, fixture_decorator};
use crate::project::Version;
use crate::suite::{AsyncRun, AsyncTest, Driver, EventLoop, LoopSource, Scope, Scopes};

pub(super) static MODEL: Model = Model {
    packages: &["pytest_asyncio"],
    call,
    aliases: &[("pytest_asyncio.plugin", &["fixture"], "pytest_asyncio.fixture")],
    hook_packages: &["pytest_asyncio"],
    distribution: "pytest-asyncio",
    load,
    ..Model::NONE
};

const MARK: &str = "asyncio";

/// Loops of every scope, where there had been the one fixture `event_loop`.
const SCOPED_LOOPS: Version = Version(0, 23);
/// The keyword `loop_scope`, and `asyncio_default_fixture_loop_scope`.
const LOOP_SCOPE: Version = Version(0, 24);
const DEFAULT_TEST_LOOP_SCOPE: Version = Version(0, 26);
const NO_EVENT_LOOP_FIXTURE: Version = Version(1, 0);
/// A plain `def` under the plugin's decorator gets a loop too.
const LOOPS_FOR_SYNC_FIXTURES: Version = Version(1, 1);

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    (function == "fixture").then(|| {
        let version = python.project.environment.version_of(MODEL.distribution);
        if version.is_some_and(|it| it < LOOP_SCOPE)
            && args.find(Args::KEYWORD, "loop_scope").is_some()
        {
            let problem = format!("pytest-asyncio takes `loop_scope` only since {LOOP_SCOPE}");
            python.fail(FlawKind::BadOption(problem), args.place);
        }
        fixture_decorator(python, args, |python, options, target, place| {
            define_fixture(python, options, target, place, |fixture| {
                fixture.runner = Runner::Asyncio
            })
        })
    })
}

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    matches!(loading.module, "pytest_asyncio" | "pytest_asyncio.plugin").then_some(())?;
    let scope = |option, since| {
        let text = loading.project.config.text(option).filter(|_| loading.is_at_least(since));
        text.and_then(Scope::parse).map(Scopes::only)
    };
    Some(Box::new(Asyncio {
        version: loading.version,
        is_auto: loading.is_auto("asyncio"),
        fixture_loop: scope("asyncio_default_fixture_loop_scope", LOOP_SCOPE),
        test_loop: scope("asyncio_default_test_loop_scope", DEFAULT_TEST_LOOP_SCOPE),
    }))
}

struct Asyncio {
    version: Option<Version>,
    is_auto: bool,
    fixture_loop: Option<Scopes>,
    test_loop: Option<Scopes>,
}

impl Asyncio {
    fn has(&self, since: Version) -> bool {
        self.version.is_none_or(|it| it >= since)
    }

    fn in_loop(&self, scope: Scopes) -> Driver {
        let (scope, source) = match scope {
            _ if !self.has(SCOPED_LOOPS) => (Scopes::FUNCTION, LoopSource::OnlyFixture),
            Scopes::FUNCTION if !self.has(NO_EVENT_LOOP_FIXTURE) => (scope, LoopSource::Fixture),
            _ => (scope, LoopSource::Policy),
        };
        Driver::Asyncio(EventLoop { scope, source })
    }
}

impl Plugin for Asyncio {
    fn fixture_driver(&self, AsyncRun { fixture, .. }: &AsyncRun) -> Option<Driver> {
        let is_run = match fixture.runner == Runner::Asyncio {
            true => fixture.is_async || self.has(LOOPS_FOR_SYNC_FIXTURES),
            false => fixture.is_async && self.is_auto,
        };
        let scope = fixture.loop_scope.or(self.fixture_loop).unwrap_or(fixture.scope);
        is_run.then(|| self.in_loop(scope))
    }

    fn test_driver(&self, test: &AsyncTest) -> Option<Driver> {
        let is_marked = test.marks.iter().chain(test.row_marks).any(|it| it == MARK);
        let [loop_scope, scope] = test.loop_scopes;
        let scope = loop_scope.filter(|_| self.has(LOOP_SCOPE)).or(scope).or(self.test_loop);
        (self.is_auto || is_marked).then(|| self.in_loop(scope.unwrap_or(Scopes::FUNCTION)))
    }

    /// Later versions choose their tests as these are collected.
    fn heeds_late_mark(&self, mark: Name) -> bool {
        mark == MARK && !self.has(SCOPED_LOOPS)
    }
}

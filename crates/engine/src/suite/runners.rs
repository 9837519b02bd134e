//! The plugins that run async tests and fixtures, as a setup sees them.

use super::{Definition, Scope, Scopes};
use crate::Name;

pub(crate) const ANYIO_BACKEND: &str = "anyio_backend";
pub(crate) const EVENT_LOOP: &str = "event_loop";
pub(crate) const EVENT_LOOP_POLICY: &str = "event_loop_policy";

pub(crate) trait Runners {
    fn fixture_driver(&self, run: &AsyncRun) -> Option<Driver>;
}

/// What runs an async test or fixture.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Driver {
    Asyncio(EventLoop),
    Anyio,
    Trio,
    /// anyio or trio may, as by a mark that a hook adds, and would then run its fixtures too.
    Perhaps,
    /// Code that we do not model may, or several plugins would.
    Unknown,
}

impl Driver {
    /// Whether a test's closure depends on it. Tests that differ only in others share one.
    pub(crate) fn bears_on_setup(self) -> bool {
        match self {
            Self::Asyncio(it) => it.scope.narrowest > Scope::Function,
            Self::Trio | Self::Perhaps | Self::Unknown => true,
            Self::Anyio => false,
        }
    }
}

/// One of pytest-asyncio's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct EventLoop {
    pub(crate) scope: Scopes,
    pub(crate) source: LoopSource,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum LoopSource {
    /// The fixture `event_loop`, which is the only loop there is.
    OnlyFixture,
    /// That fixture, beside wider loops.
    Fixture,
    /// A private fixture, which requests `event_loop_policy`.
    Policy,
}

/// Why a plugin fails the setup of a fixture that pytest would accept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    TooWideForTrio,
    NotATrioTest,
    /// It is `event_loop_policy`, which a loop of this scope asks for.
    NarrowerThanLoop(Scopes),
}

/// A fixture in the setup of a test.
pub(crate) struct AsyncRun<'a> {
    pub(crate) fixture: &'a Definition,
    pub(crate) is_in_closure: &'a dyn Fn(Name) -> bool,
    pub(crate) test: Option<Driver>,
    /// One of its arguments is a fixture that trio runs.
    pub(crate) takes_trio_value: bool,
}

/// An async test.
pub(crate) struct AsyncTest<'a> {
    /// Its own marks and those around it, closest first.
    pub(crate) marks: &'a [Name],
    /// Those on some of its parameter rows.
    pub(crate) row_marks: &'a [Name],
    /// The `loop_scope` and `scope` of its closest asyncio mark.
    pub(crate) loop_scopes: [Option<Scopes>; 2],
    pub(crate) has_backend: bool,
}

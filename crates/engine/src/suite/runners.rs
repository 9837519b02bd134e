//! What a setup asks of the plugins that run async fixtures.

use super::{Definition, Scopes};
use crate::Name;

pub(crate) trait Runners {
    fn runs_async(&self, run: &AsyncRun) -> bool;

    /// The scope of the event loop that a fixture runs in, unless it is the fixture's own.
    fn event_loop_scope(&self, fixture: &Definition) -> Option<Scopes>;
}

/// An async fixture in the setup of a test.
pub(crate) struct AsyncRun<'a> {
    pub(crate) fixture: &'a Definition,
    pub(crate) is_in_closure: &'a dyn Fn(Name) -> bool,
    /// The test's marks that a plugin looks at.
    pub(crate) marks: &'a [Name],
}

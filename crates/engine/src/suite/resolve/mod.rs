//! From a test's requests to its closure, in the two steps that pytest takes: it lists the names
//! during collection, and resolves them one by one during setup.

mod names;
mod setup;

pub(super) use self::names::{Chains, fixture_names};
pub(super) use self::setup::resolve;
use super::{NodeId, Reason, Scopes, Via};
use crate::project::Place;
use crate::symbols::Truth;
use crate::{Name, NamePattern};

/// All that a closure depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Query {
    pub(super) viewpoint: NodeId,
    pub(super) asks: Vec<Ask>,
    pub(super) supplies: Vec<Supply>,
    /// Names that parameters may supply besides.
    pub(super) open_supplies: Vec<(NamePattern, Place)>,
    pub(super) possible: Vec<NamePattern>,
    /// The test's marks that a plugin looks at.
    pub(super) marks: Vec<Name>,
    pub(super) is_test_case: bool,
}

/// A test's request, without its place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Ask {
    /// Among the requests of the test.
    pub(super) index: usize,
    pub(super) name: Name,
    pub(super) via: Via,
    /// With a place, since the closure may have to report it.
    pub(super) doubt: Option<(Reason, Place)>,
    pub(super) is_lazy: bool,
}

/// One parametrized name.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Supply {
    pub(super) name: Name,
    pub(super) is_indirect: Truth,
    pub(super) is_mark: bool,
    /// The place, if it may not apply.
    pub(super) doubt: Option<Place>,
    /// Given or inferred; `None` if it is indirect and no fixture has the name.
    pub(super) scope: Option<Scopes>,
    /// Only for a name that some fixture passes to `getfixturevalue`.
    pub(super) strings: Option<Vec<Name>>,
}

impl Query {
    /// That of a test which asks for nothing.
    pub(super) fn at(viewpoint: NodeId) -> Self {
        Self {
            viewpoint,
            asks: Vec::new(),
            supplies: Vec::new(),
            open_supplies: Vec::new(),
            possible: Vec::new(),
            marks: Vec::new(),
            is_test_case: false,
        }
    }

    /// Leaves out the direct parameters that only the test itself asks for. They make no difference
    /// to its fixtures, and without them far more tests share a closure.
    pub(super) fn drop_plain_parameters(&mut self, is_requested: impl Fn(Name) -> bool) {
        let is_plain = |it: &Supply| it.is_surely_direct() && it.is_mark && !is_requested(it.name);
        self.asks.retain(|ask| {
            !self.supplies.iter().find(|it| it.name == ask.name).is_some_and(is_plain)
        });
        self.supplies.retain(|it| !is_plain(it));
    }

    fn supply(&self, name: Name) -> Option<&Supply> {
        self.supplies.iter().find(|supply| supply.name == name)
    }
}

impl Supply {
    fn is_surely_direct(&self) -> bool {
        self.is_indirect == Some(false) && self.doubt.is_none()
    }
}

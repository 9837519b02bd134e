//! From a test's requests to its closure, in the two steps that pytest takes: it lists the names
//! during collection, and resolves them one by one during setup.

mod branches;
mod names;
mod setup;

pub(crate) use self::branches::{Branches, resolve};
pub(crate) use self::names::fixture_names;
use super::{Condition, Driver, NodeId, Reason, Scopes, Via};
use crate::project::Place;
use crate::truth::Truth;
use crate::{Name, NamePattern};

/// All that a closure depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Query {
    pub(crate) viewpoint: NodeId,
    pub(crate) asks: Vec<Ask>,
    pub(crate) supplies: Vec<Supply>,
    /// Names that parameters may supply besides.
    pub(crate) open_supplies: Vec<(NamePattern, Place)>,
    pub(crate) possible: Vec<NamePattern>,
    /// What runs the test, where that bears on its setup.
    pub(crate) driver: Option<Driver>,
    pub(crate) is_test_case: bool,
    /// It holds wherever the test exists.
    pub(crate) given: Option<Condition>,
}

/// A test's request, without its place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Ask {
    /// Among the requests of the test; `None` if it stands for one of a fixture that is left out.
    pub(crate) index: Option<usize>,
    pub(crate) name: Name,
    pub(crate) via: Via,
    /// With a place, since the closure may have to report it.
    pub(crate) doubt: Option<(Reason, Place)>,
    pub(crate) is_lazy: bool,
}

/// One parametrized name.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Supply {
    pub(crate) name: Name,
    pub(crate) is_indirect: Truth,
    pub(crate) is_mark: bool,
    /// The place, if it may not apply.
    pub(crate) doubt: Option<Place>,
    /// Given or inferred; `None` if it is indirect and no fixture has the name.
    pub(crate) scope: Option<Scopes>,
    /// Only for a name that some fixture passes to `getfixturevalue`.
    pub(crate) strings: Option<Vec<Name>>,
}

impl Ask {
    pub(crate) fn indirect(name: Name) -> Self {
        Self { index: None, name, via: Via::Fixture, doubt: None, is_lazy: false }
    }
}

impl Query {
    /// That of a test which asks for nothing.
    pub(crate) fn at(viewpoint: NodeId) -> Self {
        Self {
            viewpoint,
            asks: Vec::new(),
            supplies: Vec::new(),
            open_supplies: Vec::new(),
            possible: Vec::new(),
            driver: None,
            is_test_case: false,
            given: None,
        }
    }

    /// Leaves out the direct parameters that only the test itself asks for. They make no difference
    /// to its fixtures, and without them far more tests share a closure.
    pub(crate) fn drop_plain_parameters(&mut self, is_requested: impl Fn(Name) -> bool) {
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

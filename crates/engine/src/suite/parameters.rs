//! Parametrization, by a mark, a hook or a fixture's `params`.

use std::rc::Rc;
use thin_vec::ThinVec;

use super::{Misuse, Scopes};
use crate::interpreter::LazyFixture;
use crate::project::Place;
use crate::truth::Truth;
use crate::{Name, NamePattern};

pub struct Parametrization {
    /// Each with whether it is indirect.
    pub names: Vec<(Name, Truth)>,
    /// The number of rows.
    pub count: Option<u64>,
    /// Where it is applied.
    pub place: Place,
    /// Where it is written, which differs for a mark kept in a variable.
    pub(crate) origin: Place,
    /// Further names that it may supply.
    pub(crate) other_names: Option<NamePattern>,
    pub(crate) scope: Option<Scopes>,
    pub(crate) is_certain: bool,
    /// pytest checks that the test uses its names.
    pub(crate) is_checked: bool,
    /// pytest leaves its direct names out when it builds the closure.
    pub(crate) is_mark: bool,
    /// The name of the mark, if it only looks like `parametrize`.
    pub(crate) misspelling: Option<Name>,
    /// Why pytest refuses it, whatever test it is on.
    pub(crate) problems: ThinVec<(String, Place)>,
    /// Whether every row is skipped, or there is none.
    pub(crate) skips: Truth,
    pub(crate) row_marks: ThinVec<Name>,
    /// For each name, its values, if all are known strings.
    pub(crate) strings: Vec<Option<Vec<Name>>>,
    /// Each with whether its row surely runs.
    pub(crate) lazy_fixtures: ThinVec<(Rc<LazyFixture>, bool)>,
    pub(crate) fixture_values: ThinVec<Misuse>,
}

impl Parametrization {
    pub(crate) fn supplies(&self, name: Name) -> bool {
        self.names.iter().any(|(it, _)| *it == name)
    }

    pub(crate) fn strings_of(&self, name: Name) -> Option<Vec<Name>> {
        let column = self.names.iter().position(|(it, _)| *it == name)?;
        self.strings.get(column)?.clone()
    }
}

/// One of the numbers whose product is a test's number of cases.
pub struct Factor {
    pub names: Vec<Name>,
    pub count: Option<u64>,
    pub place: Place,
}

impl Factor {
    /// The product of the known counts, and whether all were known.
    pub fn product(factors: &[Self]) -> (u64, bool) {
        let known = factors.iter().filter_map(|factor| factor.count);
        (known.fold(1, u64::saturating_mul), factors.iter().all(|factor| factor.count.is_some()))
    }

    pub fn label(&self) -> String {
        self.names.iter().map(Name::as_str).collect::<Vec<_>>().join(", ")
    }
}

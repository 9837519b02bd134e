//! Parametrization, by a mark, a hook or a fixture's `params`.

use std::rc::Rc;
use thin_vec::ThinVec;

use super::{Misuse, Scopes};
use crate::interpreter::LazyFixture;
use crate::project::{Place, Project};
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
    pub origin: Place,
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
    /// Its one name, if a trailing comma asks for rows that are not given.
    pub(crate) stray_comma: Option<Name>,
    /// Whether every row is skipped, or there is none.
    pub(crate) skips: Truth,
    pub(crate) row_marks: ThinVec<Name>,
    /// For each name, its values, if all are known strings.
    pub(crate) strings: Vec<Option<Vec<Name>>>,
    /// Each with whether its row surely runs.
    pub(crate) lazy_fixtures: ThinVec<(Rc<LazyFixture>, bool)>,
    pub(crate) fixture_values: ThinVec<Misuse>,
    /// The rows come from an iterator.
    pub(crate) one_shot: Option<Box<OneShot>>,
    /// Its ids differ from one process to the next. Looked for only where xdist is in use.
    pub(crate) instability: Option<Box<Instability>>,
}

pub(crate) struct OneShot {
    /// The same wherever this iterator is given.
    pub(crate) number: u32,
    /// The argument.
    pub(crate) given_at: Place,
    /// The expression that makes it.
    pub(crate) made_at: Option<Place>,
    /// Its items cannot be taken where it is made: it reads later names, or other code takes some.
    pub(crate) must_wait: bool,
}

pub(crate) struct Instability {
    pub(crate) cause: Variation,
    /// The argument that brings it.
    pub(crate) given_at: Place,
    /// The call that gives another value each time.
    pub(crate) source: Option<Place>,
    /// Two processes never get the same ids.
    pub(crate) is_sure: bool,
}

impl Instability {
    /// The value of `-n` in the project's own options.
    pub(crate) fn workers(project: &Project) -> Option<&str> {
        project.addopts.all(&["-n", "--numprocesses"]).last()
    }

    /// Whether the project uses xdist, whose workers must all collect the same ids.
    pub(crate) fn matters_to(project: &Project) -> bool {
        let is_installed = project.environment.version_of("pytest-xdist").is_some();
        (is_installed || Self::workers(project).is_some())
            && !project.addopts.all(&["-p"]).any(|it| it == "no:xdist")
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variation {
    SetOrder,
    Shuffling,
    Random,
    Uuid,
    Clock,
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

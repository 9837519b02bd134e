//! Functions that are named like those that run around tests, and that pytest does not call.

use ruff_text_size::TextRange;

use super::{Definition, NodeId, Suite, Test};
use crate::Name;
use crate::facts::references::{self, Form};
use crate::project::Place;

pub(crate) struct StraySetup {
    pub(crate) name: Name,
    /// The name in the `def`.
    pub(crate) place: Place,
    /// The module or class whose tests it seems to be for.
    pub(crate) node: NodeId,
    /// The name that pytest would call it by, if there is one.
    pub(crate) proper_name: Option<Name>,
    /// Giving it that name would break nothing.
    pub(crate) is_renamable: bool,
    /// pytest 8.0 calls it as nose did, with a warning that is an error by default.
    pub(crate) is_deprecated: bool,
}

impl Suite<'_> {
    /// An attribute that a fixture sets on `self`, and that other code of the test's class reads.
    pub(crate) fn store_read_by(&self, fixture: &Definition, test: &Test) -> Option<(Name, Place)> {
        let stores = &fixture.conduct()?.stores;
        let source = self.source(fixture.place);
        let is_read = |attribute: Name, place: Place| {
            // The wide fixtures of a class share one instance.
            let is_shared = |span: TextRange| {
                self.definitions.iter().any(|it| {
                    it.place.file == place.file
                        && it.scope.narrowest > super::Scope::Function
                        && it.body().is_some_and(|body| body.span.contains_range(span))
                })
            };
            references::reads(self.source(place).text(), &attribute)
                .iter()
                .any(|it| it.form == Form::OwnAttribute && !is_shared(it.span))
        };
        let (attribute, span) = stores.iter().find(|(it, _)| {
            is_read(*it, test.place)
                || (test.place.file != source.id && is_read(*it, fixture.place))
        })?;
        Some((*attribute, source.at(*span)))
    }
}

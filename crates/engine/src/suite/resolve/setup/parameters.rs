//! Which names have a parameter during a setup.

use super::Setup;
use crate::Name;
use crate::suite::node::Chain;
use crate::suite::{Definition, Doubt, Reason, Scopes};

impl Setup<'_> {
    /// Finds the `params` that pytest applies to a name: those of the innermost definition, or
    /// of one that it overrides and requests.
    pub(super) fn parametrize(&mut self, name: Name, chain: &Chain) {
        if self.params.contains_key(&name)
            || self.query.supply(name).is_some_and(|it| it.doubt.is_none())
        {
            return;
        }
        for &exposure in &chain.exposures {
            let definition = self.suite.definition(exposure);
            if let Some(params) = &definition.params {
                self.params.insert(name, exposure);
                self.closure.parametrized.push(exposure);
                if params.skips != Some(false) {
                    self.may_have_skipped =
                        Some(Doubt::new(Reason::MaybeSkipped, params.place).about(name));
                }
                return;
            }
            if !definition.requests.iter().any(|it| it.name == name) {
                return;
            }
        }
    }

    /// What an argument can be, if it is a parameter or a fixture that returns its own, and all
    /// are known strings.
    pub(super) fn values_of(&self, name: Name) -> Option<Vec<Name>> {
        match (self.query.supply(name), self.names.get(&name).and_then(|it| it.exposures.first())) {
            (Some(supply), _) if supply.is_indirect == Some(false) => supply.strings.clone(),
            (_, Some(fixture)) if self.suite.definition(*fixture).returns_param() => {
                self.params_of(name)
            }
            _ => None,
        }
    }

    /// What a fixture's `request.param` can be, if all are known strings.
    pub(super) fn params_of(&self, name: Name) -> Option<Vec<Name>> {
        match self.query.supply(name) {
            Some(supply) => supply.strings.clone().filter(|_| supply.is_indirect == Some(true)),
            None => self
                .suite
                .definition(*self.params.get(&name)?)
                .params
                .as_ref()?
                .strings
                .first()?
                .clone(),
        }
    }

    /// A parameter that may stand in for the name.
    pub(super) fn maybe_supplied(&self, name: Name) -> Option<Doubt> {
        let named = self
            .query
            .supply(name)
            .filter(|it| it.is_indirect != Some(true))
            .and_then(|it| it.doubt);
        let open = self
            .query
            .open_supplies
            .iter()
            .find(|(names, _)| names.matches(name))
            .map(|(_, place)| *place);
        named.or(open).map(|place| Doubt::new(Reason::ComputedParameters, place).about(name))
    }

    /// Whether the name has a parameter, and the scope that follows.
    pub(super) fn parameter(&self, name: Name, definition: &Definition) -> (Option<bool>, Scopes) {
        let may_be_supplied = self.query.open_supplies.iter().any(|(names, _)| names.matches(name));
        match (self.query.supply(name), self.params.get(&name)) {
            (Some(supply), None) if supply.doubt.is_some() => (None, definition.scope),
            (Some(supply), None) => (Some(true), supply.scope.unwrap_or(definition.scope)),
            (_, Some(owner)) => (Some(true), self.suite.definition(*owner).scope),
            (None, None) => ((!may_be_supplied).then_some(false), definition.scope),
        }
    }
}

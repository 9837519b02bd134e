//! The ways in which a generator fixture ends without a value.

use super::{ExposureId, Suite};
use crate::facts::Literal;
use crate::project::Place;

#[derive(Clone, Copy)]
pub(crate) struct EarlyEnd {
    /// A `return`, or else the condition that leads past the last `yield`.
    pub(crate) place: Place,
    pub(crate) is_return: bool,
    pub(crate) when: When,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum When {
    Always,
    /// For one of its own `params`.
    ForParameter(Option<Literal>),
    Perhaps,
}

impl Suite<'_> {
    /// Those that a setup surely comes to, given the fixtures whose own `params` apply.
    pub(crate) fn sure_ends<'a>(
        &'a self,
        exposure: ExposureId,
        parametrized: &'a [ExposureId],
    ) -> impl Iterator<Item = &'a EarlyEnd> {
        self.definition(exposure).early_ends.iter().filter(move |it| match it.when {
            When::Always => true,
            When::ForParameter(_) => parametrized.contains(&exposure),
            When::Perhaps => false,
        })
    }
}

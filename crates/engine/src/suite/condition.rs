//! Conditions that only a run decides, and under which fixtures exist.

use super::Suite;
use crate::project::Place;

/// The fixtures of one condition exist together or not at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Condition {
    number: u32,
    /// It is taken to hold in a plain run here.
    pub(crate) is_likely: bool,
}

impl Condition {
    /// Whether it holds, if those in `reversed` go against what is likely.
    pub(super) fn holds(self, reversed: &[Self]) -> bool {
        self.is_likely != reversed.contains(&self)
    }
}

impl Suite<'_> {
    /// `first` is a definition under it.
    pub(crate) fn add_condition(&mut self, first: Place, is_likely: bool) -> Condition {
        self.conditions.push(first);
        Condition { number: self.conditions.len() as u32 - 1, is_likely }
    }

    pub(super) fn place_under(&self, condition: Condition) -> Place {
        self.conditions[condition.number as usize]
    }
}

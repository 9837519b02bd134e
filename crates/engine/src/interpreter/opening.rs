//! Why the interpreter, or what builds on it, cannot know something.

use crate::NamePattern;
use crate::project::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    Unreadable,
    UnresolvedImport,
    UnresolvedPlugin,
    UnknownBase,
    UnknownDecorator,
    UnknownMark,
    UnknownValue,
    UnknownScope,
    ComputedName,
    ComputedRequest,
    ComputedParameters,
    ExecutedCode,
    Metaclass,
    ConditionalDefinition,
    ConditionalRequest,
    MaybeSkipped,
    MaybeNotCollected,
    MaybeDeselected,
    ExpectedToFail,
    UnlistedTests,
}

/// Names that may be bound to fixtures which we cannot see.
#[derive(Clone, Copy)]
pub(crate) struct Opening {
    pub(crate) names: NamePattern,
    pub(crate) reason: Reason,
    pub(crate) place: Place,
}

impl Opening {
    pub(crate) fn any(reason: Reason, place: Place) -> Self {
        Self { names: NamePattern::any(), reason, place }
    }
}

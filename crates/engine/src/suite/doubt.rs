//! What the engine cannot know about a test.

use std::fmt;

use crate::Name;
use crate::interpreter::Reason;
use crate::project::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Doubt {
    pub reason: Reason,
    pub place: Place,
    /// The fixture or parameter concerned.
    pub name: Option<Name>,
}

impl Doubt {
    pub(crate) fn new(reason: Reason, place: Place) -> Self {
        Self { reason, place, name: None }
    }

    pub(crate) fn about(self, name: Name) -> Self {
        Self { name: Some(name), ..self }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self.reason {
            Reason::Unreadable => "a file that it depends on cannot be read",
            Reason::UnresolvedImport => "a star import cannot be found",
            Reason::UnresolvedPlugin => "a plugin cannot be found or has a computed name",
            Reason::UnknownBase => "a base class cannot be found",
            Reason::UnknownDecorator => "a decorator may change the signature",
            Reason::UnknownMark => "a mark is computed",
            Reason::UnknownValue => "a value that cannot be worked out may be a fixture",
            Reason::UnknownScope => "a scope is computed",
            Reason::ComputedName => "fixtures are defined under computed names",
            Reason::ComputedRequest => "a fixture is requested by a computed name",
            Reason::ComputedParameters => "the parametrized names are computed",
            Reason::ExecutedCode => "`exec` may define fixtures",
            Reason::Metaclass => "a metaclass or `__init_subclass__` may add fixtures",
            Reason::ConditionalDefinition => "a definition depends on a condition",
            Reason::ConditionalRequest => "a request would fail, but may never be made",
            Reason::MaybeSkipped => "it would fail, but may be skipped first",
            Reason::MaybeNotCollected => "it would fail, but may not be collected",
            Reason::MaybeDeselected => "it would fail, but may be deselected",
            Reason::ExpectedToFail => "it would fail, but may be expected to",
            Reason::UnlistedTests => "tests may be made here that cannot be listed",
        })?;
        self.name.map_or(Ok(()), |name| write!(formatter, " (`{name}`)"))
    }
}

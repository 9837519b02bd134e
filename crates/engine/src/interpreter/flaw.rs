//! What goes wrong while a module is imported.

use super::Interpreter;
use crate::Name;
use crate::facts::Unreadable;
use crate::project::{FileId, Place};

pub(crate) struct Flaw {
    pub(crate) kind: FlawKind,
    pub(crate) place: Place,
    /// The test module, conftest or plugin whose import meets it.
    pub(crate) importer: FileId,
}

pub(crate) enum FlawKind {
    Unreadable(Unreadable),
    FixtureCalled {
        name: Name,
        definition: Place,
    },
    Duplicate {
        name: Name,
        earlier: Place,
    },
    DecoratedTwice,
    MarkOnFixture,
    NamedRequest,
    ClassAsFixture,
    HiddenByClassmethod(Name),
    InvalidScope(Name),
    BadOption(String),
    /// What one of our own helpers refuses in its arguments.
    BadParameters(String),
}

impl Interpreter<'_> {
    /// Records a failure, if the import surely gets here and nothing catches it.
    pub(crate) fn fail(&mut self, kind: FlawKind, place: Place) {
        if self.is_certain() && !self.state.is_guarded {
            self.note(kind, place);
        }
    }

    pub(crate) fn note(&mut self, kind: FlawKind, place: Place) {
        let importer = self.importing.first().map_or(place.file, |module| module.source.id);
        self.flaws.push(Flaw { kind, place, importer });
    }
}

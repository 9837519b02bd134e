//! The colours and the legend's words, which all formats share.

use fixturecheck_engine::rules::Severity;
use fixturecheck_engine::suite::{Scope, Scopes};
use serde::Serialize;

pub(super) const INK: &str = "#1e293b";

/// What a node is. Fixtures go by their scope.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    #[default]
    Function,
    Class,
    Module,
    Package,
    Session,
    Dynamic,
    Test,
    Missing,
}

pub(super) struct Paint {
    pub(super) label: &'static str,
    pub(super) fill: &'static str,
    pub(super) stroke: &'static str,
}

impl Kind {
    pub(super) fn of(scopes: Scopes) -> Self {
        match scopes.known() {
            Some(Scope::Function) => Self::Function,
            Some(Scope::Class) => Self::Class,
            Some(Scope::Module) => Self::Module,
            Some(Scope::Package) => Self::Package,
            Some(Scope::Session) => Self::Session,
            None => Self::Dynamic,
        }
    }

    pub(super) fn paint(self) -> Paint {
        let (label, fill, stroke) = match self {
            Self::Function => ("function", "#dbeafe", "#60a5fa"),
            Self::Class => ("class", "#fef9c3", "#caa204"),
            Self::Module => ("module", "#d1fae5", "#34b583"),
            Self::Package => ("package", "#fce7f3", "#ec7fb8"),
            Self::Session => ("session", "#e4d4fd", "#9061e8"),
            Self::Dynamic => ("computed scope", "#e2e8f0", "#94a3b8"),
            Self::Test => ("test", "#ffffff", "#334155"),
            Self::Missing => ("not found", "#fef2f2", "#dc2626"),
        };
        Paint { label, fill, stroke }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Arrow {
    Needs,
    NeedsAtRunTime,
    /// It overrides the other, and builds on its value.
    Extends,
    Overrides,
}

impl Arrow {
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Needs => "needs",
            Self::NeedsAtRunTime => "needs at run time",
            Self::Extends => "overrides and needs",
            Self::Overrides => "overrides",
        }
    }

    /// The words on the arrow, in formats whose legend shows no arrows.
    pub(super) fn remark(self) -> Option<&'static str> {
        (self != Self::Needs).then(|| self.label())
    }

    pub(super) fn is_override(self) -> bool {
        matches!(self, Self::Extends | Self::Overrides)
    }

    pub(super) fn is_dashed(self) -> bool {
        matches!(self, Self::NeedsAtRunTime | Self::Overrides)
    }

    pub(super) fn colour(self) -> &'static str {
        if self.is_override() { "#c026d3" } else { "#8492a6" }
    }
}

pub(super) fn alarm_colour(severity: Severity) -> &'static str {
    if severity == Severity::Error { "#dc2626" } else { "#d97706" }
}

//! The part of a file that a fix needs. Parsing only that keeps the count of fixes cheap.

use std::sync::Arc;

use ruff_text_size::{TextRange, TextSize};

use crate::edits::TextEdit;
use crate::edits::files::line_before;
use crate::facts::Statement;
use crate::facts::editing::syntax::{ScopeId, Syntax};
use crate::project::{Place, Source};

/// Whole statements of a module. The spans of its syntax count from its start.
pub(super) struct Excerpt {
    pub(super) source: Arc<Source>,
    pub(super) syntax: Syntax,
    extent: TextRange,
}

/// From the start of the top-level `def` or class at or before `span` to that of the next.
pub(super) fn extent(source: &Source, span: TextRange) -> Option<TextRange> {
    let text = source.text();
    let heads = source.code().ok()?.statements.iter().filter_map(|it| match it {
        Statement::Function(it) => Some(it.decorators.first().map_or(it.name_span, |it| it.span)),
        Statement::Class(it) => Some(it.decorators.first().map_or(it.name_span, |it| it.span)),
        _ => None,
    });
    // The lowered form lifts some definitions out of their blocks, and a `def` can be continued.
    let start_of = |head: TextRange| {
        let start = head.start() - TextSize::of(line_before(text, head.start()));
        let is_first = |it: &&str| text[start.into()..].starts_with(*it);
        ["@", "def ", "async def ", "class "].iter().any(is_first).then_some(start)
    };
    let (before, after): (Vec<_>, Vec<_>) = heads.partition(|it| it.start() <= span.start());
    let start = before.into_iter().rev().find_map(start_of).unwrap_or_default();
    let end = after.into_iter().find_map(start_of).unwrap_or(TextSize::of(text));
    (start <= span.start() && span.end() <= end).then(|| TextRange::new(start, end))
}

impl Excerpt {
    pub(super) fn read(source: &Arc<Source>, extent: TextRange) -> Option<Self> {
        Some(Self { syntax: Syntax::of(&source.text()[extent])?, source: source.clone(), extent })
    }

    pub(super) fn text(&self) -> &str {
        &self.source.text()[self.extent]
    }

    /// A span of the file, as one of the excerpt.
    pub(super) fn inner(&self, place: Place) -> TextRange {
        place.span - self.extent.start()
    }

    pub(super) fn place(&self, span: TextRange) -> Place {
        self.source.at(span + self.extent.start())
    }

    pub(super) fn replace(&self, span: TextRange, text: &str) -> TextEdit {
        TextEdit::replace(self.place(span).span, text)
    }

    pub(super) fn insert(&self, offset: TextSize, text: &str) -> TextEdit {
        self.replace(TextRange::empty(offset), text)
    }

    pub(super) fn scope_named_at(&self, place: Place) -> Option<ScopeId> {
        self.syntax.scope_named_at(self.inner(place))
    }
}

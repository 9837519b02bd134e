//! Between the engine's places and the editor's.

use std::path::Path;
use std::sync::Arc;

use fixturecheck_engine::edits::{Occurrence, Occurrences};
use fixturecheck_engine::project::{Content, Place, Source};
use lsp_types::{Location, Position, Range, TextEdit};
use ruff_text_size::{TextRange, TextSize};
use serde_json::{Value, json};

use super::Context;
use crate::model::Model;
use crate::protocol::Editor;

/// A position in a file, as one model has it.
pub(super) struct Cursor<'a> {
    pub(super) model: &'a Model,
    pub(super) source: Arc<Source>,
    pub(super) offset: TextSize,
}

impl<'a> Context<'a> {
    /// One for each model that has come across the file.
    pub(super) fn cursors(
        &self,
        path: &Path,
        position: Position,
    ) -> impl Iterator<Item = Cursor<'a>> {
        self.sources(path).map(move |(model, source)| Cursor {
            model,
            offset: offset(&source, self.editor, position),
            source,
        })
    }

    pub(super) fn sources(&self, path: &Path) -> impl Iterator<Item = (&'a Model, Arc<Source>)> {
        self.models.iter().filter_map(move |model| Some((*model, model.source(path)?)))
    }
}

impl Cursor<'_> {
    pub(super) fn name(&self) -> Option<Occurrence> {
        Occurrences::new(self.model.suite()).at(&self.source.path, self.offset)
    }

    pub(super) fn is_on(&self, place: Place) -> bool {
        place.file == self.source.id && place.span.contains_inclusive(self.offset)
    }
}

pub(super) fn offset(file: &Content, editor: &Editor, position: Position) -> TextSize {
    editor.abilities.encoding.offset(file.text(), file.lines(), position)
}

pub(super) fn span(file: &Content, editor: &Editor, range: Range) -> TextRange {
    let [start, end] = [range.start, range.end].map(|it| offset(file, editor, it));
    TextRange::new(start.min(end), start.max(end))
}

pub(super) fn range(file: &Content, editor: &Editor, span: TextRange) -> Range {
    editor.abilities.encoding.range(file.text(), file.lines(), span)
}

pub(super) fn location(model: &Model, editor: &Editor, place: Place) -> Option<Location> {
    let source = model.suite().source(place);
    Some(Location { uri: editor.uri(&source.path)?, range: range(&source, editor, place.span) })
}

pub(super) fn text_edit(file: &Content, editor: &Editor, span: TextRange, text: &str) -> TextEdit {
    TextEdit { range: range(file, editor, span), new_text: text.into() }
}

pub(super) fn workspace_edit<'a>(
    editor: &Editor,
    files: impl IntoIterator<Item = (&'a Path, Vec<TextEdit>)>,
) -> Value {
    let files = files
        .into_iter()
        .filter_map(|(path, edits)| Some((editor.uri(path)?, editor.version(path), edits)));
    if editor.abilities.checks_versions {
        let change = |(uri, version, edits)| json!({"textDocument": {"uri": uri, "version": version}, "edits": edits});
        json!({"documentChanges": files.map(change).collect::<Value>()})
    } else {
        json!({"changes": files.map(|(uri, _, edits)| (uri.0, json!(edits))).collect::<Value>()})
    }
}

/// Keeps the first of each, in order.
pub(super) fn distinct<T: Clone + Eq + std::hash::Hash>(
    all: impl IntoIterator<Item = T>,
) -> Vec<T> {
    let mut seen = rustc_hash::FxHashSet::default();
    all.into_iter().filter(|it| seen.insert(it.clone())).collect()
}

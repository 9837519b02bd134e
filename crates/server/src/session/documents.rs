//! The files that the editor has open.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lsp_types::{TextDocumentContentChangeEvent as Change, Uri};
use ruff_source_file::LineIndex;

use super::alone::Alone;
use crate::protocol::Encoding;

pub(super) type Documents = BTreeMap<PathBuf, Document>;

pub(super) struct Document {
    pub(super) uri: Uri,
    pub(super) version: i32,
    pub(super) text: String,
    /// The editor has the diagnostics of this version.
    pub(super) is_diagnosed: bool,
    pub(super) alone: Alone,
}

impl Document {
    pub(super) fn new(uri: Uri, version: i32, text: String) -> Self {
        Self { uri, version, text, is_diagnosed: false, alone: Alone::default() }
    }

    pub(super) fn change(&mut self, version: i32, changes: Vec<Change>, encoding: Encoding) {
        for change in changes {
            match change {
                Change::TextDocumentContentChangeWholeDocument(it) => self.text = it.text,
                Change::TextDocumentContentChangePartial(it) => {
                    let lines = LineIndex::from_source_text(&self.text);
                    let [start, end] = [it.range.start, it.range.end]
                        .map(|position| encoding.offset(&self.text, &lines, position).to_usize());
                    self.text.replace_range(start.min(end)..start.max(end), &it.text);
                }
            }
        }
        (self.version, self.is_diagnosed) = (version, false);
    }
}

//! What an answer must know of the editor: how it counts columns, and which files it holds.

use std::path::{Path, PathBuf};

use lsp_types::{Position, Range, Uri};
use ruff_source_file::{LineIndex, PositionEncoding};
use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::uri;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16,
}

impl Encoding {
    pub(crate) fn name(self) -> &'static str {
        if self == Self::Utf8 { "utf-8" } else { "utf-16" }
    }

    /// A position past the end of a line or of the text stands for that end, and one within a
    /// character for its start.
    pub(crate) fn offset(self, text: &str, lines: &LineIndex, position: Position) -> TextSize {
        let Some(&start) = lines.line_starts().get(position.line as usize) else {
            return TextSize::of(text);
        };
        let mut columns = 0;
        let is_before = |it: &char| {
            columns += if self == Self::Utf8 { it.len_utf8() } else { it.len_utf16() };
            columns <= position.character as usize && !matches!(it, '\r' | '\n')
        };
        start
            + text[start.into()..].chars().take_while(is_before).map(TextSize::of).sum::<TextSize>()
    }

    pub(crate) fn position(self, text: &str, lines: &LineIndex, offset: TextSize) -> Position {
        let unit =
            if self == Self::Utf8 { PositionEncoding::Utf8 } else { PositionEncoding::Utf16 };
        let offset = TextSize::new(text.floor_char_boundary(offset.into()) as u32);
        let found = lines.source_location(offset, text, unit);
        Position::new(
            found.line.to_zero_indexed() as u32,
            found.character_offset.to_zero_indexed() as u32,
        )
    }

    pub(crate) fn range(self, text: &str, lines: &LineIndex, span: TextRange) -> Range {
        Range::new(self.position(text, lines, span.start()), self.position(text, lines, span.end()))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Abilities {
    pub(crate) encoding: Encoding,
    /// It can refuse an edit that was made for another version of a file.
    pub(crate) checks_versions: bool,
    pub(crate) refreshes_lenses: bool,
    pub(crate) refreshes_hints: bool,
}

impl Abilities {
    /// Read leniently, so that a capability of no concern to us cannot fail the start.
    pub(crate) fn of(capabilities: &Value) -> Self {
        let workspace = &capabilities["workspace"];
        let encodings = capabilities["general"]["positionEncodings"].as_array();
        let has_utf8 = encodings.is_some_and(|all| all.iter().any(|it| it == "utf-8"));
        Self {
            encoding: if has_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            checks_versions: workspace["workspaceEdit"]["documentChanges"] == true,
            refreshes_lenses: workspace["codeLens"]["refreshSupport"] == true,
            refreshes_hints: workspace["inlayHint"]["refreshSupport"] == true,
        }
    }
}

/// The editor at one moment.
pub(crate) struct Editor {
    pub(crate) abilities: Abilities,
    /// Each open file's version, and its URI as the editor spells it.
    pub(crate) open: FxHashMap<PathBuf, (Uri, i32)>,
}

impl Editor {
    pub(crate) fn uri(&self, path: &Path) -> Option<Uri> {
        self.open.get(path).map(|(uri, _)| uri.clone()).or_else(|| uri::from_path(path))
    }

    pub(crate) fn version(&self, path: &Path) -> Option<i32> {
        self.open.get(path).map(|(_, version)| *version)
    }
}

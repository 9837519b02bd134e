//! Unsaved text, laid over a file system.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::project::collection::is_python;
use crate::project::decode::decode;
use crate::project::{Entry, FileSystem, Kind, Memory};

pub(super) struct Overlay {
    saved: Arc<dyn FileSystem>,
    /// By real path, so that a file has its text through whichever link it is reached.
    unsaved: Memory,
}

impl Overlay {
    pub(super) fn new(saved: Arc<dyn FileSystem>) -> Self {
        Self { saved, unsaved: Memory::default() }
    }

    pub(super) fn set(&self, path: &Path, text: &str) {
        let bytes = if is_python(path) { as_source(text) } else { text.into() };
        self.unsaved.write(self.real(path), bytes);
    }

    pub(super) fn discard(&self, path: &Path) {
        self.unsaved.remove(&self.real(path));
    }

    pub(super) fn unsaved_text(&self, real: &Path) -> Option<String> {
        Some(decode(self.unsaved.read(real, u64::MAX).ok()?).0)
    }

    /// The path without links, as far as it exists.
    pub(super) fn real(&self, path: &Path) -> PathBuf {
        let resolve = |existing: &Path| {
            let rest = path.strip_prefix(existing).ok()?;
            Some(
                self.saved.resolve_links(existing)?.components().chain(rest.components()).collect(),
            )
        };
        path.ancestors().find_map(resolve).unwrap_or_else(|| path.into())
    }

    /// The real path, if there is unsaved text at or below it.
    fn unsaved_path(&self, path: &Path) -> Option<PathBuf> {
        // Resolving links is slow, and of no use while everything is saved.
        self.unsaved.kind(path.ancestors().last()?)?;
        Some(self.real(path)).filter(|real| self.unsaved.kind(real).is_some())
    }
}

/// Bytes that Python would decode to the text, which the editor has decoded already. So a coding
/// line is spoilt, in as many characters, and a byte-order mark that is part of the text doubled.
fn as_source(text: &str) -> String {
    let head: usize = text.split_inclusive('\n').take(2).map(str::len).sum();
    match text.starts_with('\u{feff}') {
        true => format!("\u{feff}{text}"),
        false if text.is_ascii() || decode(text.into()).0 == text => text.into(),
        false => {
            text[..head].replace("coding:", "coding ").replace("coding=", "coding ") + &text[head..]
        }
    }
}

impl FileSystem for Overlay {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        match self.unsaved_path(path) {
            Some(real) => self.unsaved.read(&real, limit),
            None => self.saved.read(path, limit),
        }
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<Entry>> {
        let saved = self.saved.list(directory);
        let Some(real) = self.unsaved_path(directory) else { return saved };
        let (mut entries, mut new) = (saved.unwrap_or_default(), self.unsaved.list(&real)?);
        new.retain(|it| entries.iter().all(|entry| entry.name != it.name));
        entries.extend(new);
        Ok(entries)
    }

    fn kind(&self, path: &Path) -> Option<Kind> {
        self.saved.kind(path).or_else(|| self.unsaved.kind(&self.unsaved_path(path)?))
    }

    fn resolve_links(&self, path: &Path) -> Option<PathBuf> {
        self.saved.resolve_links(path).or_else(|| self.unsaved_path(path))
    }
}

//! Unsaved text, laid over a file system.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
        self.unsaved.write(self.real(path), text);
    }

    pub(super) fn discard(&self, path: &Path) {
        self.unsaved.remove(&self.real(path));
    }

    pub(super) fn unsaved_text(&self, real: &Path) -> Option<String> {
        String::from_utf8(self.unsaved.read(real, u64::MAX).ok()?).ok()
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

//! A file system in memory.

use std::collections::BTreeMap;
use std::io;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use super::files::{Entry, FileSystem, Kind};

type Files = BTreeMap<PathBuf, Arc<[u8]>>;

/// It has no links, and a directory exists while there is a file below it.
#[derive(Default)]
pub struct Memory(RwLock<Files>);

impl Memory {
    pub fn of<P: Into<PathBuf>, B: AsRef<[u8]>>(files: impl IntoIterator<Item = (P, B)>) -> Self {
        let memory = Self::default();
        files.into_iter().for_each(|(path, bytes)| memory.write(path, bytes));
        memory
    }

    pub fn write(&self, path: impl Into<PathBuf>, bytes: impl AsRef<[u8]>) {
        self.change(|files| files.insert(path.into(), bytes.as_ref().into()));
    }

    /// Removes a file, or a directory with all that it holds.
    pub fn remove(&self, path: &Path) {
        self.change(|files| files.retain(|it, _| !it.starts_with(path)));
    }

    fn change<T>(&self, change: impl FnOnce(&mut Files) -> T) {
        change(&mut self.0.write().unwrap_or_else(PoisonError::into_inner));
    }

    /// Gives `look` the file at `path`, or those below it, in order.
    fn at<T>(
        &self,
        path: &Path,
        look: impl FnOnce(&mut dyn Iterator<Item = (&PathBuf, &Arc<[u8]>)>) -> T,
    ) -> T {
        let files = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let from = files.range::<Path, _>((Bound::Included(path), Bound::Unbounded));
        look(&mut from.take_while(|(it, _)| path.has_root() && it.starts_with(path)))
    }
}

impl FileSystem for Memory {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        self.at(path, |found| match found.next() {
            Some((it, _)) if it != path => Err(io::ErrorKind::IsADirectory.into()),
            Some((_, bytes)) if bytes.len() as u64 > limit => {
                Err(io::ErrorKind::FileTooLarge.into())
            }
            Some((_, bytes)) => Ok(bytes.to_vec()),
            None => Err(io::ErrorKind::NotFound.into()),
        })
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<Entry>> {
        let entry = |path: &Path| {
            let mut below = path.strip_prefix(directory).ok()?.iter();
            let name = below.next()?.to_owned();
            let kind = if below.next().is_some() { Kind::Directory } else { Kind::File };
            Some(Entry { name, kind, is_link: false })
        };
        let mut entries: Vec<_> =
            self.at(directory, |found| found.filter_map(|(path, _)| entry(path)).collect());
        entries.dedup_by(|a, b| a.name == b.name);
        if entries.is_empty() { Err(io::ErrorKind::NotFound.into()) } else { Ok(entries) }
    }

    fn kind(&self, path: &Path) -> Option<Kind> {
        self.at(path, |found| {
            Some(if found.next()?.0 == path { Kind::File } else { Kind::Directory })
        })
    }

    fn resolve_links(&self, path: &Path) -> Option<PathBuf> {
        self.kind(path).map(|_| path.into())
    }
}

//! The only door to the file system.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Directory,
    /// A pipe, socket, device or dangling link, none of which pytest collects.
    Other,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub name: OsString,
    /// The kind of what a link points at.
    pub kind: Kind,
    pub is_link: bool,
}

/// Implement this to supply unsaved text.
pub trait FileSystem: Send + Sync {
    /// Reads a regular file, failing with `FileTooLarge` past `limit` bytes.
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>>;
    /// Lists a directory in the system's own order.
    fn list(&self, directory: &Path) -> io::Result<Vec<Entry>>;
    fn kind(&self, path: &Path) -> Option<Kind>;
    fn resolve_links(&self, path: &Path) -> Option<PathBuf>;
}

pub struct Disk;

impl FileSystem for Disk {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        // Opening a pipe would block, so look first.
        let metadata = std::fs::metadata(path)?;
        if !metadata.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        if metadata.len() > limit {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
        std::fs::File::open(path)?.take(limit).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<Entry>> {
        let describe = |entry: std::fs::DirEntry| {
            let file_type = entry.file_type().ok()?;
            let is_link = file_type.is_symlink();
            let kind = if is_link { self.kind(&entry.path()) } else { Some(kind_of(file_type)) };
            Some(Entry { name: entry.file_name(), kind: kind.unwrap_or(Kind::Other), is_link })
        };
        Ok(std::fs::read_dir(directory)?.flatten().filter_map(describe).collect())
    }

    fn kind(&self, path: &Path) -> Option<Kind> {
        std::fs::metadata(path).ok().map(|metadata| kind_of(metadata.file_type()))
    }

    fn resolve_links(&self, path: &Path) -> Option<PathBuf> {
        std::fs::canonicalize(path).ok()
    }
}

fn kind_of(file_type: std::fs::FileType) -> Kind {
    if file_type.is_dir() {
        Kind::Directory
    } else if file_type.is_file() {
        Kind::File
    } else {
        Kind::Other
    }
}

/// A directory's entries, sorted by name.
pub(crate) struct Listing(Vec<Entry>);

impl Listing {
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.0
    }

    pub(crate) fn kind(&self, name: &str) -> Option<Kind> {
        let index = self.0.binary_search_by(|entry| entry.name.as_os_str().cmp(name.as_ref()));
        index.ok().map(|index| self.0[index].kind)
    }

    pub(crate) fn has_file(&self, name: &str) -> bool {
        self.kind(name) == Some(Kind::File)
    }

    pub(crate) fn names_from<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        let start = self.0.partition_point(|entry| entry.name.as_os_str() < prefix);
        let names = self.0[start..].iter().filter_map(|entry| entry.name.to_str());
        names.take_while(move |name| name.starts_with(prefix))
    }
}

/// A file system that lists each directory once.
pub(crate) struct Files {
    pub(crate) system: Arc<dyn FileSystem>,
    listings: RefCell<FxHashMap<OsString, Rc<Listing>>>,
}

impl Files {
    const SMALL_FILE_LIMIT: u64 = 16 << 20;

    pub(crate) fn new(system: Arc<dyn FileSystem>) -> Self {
        Self { system, listings: RefCell::default() }
    }

    /// A directory that cannot be listed is empty.
    pub(crate) fn list(&self, directory: &Path) -> Rc<Listing> {
        if let Some(listing) = self.listings.borrow().get(directory.as_os_str()) {
            return listing.clone();
        }
        let mut entries = self.system.list(directory).unwrap_or_default();
        entries.sort_unstable_by(|left, right| left.name.cmp(&right.name));
        let listing = Rc::new(Listing(entries));
        self.listings.borrow_mut().insert(directory.into(), listing.clone());
        listing
    }

    pub(crate) fn is_environment(&self, directory: &Path) -> bool {
        let listing = self.list(directory);
        listing.has_file("pyvenv.cfg") || listing.kind("conda-meta").is_some()
    }

    pub(crate) fn is_file(&self, path: &Path) -> bool {
        self.system.kind(path) == Some(Kind::File)
    }

    /// Asks the system only if the directory has not been listed.
    pub(crate) fn has_file(&self, directory: &Path, name: &str) -> bool {
        let listed = self.listings.borrow().get(directory.as_os_str()).map(|it| it.has_file(name));
        listed.unwrap_or_else(|| self.is_file(&directory.join(name)))
    }

    pub(crate) fn is_dir(&self, path: &Path) -> bool {
        self.system.kind(path) == Some(Kind::Directory)
    }

    pub(crate) fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.system.read(path, Self::SMALL_FILE_LIMIT)
    }

    /// Heeds a byte-order mark, as pip does: PowerShell writes `pip freeze >` in UTF-16.
    pub(crate) fn read_text(&self, path: &Path) -> Option<String> {
        let bytes = self.read(path).ok()?;
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        Some(match text.contains('\r') {
            true => text.replace("\r\n", "\n").replace('\r', "\n"),
            false => text.into_owned(),
        })
    }

    pub(crate) fn read_lossy(&self, path: &Path) -> Option<String> {
        Some(String::from_utf8_lossy(&self.read(path).ok()?).into_owned())
    }
}

/// Python's `os.path.abspath`: `..` is removed without following links.
pub fn absolute(base: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut result = PathBuf::new();
    for component in base.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}

pub(crate) fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

pub(crate) fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

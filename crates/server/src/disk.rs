//! Noticing changes on disk, by looking again at all that the checks have looked at.
//!
//! Some editors watch no files, and the system's watches run out on large trees and miss network
//! drives. This way also covers config and environment exactly, wherever they are.

use std::ffi::{OsStr, OsString};
use std::hash::BuildHasher;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use fixturecheck_engine::project::{Disk, Entry, FileSystem, Kind};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Two writes this close together may leave the same time on a file. Some systems count in seconds.
const CLOCK_TICK: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct WatchedDisk(Mutex<Sightings>);

/// What was first seen at each path.
#[derive(Default)]
struct Sightings {
    files: FxHashMap<OsString, Sighting>,
    directories: FxHashMap<OsString, Sighting>,
    kinds: FxHashMap<OsString, Option<Kind>>,
}

struct Sighting {
    stamp: Option<Stamp>,
    /// The stamp is so fresh that a further write may not change it.
    is_recent: bool,
    /// Of the entries, or of a recent file's bytes.
    digest: Option<u64>,
}

#[derive(PartialEq, Eq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// Tells a file that was replaced or given its old time back.
    identity: [i64; 3],
}

#[derive(Default)]
pub(crate) struct Changes {
    /// Those whose bytes may differ.
    pub(crate) files: Vec<PathBuf>,
    /// Something has been created or removed.
    pub(crate) has_new_layout: bool,
}

impl WatchedDisk {
    /// What differs from when it was seen. Each change is told once.
    pub(crate) fn sweep(&self) -> Changes {
        let Sightings { files, directories, kinds } = &mut *self.sightings();
        let bytes = |path: &Path| Disk.read(path, u64::MAX).ok().map(|it| digest_of_bytes(&it));
        let entries = |path: &Path| Disk.list(path).ok().map(|it| digest_of_entries(&it));
        let files = files.extract_if(|path, it| !it.still_holds(path.as_ref(), bytes));
        let directories =
            directories.extract_if(|path, it| !it.still_holds(path.as_ref(), entries));
        let kinds = kinds.extract_if(|path, kind| Disk.kind(path.as_ref()) != *kind);
        Changes {
            files: files.map(|(path, _)| path.into()).collect(),
            has_new_layout: directories.count() + kinds.count() > 0,
        }
    }

    /// For a directory whose facts are forgotten too.
    pub(crate) fn stop_watching(&self, directory: &Path) {
        let Sightings { files, directories, kinds } = &mut *self.sightings();
        let stays = |path: &OsStr| !Path::new(path).starts_with(directory);
        files.retain(|path, _| stays(path));
        directories.retain(|path, _| stays(path));
        kinds.retain(|path, _| stays(path));
    }

    fn sightings(&self) -> MutexGuard<'_, Sightings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

// Each stamp is taken before the look, so that a write between the two shows as a change.
impl FileSystem for WatchedDisk {
    fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        if self.sightings().files.contains_key(path.as_os_str()) {
            return Disk.read(path, limit);
        }
        let mut sighting = Sighting::of(path);
        let bytes = Disk.read(path, limit);
        sighting.digest = bytes.as_deref().ok().filter(|_| sighting.is_recent).map(digest_of_bytes);
        self.sightings().files.entry(path.into()).or_insert(sighting);
        bytes
    }

    fn list(&self, directory: &Path) -> io::Result<Vec<Entry>> {
        if self.sightings().directories.contains_key(directory.as_os_str()) {
            return Disk.list(directory);
        }
        let mut sighting = Sighting::of(directory);
        let entries = Disk.list(directory);
        sighting.digest = entries.as_deref().ok().map(digest_of_entries);
        self.sightings().directories.entry(directory.into()).or_insert(sighting);
        entries
    }

    fn kind(&self, path: &Path) -> Option<Kind> {
        let kind = Disk.kind(path);
        self.sightings().kinds.entry(path.into()).or_insert(kind);
        kind
    }

    fn resolve_links(&self, path: &Path) -> Option<PathBuf> {
        Disk.resolve_links(path)
    }
}

impl Sighting {
    fn of(path: &Path) -> Self {
        let stamp = std::fs::metadata(path).ok().map(|it| Stamp {
            length: it.len(),
            modified: it.modified().ok(),
            identity: identity(&it),
        });
        let age = stamp.as_ref().and_then(|it| it.modified?.elapsed().ok());
        Self { stamp, is_recent: age.is_some_and(|it| it < CLOCK_TICK), digest: None }
    }

    /// Where the stamp cannot tell, the digest decides.
    fn still_holds(&mut self, path: &Path, digest: impl Fn(&Path) -> Option<u64>) -> bool {
        let now = Self::of(path);
        let has_same_stamp = now.stamp == self.stamp;
        if self.digest.is_none() || (has_same_stamp && !self.is_recent) {
            return has_same_stamp;
        }
        *self = Self { digest: self.digest, ..now };
        digest(path) == self.digest
    }
}

#[cfg(unix)]
fn identity(metadata: &std::fs::Metadata) -> [i64; 3] {
    use std::os::unix::fs::MetadataExt;
    [metadata.ino() as i64, metadata.ctime(), metadata.ctime_nsec()]
}

#[cfg(not(unix))]
fn identity(_: &std::fs::Metadata) -> [i64; 3] {
    [0; 3]
}

fn digest_of_bytes(bytes: &[u8]) -> u64 {
    FxBuildHasher.hash_one(bytes)
}

/// In any order, and without what editors and Python leave beside a file.
fn digest_of_entries(entries: &[Entry]) -> u64 {
    let is_litter = |name: &str| {
        name.starts_with(".#")
            || ["~", "#", ".swp", "__pycache__"].iter().any(|it| name.ends_with(it))
    };
    let entries = entries.iter().filter(|it| !it.name.to_str().is_some_and(is_litter));
    let digests = entries.map(|it| FxBuildHasher.hash_one((&it.name, it.kind as u8, it.is_link)));
    digests.fold(0, u64::wrapping_add)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_write_is_told_once_however_soon_it_follows() {
        let (directory, disk) = (tempfile::tempdir().unwrap(), WatchedDisk::default());
        let file = directory.path().join("conftest.py");
        fs::write(&file, "0").unwrap();
        for digit in 1..10 {
            disk.read(&file, 10).unwrap();
            assert!(disk.sweep().files.is_empty());
            fs::write(&file, digit.to_string()).unwrap();
            assert_eq!(disk.sweep().files, std::slice::from_ref(&file));
            assert!(disk.sweep().files.is_empty());
        }
    }

    #[test]
    fn a_swap_file_is_no_change_but_a_module_is() {
        let (directory, disk) = (tempfile::tempdir().unwrap(), WatchedDisk::default());
        disk.list(directory.path()).unwrap();
        fs::write(directory.path().join(".test_a.py.swp"), "").unwrap();
        assert!(!disk.sweep().has_new_layout);
        fs::write(directory.path().join("test_a.py"), "").unwrap();
        assert!(disk.sweep().has_new_layout);
    }
}

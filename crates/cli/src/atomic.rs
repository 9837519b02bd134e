//! Writing a file so that a reader, or a crash, finds all of the old content or all of the new.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

/// Writes through links, keeps an existing file's permissions and owner, and refuses a read-only
/// one.
pub(crate) fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    let (path, old) = match fs::canonicalize(path) {
        Ok(real) => (real, Some(check_writable(path)?)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => (link_target(path), None),
        Err(error) => return Err(error),
    };
    let mut file = create_beside(&path)?;
    if let Some(old) = old {
        keep_owner(file.as_file(), &old);
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}

/// A rename asks only for the directory's permission, so the file's own must be tested.
pub(crate) fn check_writable(path: &Path) -> io::Result<Metadata> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.permissions().readonly() {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
    }
    File::options().write(true).open(path)?;
    Ok(metadata)
}

/// The directory that holds a file; `.` for a bare name.
pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a link to a file that does not exist yet leads.
fn link_target(path: &Path) -> PathBuf {
    fs::read_link(path).map_or_else(|_| path.into(), |target| directory_of(path).join(target))
}

fn create_beside(path: &Path) -> io::Result<NamedTempFile> {
    // Unlike a temporary file's default, this gives a new file the usual permissions.
    let create = |name: &Path| File::create_new(name);
    Builder::new().prefix(".fixturecheck-").make_in(directory_of(path), create)
}

/// Only root may give a file away, so anyone else keeps at most its group.
#[cfg(unix)]
fn keep_owner(file: &File, old: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    _ = fchown(file, None, Some(old.gid()));
    _ = fchown(file, Some(old.uid()), None);
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &Metadata) {}

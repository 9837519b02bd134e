//! Writing a file so that a reader, or a crash, finds all of the old content or all of the new.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use fixturecheck_engine::edits::Edit;
use tempfile::{Builder, NamedTempFile, TempPath};

/// New content that lies ready beside its file. Dropping it leaves nothing behind.
struct Staged {
    file: TempPath,
    path: PathBuf,
}

/// Writes through links, keeps an existing file's permissions and owner, and refuses a read-only
/// one.
pub(crate) fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    Staged::new(path, content)?.commit()
}

/// Makes an edit, unless the file has changed since it was read.
pub(crate) fn edit(path: &Path, edit: &Edit) -> io::Result<()> {
    let staged = Staged::new(path, &edit.new)?;
    check_unchanged(path, edit)?;
    staged.commit()
}

/// Makes all of the edits or none. The old contents are written out first too, so that taking a
/// change back needs no room on the disk.
pub(crate) fn edit_all<'a>(edits: &[(&'a Path, &Edit)]) -> Result<(), Failure<'a>> {
    edit_all_with(edits, Staged::commit)
}

/// Why [`edit_all`] has not changed the files.
pub(crate) struct Failure<'a> {
    pub(crate) path: &'a Path,
    pub(crate) error: io::Error,
    /// The files that could not be put back either, each with a file that has its old content.
    pub(crate) stranded: Vec<(PathBuf, PathBuf)>,
}

fn edit_all_with<'a>(
    edits: &[(&'a Path, &Edit)],
    commit: impl Fn(Staged) -> io::Result<()>,
) -> Result<(), Failure<'a>> {
    let mut staged = Vec::new();
    for &(path, edit) in edits {
        let both =
            Staged::new(path, &edit.new).and_then(|new| Ok((new, Staged::new(path, &edit.old)?)));
        staged.push(both.map_err(|error| Failure { path, error, stranded: Vec::new() })?);
    }
    let mut undo: Vec<Staged> = Vec::new();
    for (&(path, edit), (new, old)) in edits.iter().zip(staged) {
        if let Err(error) = check_unchanged(path, edit).and_then(|()| commit(new)) {
            let stranded = undo.into_iter().filter_map(Staged::commit_or_keep).collect();
            return Err(Failure { path, error, stranded });
        }
        undo.push(old);
    }
    Ok(())
}

fn check_unchanged(path: &Path, edit: &Edit) -> io::Result<()> {
    match fs::read(path)? == edit.old {
        true => Ok(()),
        false => Err(io::Error::other("it changed while it was being read")),
    }
}

impl Staged {
    fn new(path: &Path, content: &[u8]) -> io::Result<Self> {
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
        // It is closed, since a rename may stage more files than a process can have open.
        Ok(Self { file: file.into_temp_path(), path })
    }

    fn commit(self) -> io::Result<()> {
        Ok(self.file.persist(self.path)?)
    }

    /// If that fails, gives the file's path and where the content stays.
    fn commit_or_keep(self) -> Option<(PathBuf, PathBuf)> {
        let mut kept = self.file.persist(&self.path).err()?.path;
        kept.disable_cleanup(true);
        Some((self.path, kept.to_path_buf()))
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Edits three files. `upset` runs before each is replaced. Gives what the directory holds then.
    fn after(upset: impl Fn(&Path) -> io::Result<()>) -> (bool, Vec<String>) {
        let directory = tempfile::tempdir().unwrap();
        let paths = ["a", "b", "c"].map(|it| directory.path().join(it));
        paths.iter().for_each(|it| fs::write(it, "old").unwrap());
        let edit = Edit { old: b"old".into(), new: b"new".into() };
        let edits = paths.each_ref().map(|it| (it.as_path(), &edit));
        let result = edit_all_with(&edits, |it| upset(&it.path).and_then(|()| it.commit()));
        let mut left: Vec<_> =
            fs::read_dir(&directory).unwrap().map(|it| it.unwrap().path()).collect();
        left.sort();
        (result.is_ok(), left.iter().map(|it| fs::read_to_string(it).unwrap()).collect())
    }

    #[test]
    fn all_files_change_and_nothing_is_left_beside_them() {
        assert_eq!(after(|_| Ok(())), (true, vec!["new".into(); 3]));
    }

    #[test]
    fn a_failure_half_way_takes_the_earlier_changes_back() {
        let fails =
            |it: &Path| if it.ends_with("c") { Err(io::Error::other("planted")) } else { Ok(()) };
        assert_eq!(after(fails), (false, vec!["old".into(); 3]));
    }

    #[test]
    fn what_is_saved_meanwhile_is_not_overwritten() {
        let saves = |it: &Path| fs::write(it.with_file_name("c"), "saved");
        assert_eq!(after(saves), (false, ["old", "old", "saved"].map(String::from).into()));
    }
}

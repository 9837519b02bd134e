//! How a single file stands to a project, told without collecting anything.

use std::path::Path;

use rayon::prelude::*;

use crate::project::collection::is_python;
use crate::project::files::{Kind, file_name, parent};
use crate::project::{Project, Target};

/// The largest file that is searched for imports, in bytes.
const SEARCH_LIMIT: u64 = 16 << 20;

impl Project {
    pub fn has_config_file(&self) -> bool {
        self.config.path.is_some()
    }

    /// Whether pytest would take the file for a test module, were it to come across it.
    pub fn is_test_module(&self, path: &Path) -> bool {
        self.collection.is_test_file(path)
    }

    /// Whether a run comes across the file, or past it if it is a conftest.
    pub fn searches(&self, path: &Path) -> bool {
        let is_conftest = file_name(path) == "conftest.py";
        self.targets.iter().any(|it| {
            path.starts_with(&it.path) || (is_conftest && it.path.starts_with(parent(path)))
        })
    }

    /// Makes the file the only one to collect, as if it were a test module. The config stays.
    pub fn focus_on(&mut self, path: &Path) {
        self.targets = Vec::new();
        self.has_default_targets = false;
        self.adopt(path);
    }

    /// Collects the file too, which makes it the project's own wherever it lies.
    pub fn adopt(&mut self, path: &Path) {
        self.targets.push(Target { is_directory: false, ..Target::whole(path) });
    }

    /// Whether another file among the tests seems to import the module, by a search for its name.
    pub fn may_import(&self, path: &Path) -> bool {
        let mut files = Vec::new();
        let mut directories: Vec<_> =
            self.targets.iter().map(|it| it.directory().to_owned()).collect();
        while let Some(directory) = directories.pop() {
            for entry in self.files.list(&directory).entries() {
                let inner = directory.join(&entry.name);
                if entry.kind == Kind::File && is_python(&inner) && inner != path {
                    files.push(inner);
                } else if entry.kind == Kind::Directory
                    && !entry.is_link
                    && self.collection.enters(&self.files, &inner)
                {
                    directories.push(inner);
                }
            }
        }
        let (system, module) = (&self.files.system, file_name(path).trim_end_matches(".py"));
        files
            .par_iter()
            .any(|it| system.read(it, SEARCH_LIMIT).is_ok_and(|it| imports(&it, module)))
    }
}

fn imports(code: &[u8], module: &str) -> bool {
    let is_word = |it: Option<&u8>| it.is_some_and(|it| it.is_ascii_alphanumeric() || *it == b'_');
    memchr::memmem::find_iter(code, module).any(|at| {
        let line = code[..at].rsplit(|it| matches!(it, b'\n' | b'\r')).next().unwrap_or_default();
        let before = line.trim_ascii_start();
        // A name at the start of a line may stand in the brackets of an import.
        let is_import =
            before.is_empty() || before.starts_with(b"from ") || before.starts_with(b"import ");
        is_import && !is_word(line.last()) && !is_word(code.get(at + module.len()))
    })
}

//! The user's interpreter, when a tool's own environment hides it.

use std::path::PathBuf;

use super::Project;
use super::layout::Layout;

impl Project {
    /// pre-commit overwrites `VIRTUAL_ENV` and puts its environment first on the `PATH`, so the
    /// one that the user has activated is the next there.
    pub fn interpreter_behind_tool(&self) -> Option<PathBuf> {
        let path = std::env::var_os("PATH")?;
        let names = ["python3", "python"].map(|it| format!("{it}{}", std::env::consts::EXE_SUFFIX));
        let mut interpreters = std::env::split_paths(&path).filter_map(|directory| {
            let file =
                names.iter().map(|it| directory.join(it)).find(|it| self.files.is_file(it))?;
            Some((Layout::at(&self.files, &file)?.belongs_to_a_tool(&self.files), file))
        });
        interpreters.next().filter(|(is_tool, _)| *is_tool)?;
        interpreters.find(|(is_tool, _)| !is_tool).map(|(_, file)| file)
    }
}

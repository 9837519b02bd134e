//! The files and directories that pytest collects from.

use std::path::{Path, PathBuf};

use super::files::{Files, Kind, absolute, file_name, parent};
use super::{Project, glob};
use crate::Error;

/// A file or directory to collect.
#[derive(Clone, PartialEq)]
pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) is_directory: bool,
    /// The classes and function of a node id.
    pub(crate) selector: Vec<String>,
}

impl Project {
    /// Where tests are looked for.
    pub fn searched_paths(&self) -> impl Iterator<Item = &Path> {
        self.targets.iter().map(|it| it.path.as_path())
    }

    pub(super) fn choose_targets(&self, given: Vec<Target>) -> Result<Vec<Target>, Error> {
        let added = self.addopts.paths.iter().filter_map(|path| self.configured_target(path));
        let mut targets: Vec<_> = added.chain(given).collect();
        if targets.is_empty() && self.cwd == self.config.rootdir {
            for pattern in self.config.words("testpaths")?.unwrap_or_default() {
                let mut found =
                    glob::expand(&self.files, &self.cwd, &pattern).into_iter().peekable();
                // Otherwise pytest drops what matches no path, even a node id.
                if found.peek().is_none() && self.addopts.has("--pyargs") {
                    targets.extend(self.configured_target(&pattern));
                }
                targets.extend(
                    found.filter_map(|it| Target::at(&self.files, absolute(&self.cwd, it))),
                );
            }
        }
        if targets.is_empty() {
            targets.push(Target::whole(&self.cwd));
        }
        targets.retain(|it| !self.collection.belongs_to_another(&it.path));
        Ok(targets)
    }

    /// A path from the configuration, or under `--pyargs` the name of a module.
    fn configured_target(&self, word: &str) -> Option<Target> {
        Target::parse(&self.files, &self.cwd, word).ok().or_else(|| {
            self.addopts.has("--pyargs").then_some(())?;
            let relative = word.replace('.', "/");
            let roots = self.collection.pythonpath.iter().chain([&self.cwd]);
            let roots = roots.chain(&self.environment.import_path);
            let candidates =
                roots.flat_map(|it| [it.join(&relative), it.join(format!("{relative}.py"))]);
            candidates.into_iter().find_map(|path| Target::at(&self.files, path))
        })
    }
}

impl Target {
    pub(crate) fn whole(directory: &Path) -> Self {
        Self { path: directory.into(), is_directory: true, selector: Vec::new() }
    }

    fn at(files: &Files, path: PathBuf) -> Option<Self> {
        match files.system.kind(&path)? {
            Kind::Directory => Some(Self::whole(&path)),
            // A conftest holds no tests; whoever names one wants the tests that it serves.
            Kind::File if file_name(&path) == "conftest.py" => Some(Self::whole(parent(&path))),
            Kind::File => Some(Self { path, is_directory: false, selector: Vec::new() }),
            Kind::Other => None,
        }
    }

    pub(super) fn parse(files: &Files, cwd: &Path, argument: &str) -> Result<Self, Error> {
        let (written, selector) = argument.split_once("::").unwrap_or((argument, ""));
        let path = absolute(cwd, written);
        if files.system.kind(&path) == Some(Kind::Other) {
            return Err(Error::SpecialFile(written.into()));
        }
        let target = Self::at(files, path).ok_or_else(|| Error::MissingPath(written.into()))?;
        let without_parameters = selector.split('[').next().unwrap_or_default();
        let parts = without_parameters.split("::").filter(|part| !part.is_empty());
        Ok(Self { selector: parts.map(String::from).collect(), ..target })
    }

    pub(crate) fn directory(&self) -> &Path {
        if self.is_directory { &self.path } else { parent(&self.path) }
    }
}

//! The user's Python environment: its import path, its pytest and its plugins.

mod layout;
mod managers;
mod search;
mod sites;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use self::layout::Layout;
pub(super) use self::search::Search;
use super::declared::{Declared, normalised};
use super::files::{Files, absolute};
use super::version::Version;

/// A `pytest11` entry point.
#[derive(Clone)]
pub(crate) struct EntryPoint {
    pub(crate) name: String,
    pub(crate) module: String,
    pub(crate) attribute: Option<String>,
}

#[derive(Default)]
pub struct Environment {
    pub prefix: Option<PathBuf>,
    pub python: Option<Version>,
    /// `None` if pytest is not installed. A target takes the place of the installed version.
    pub pytest: Option<Version>,
    pub installed_pytest: Option<Version>,
    pub site_directories: Vec<PathBuf>,
    /// `PYTHONPATH`, the site directories, and what their `.pth` files add.
    pub(crate) import_path: Vec<PathBuf>,
    /// Modules that an editable install maps straight to a file or directory.
    pub(crate) editable_modules: Vec<(String, PathBuf)>,
    pub(crate) entry_points: Vec<EntryPoint>,
    /// By the normalised name of each distribution.
    distributions: FxHashMap<String, Distribution>,
    /// Versions that count, though they are not installed.
    assumed: FxHashMap<String, Version>,
}

struct Distribution {
    version: Option<Version>,
    /// The directory of the import path that holds it.
    directory: PathBuf,
    is_plugin: bool,
}

impl Environment {
    /// The version of a distribution, such as `pytest-asyncio`. Where pytest is not installed, it
    /// is the newest that the project allows itself, if it sets a limit.
    pub(crate) fn version_of(&self, distribution: &str) -> Option<Version> {
        let name = normalised(distribution);
        self.assumed.get(&name).copied().or_else(|| self.distributions.get(&name)?.version)
    }

    pub(crate) fn has(&self, distribution: &str) -> bool {
        self.distributions.contains_key(&normalised(distribution))
    }

    pub(super) fn assume_declared(&mut self, declared: &Declared) {
        let absent = declared.versions().filter(|(it, _)| !self.distributions.contains_key(*it));
        self.assumed.extend(absent.map(|(name, version)| (name.to_owned(), version)));
    }

    pub(super) fn assume_pytest(&mut self, version: Version) {
        self.assumed.insert("pytest".into(), version);
        self.pytest = self.pytest.and(Some(version));
    }

    fn read(search: &Search, layout: Option<Layout>) -> Self {
        let mut environment = Self::default();
        let variable = search.host.paths("PYTHONPATH");
        environment.import_path.extend(variable.iter().map(|it| absolute(search.cwd, it)));
        if let Some(layout) = layout {
            for directory in &layout.site_directories {
                environment.add_site_directory(search.files, directory);
            }
            environment.prefix = Some(layout.extends.unwrap_or(layout.prefix));
            environment.python = layout.python;
        }
        for directory in environment.import_path.clone() {
            environment.add_distributions(search.files, &directory);
        }
        let pytest = environment.distributions.get("pytest");
        environment.pytest = pytest.map(|it| it.version.unwrap_or(Version::NEWEST_PYTEST));
        environment.installed_pytest = environment.pytest;
        environment
    }

    fn add_distributions(&mut self, files: &Files, directory: &Path) {
        // Unsorted, because pytest loads plugins in the order in which the system lists them.
        for entry in files.system.list(directory).unwrap_or_default() {
            let name = entry.name.to_string_lossy();
            let Some(stem) = name.strip_suffix(".dist-info").or(name.strip_suffix(".egg-info"))
            else {
                continue;
            };
            let (project, version) = stem.split_once('-').unwrap_or((stem, ""));
            let project = normalised(project);
            if self.distributions.contains_key(&project) {
                continue;
            }
            let listed = files.read_lossy(&directory.join(&entry.name).join("entry_points.txt"));
            let before = self.entry_points.len();
            self.entry_points.extend(pytest_entry_points(&listed.unwrap_or_default()));
            let distribution = Distribution {
                version: Version::parse(version),
                directory: directory.into(),
                is_plugin: self.entry_points.len() > before,
            };
            self.distributions.insert(project, distribution);
        }
    }
}

impl EntryPoint {
    /// `target` is such as `package.module:Plugin [extra]`.
    pub(super) fn new(name: &str, target: &str) -> Option<Self> {
        let mut parts = target.split('[').next()?.split(':').map(|part| part.trim().to_owned());
        Some(Self { name: name.trim().into(), module: parts.next()?, attribute: parts.next() })
    }
}

fn pytest_entry_points(text: &str) -> impl Iterator<Item = EntryPoint> {
    let section = text.lines().map(str::trim).skip_while(|line| *line != "[pytest11]").skip(1);
    section.take_while(|line| !line.starts_with('[')).filter_map(|line| {
        let (name, target) = line.split_once('=').filter(|_| !line.starts_with('#'))?;
        EntryPoint::new(name, target)
    })
}

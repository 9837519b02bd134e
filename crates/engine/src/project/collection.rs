//! The options that decide which files, classes and functions are tests.

use std::path::{Path, PathBuf};
use std::sync::RwLock;

use super::addopts::Addopts;
use super::config::Config;
use super::files::{Files, absolute, file_name};
use super::glob::{fnmatch, has_wildcard, path_matches};
use super::{Behaviour, Member, Platform, Version};
use crate::Error;

const NORECURSEDIRS: [&str; 9] =
    ["*.egg", ".*", "_darcs", "build", "CVS", "dist", "node_modules", "venv", "{arch}"];

const ACTIVATE_SCRIPTS: [&str; 6] =
    ["activate", "activate.csh", "activate.fish", "Activate", "Activate.bat", "Activate.ps1"];

/// An option that a hook can add to, with `config.addinivalue_line`.
pub(crate) struct Patterns(RwLock<Vec<String>>);

impl From<Vec<String>> for Patterns {
    fn from(patterns: Vec<String>) -> Self {
        Self(RwLock::new(patterns))
    }
}

impl Patterns {
    fn any(&self, matches: impl Fn(&str) -> bool) -> bool {
        self.0.read().is_ok_and(|all| all.iter().any(|it| matches(it)))
    }
}

pub(crate) struct Collection {
    pub(crate) python_files: Patterns,
    python_classes: Patterns,
    python_functions: Patterns,
    norecursedirs: Patterns,
    doctest_globs: Vec<String>,
    ignored: Vec<PathBuf>,
    ignored_globs: Vec<PathBuf>,
    enters_environments: bool,
    /// Where pytest looks for an activate script, if that is how it knows an environment.
    scripts_directory: Option<&'static str>,
    /// The members of the monorepo that lie inside this one.
    pub(super) others: Vec<PathBuf>,
    /// Conftests above it are not loaded.
    confcutdir: PathBuf,
    loads_conftests: bool,
    pub(crate) doctest_modules: bool,
    pub(crate) usefixtures: Vec<String>,
    pub(crate) pythonpath: Vec<PathBuf>,
}

impl Collection {
    pub(super) fn new(
        config: &Config,
        addopts: &Addopts,
        member: &Member,
        pytest: Version,
    ) -> Result<Self, Error> {
        let cwd = &member.directory;
        let scripts =
            if member.options.host.platform == Platform::Windows { "Scripts" } else { "bin" };
        let words = |key, default: &[&str]| -> Result<Vec<String>, Error> {
            Ok(config
                .words(key)?
                .unwrap_or_else(|| default.iter().map(|it| it.to_string()).collect()))
        };
        let paths = |option| addopts.all(&[option]).map(|it| absolute(cwd, it)).collect::<Vec<_>>();
        let mut doctest_globs: Vec<_> =
            addopts.all(&["--doctest-glob"]).map(String::from).collect();
        if doctest_globs.is_empty() {
            doctest_globs.push("test*.txt".into());
        }
        Ok(Self {
            python_files: words("python_files", &["test_*.py", "*_test.py"])?.into(),
            python_classes: words("python_classes", &["Test"])?.into(),
            python_functions: words("python_functions", &["test"])?.into(),
            norecursedirs: words("norecursedirs", &NORECURSEDIRS)?.into(),
            doctest_globs,
            ignored: paths("--ignore"),
            ignored_globs: paths("--ignore-glob"),
            enters_environments: addopts.has("--collect-in-virtualenv"),
            scripts_directory: (pytest < Behaviour::KnowsEnvironmentByConfig.since())
                .then_some(scripts),
            others: member.others.clone(),
            confcutdir: paths("--confcutdir").pop().unwrap_or_else(|| config.directory().into()),
            loads_conftests: !addopts.has("--noconftest"),
            doctest_modules: addopts.has("--doctest-modules"),
            usefixtures: words("usefixtures", &[])?,
            pythonpath: words("pythonpath", &[])?
                .iter()
                .map(|it| absolute(config.directory(), it))
                .collect(),
        })
    }

    pub(crate) fn add_pattern(&self, option: &str, pattern: &str) {
        let patterns = match option {
            "python_files" => &self.python_files,
            "python_classes" => &self.python_classes,
            "python_functions" => &self.python_functions,
            "norecursedirs" => &self.norecursedirs,
            _ => return,
        };
        patterns.0.write().iter_mut().for_each(|all| all.push(pattern.into()));
    }

    pub(crate) fn is_test_file(&self, path: &Path) -> bool {
        is_python(path) && self.python_files.any(|pattern| path_matches(pattern, path))
    }

    pub(crate) fn is_doctest_file(&self, path: &Path) -> bool {
        self.doctest_globs.iter().any(|pattern| path_matches(pattern, path))
    }

    pub(crate) fn is_test_class(&self, name: &str) -> bool {
        matches_prefix_or_glob(&self.python_classes, name)
    }

    pub(crate) fn is_test_function(&self, name: &str) -> bool {
        matches_prefix_or_glob(&self.python_functions, name)
    }

    pub(crate) fn loads_conftest_in(&self, directory: &Path) -> bool {
        self.loads_conftests
            && (directory == self.confcutdir || !self.confcutdir.starts_with(directory))
    }

    /// By `--ignore` or `--ignore-glob`.
    pub(crate) fn ignores(&self, path: &Path) -> bool {
        self.ignored.iter().any(|ignored| ignored == path)
            || self
                .ignored_globs
                .iter()
                .any(|it| fnmatch(&it.to_string_lossy(), &path.to_string_lossy()))
    }

    pub(crate) fn enters(&self, files: &Files, directory: &Path) -> bool {
        file_name(directory) != "__pycache__"
            && !self.norecursedirs.any(|pattern| path_matches(pattern, directory))
            && !self.others.iter().any(|it| it == directory)
            && (self.enters_environments || !self.is_environment(files, directory))
    }

    pub(crate) fn belongs_to_another(&self, path: &Path) -> bool {
        self.others.iter().any(|it| path.starts_with(it))
    }

    fn is_environment(&self, files: &Files, directory: &Path) -> bool {
        let Some(scripts) = self.scripts_directory else { return files.is_environment(directory) };
        let listing = files.list(directory);
        // An older pytest does walk into a conda environment, but what it finds there is not the
        // user's to mend.
        listing.kind("conda-meta").is_some()
            || listing.kind(scripts).is_some() && {
                let scripts = files.list(&directory.join(scripts));
                ACTIVATE_SCRIPTS.iter().any(|it| scripts.kind(it).is_some())
            }
    }
}

pub(crate) fn is_python(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(b".py")
}

fn matches_prefix_or_glob(options: &Patterns, name: &str) -> bool {
    options.any(|it| name.starts_with(it) || (has_wildcard(it) && fnmatch(it, name)))
}

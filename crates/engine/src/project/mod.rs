//! Which files: pytest's configuration, the Python environment, and reading and decoding.

mod addopts;

pub(crate) mod collection;
mod config;
mod content;
mod coverage;
pub(crate) mod decode;
mod environment;
pub(crate) mod files;
pub(crate) mod glob;
mod ini;
mod layout;
mod memory;
pub(crate) mod packaging;
mod settings;
mod sources;
mod version;
mod words;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::addopts::Addopts;
use self::collection::Collection;
use self::config::{Config, Search, common_ancestor};
pub(crate) use self::content::DIRECTIVE;
pub use self::content::{Content, Position};
pub use self::environment::Environment;
pub use self::files::{Disk, Entry, FileSystem, Kind, absolute};
use self::files::{Files, file_name, parent};
pub use self::memory::Memory;
pub use self::settings::Settings;
pub(crate) use self::sources::Store;
pub use self::sources::{FileId, Place, Source, Sources};
pub(crate) use self::version::Behaviour;
pub use self::version::Version;
use self::words::split_words;
use crate::Error;

/// What the user asked for.
pub struct Invocation {
    pub cwd: PathBuf,
    /// Paths or node ids, as pytest takes them.
    pub arguments: Vec<String>,
    /// An interpreter, or the root of an environment.
    pub python: Option<PathBuf>,
}

/// A file or directory to collect.
#[derive(Clone, PartialEq)]
pub(crate) struct Target {
    pub(crate) path: PathBuf,
    pub(crate) is_directory: bool,
    /// The classes and function of a node id.
    pub(crate) selector: Vec<String>,
}

pub struct Project {
    pub cwd: PathBuf,
    pub environment: Environment,
    pub settings: Settings,
    pub sources: Sources,
    pub(crate) files: Files,
    pub(crate) config: Config,
    pub(crate) addopts: Addopts,
    pub(crate) collection: Collection,
    pub(crate) targets: Vec<Target>,
    /// No path was given, so the targets are what a plain `pytest` collects.
    pub(crate) has_default_targets: bool,
}

impl Project {
    pub fn discover(system: Arc<dyn FileSystem>, invocation: &Invocation) -> Result<Self, Error> {
        let files = Files::new(system.clone());
        let cwd = invocation.cwd.as_path();
        let given =
            invocation.arguments.iter().map(|argument| Target::parse(&files, cwd, argument));
        let given = given.collect::<Result<Vec<_>, _>>()?;
        let directories: Vec<&Path> = given.iter().map(Target::directory).collect();
        let start = common_ancestor(&directories).unwrap_or(cwd);
        let environment = Environment::find(&files, cwd, start, invocation.python.as_deref())?;

        let pytest = environment.pytest.unwrap_or(Version::NEWEST_PYTEST);
        let (config, addopts) = configure(&Search { files: &files, pytest, cwd }, &directories)?;
        let mut project = Self {
            cwd: cwd.into(),
            environment,
            settings: Settings::find(&files, &config.rootdir)?,
            sources: Sources::new(system),
            collection: Collection::new(&config, &addopts, cwd)?,
            has_default_targets: given.is_empty(),
            targets: Vec::new(),
            files,
            config,
            addopts,
        };
        project.targets = project.choose_targets(given)?;
        Ok(project)
    }

    pub fn rootdir(&self) -> &Path {
        &self.config.rootdir
    }

    /// Relative to the current directory if it lies below it, and absolute otherwise.
    pub fn display_path(&self, path: &Path) -> String {
        let shown = path.strip_prefix(&self.cwd).unwrap_or(path).to_string_lossy();
        match shown.as_ref() {
            "" => ".".into(),
            _ if cfg!(windows) => shown.replace('\\', "/"),
            _ => shown.into_owned(),
        }
    }

    pub(crate) fn pytest_has(&self, behaviour: Behaviour) -> bool {
        self.environment.pytest.unwrap_or(Version::NEWEST_PYTEST) >= behaviour.since()
    }

    /// In pytest 9.0 they are warnings that a default filter turns into errors.
    pub(crate) fn fails_on_deprecations(&self) -> bool {
        let mut filters =
            self.config.lines("filterwarnings").into_iter().chain(self.addopts.all(&["-W"]));
        let lifts = |it: &str| {
            !it.trim().starts_with("error")
                && (it.contains("RemovedIn9")
                    || it.contains("DeprecationWarning")
                    || !it.contains(':'))
        };
        let is_lifted = self.environment.pytest == Some(Version(9, 0)) && filters.any(lifts);
        self.pytest_has(Behaviour::DeprecationsFail) && !is_lifted
    }

    pub(crate) fn has_strict_markers(&self) -> bool {
        let is_on = |option: &str| {
            self.addopts.has(&format!("--{}", option.replace('_', "-")))
                || self.config.flag(option) == Some(true)
        };
        is_on("strict_markers") || is_on("strict")
    }

    /// Whether a file is the user's own, and not an installed package's.
    pub(crate) fn owns(&self, path: &Path) -> bool {
        let is_target = || self.targets.iter().any(|target| path.starts_with(target.directory()));
        match self.environment.site_directories.iter().find(|site| path.starts_with(site)) {
            Some(site) => is_target() && self.targets.iter().any(|it| it.path.starts_with(site)),
            None => path.starts_with(self.rootdir()) || path.starts_with(&self.cwd) || is_target(),
        }
    }

    fn choose_targets(&self, given: Vec<Target>) -> Result<Vec<Target>, Error> {
        let added = self.addopts.paths.iter().filter_map(|path| self.configured_target(path));
        let mut targets: Vec<_> = added.chain(given).collect();
        if targets.is_empty() && self.cwd == self.config.rootdir {
            for pattern in self.config.words("testpaths")?.unwrap_or_default() {
                let mut found =
                    glob::expand(&self.files, &self.cwd, &pattern).into_iter().peekable();
                if found.peek().is_none() {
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

/// Reads the config file and the added arguments, each of which can change the other.
fn configure(search: &Search, directories: &[&Path]) -> Result<(Config, Addopts), Error> {
    let variable = std::env::var("PYTEST_ADDOPTS").unwrap_or_default();
    let from_variable = split_words(&variable).ok_or(Error::Addopts)?;
    let early = Addopts::parse(from_variable.clone());
    let mut config = match early.all(&["-c", "--config-file"]).last() {
        Some(path) => search.open(absolute(search.cwd, path))?,
        None => search.find(directories)?,
    };
    if let Some(rootdir) = early.last("--rootdir") {
        config.rootdir = absolute(search.cwd, rootdir);
    }
    let apply_overrides = |config: &mut Config, addopts: &Addopts| {
        for (key, value) in
            addopts.all(&["-o", "--override-ini"]).filter_map(|it| it.split_once('='))
        {
            config.set(key, value);
        }
    };
    apply_overrides(&mut config, &early);
    let from_file = |word: String| match word
        .strip_prefix('@')
        .and_then(|it| search.files.read_lossy(&absolute(search.cwd, it)))
    {
        Some(text) => text.lines().map(String::from).collect(),
        None => vec![word],
    };
    let addopts = Addopts::parse(
        config.words("addopts")?.into_iter().flatten().chain(from_variable).flat_map(from_file),
    );
    apply_overrides(&mut config, &addopts);
    Ok((config, addopts))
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

    fn parse(files: &Files, cwd: &Path, argument: &str) -> Result<Self, Error> {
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

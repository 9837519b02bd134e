//! Which files: pytest's configuration, the Python environment, and reading and decoding.

mod addopts;
pub(crate) mod catalogue;
pub(crate) mod collection;
mod config;
mod content;
mod coverage;
mod declared;
pub(crate) mod decode;
mod environment;
pub(crate) mod files;
pub(crate) mod glob;
mod host;
mod ini;
mod members;
mod memory;
pub(crate) mod packaging;
mod settings;
mod setup;
mod sources;
mod targets;
mod version;
mod words;

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::addopts::Addopts;
use self::collection::Collection;
use self::config::{Config, common_ancestor};
pub(crate) use self::content::DIRECTIVE;
pub use self::content::{Content, Position};
pub use self::coverage::Coverage;
use self::declared::Declared;
pub(crate) use self::declared::normalised;
pub(crate) use self::environment::EntryPoint;
pub use self::environment::Environment;
use self::files::Files;
pub use self::files::{Disk, Entry, FileSystem, Kind, absolute};
pub use self::host::{Host, Platform};
use self::members::MANIFESTS;
pub use self::members::{Member, SharedFiles};
pub use self::memory::Memory;
pub use self::settings::Settings;
use self::setup::{Configured, Setup};
pub(crate) use self::sources::Store;
pub use self::sources::{FileId, Place, Source, Sources};
pub(crate) use self::targets::Target;
pub(crate) use self::version::Behaviour;
pub use self::version::{Basis, Pytest, Version};
use crate::Error;

/// What the user asked for.
pub struct Invocation {
    pub cwd: PathBuf,
    /// Paths or node ids, as pytest takes them.
    pub arguments: Vec<String>,
    /// An interpreter, or the root of an environment.
    pub python: Option<PathBuf>,
}

/// What an invocation leaves open.
#[derive(Clone, Default)]
pub struct Options {
    pub host: Host,
    /// Check as this pytest would. It beats the setting, which beats what is installed.
    pub target_pytest: Option<Version>,
    /// Every project below is a member, even under a config that applies to it.
    pub all_projects: bool,
}

pub struct Project {
    /// Where pytest would be started.
    pub cwd: PathBuf,
    /// Where the user stands, which for a member of a monorepo is further up.
    pub shown_from: PathBuf,
    pub environment: Environment,
    pub settings: Settings,
    pub sources: Sources,
    pub(crate) host: Host,
    pub(crate) files: Files,
    pub(crate) config: Config,
    pub(crate) addopts: Addopts,
    pub(crate) collection: Collection,
    pub(crate) targets: Vec<Target>,
    /// No path was given, so the targets are what a plain `pytest` collects.
    pub(crate) has_default_targets: bool,
    pytest: Pytest,
    homes: Vec<PathBuf>,
    declared: OnceCell<Declared>,
}

impl Project {
    /// All of the invocation as one project, as pytest takes it.
    pub fn discover(system: Arc<dyn FileSystem>, invocation: &Invocation) -> Result<Self, Error> {
        Self::of(system, &Member::whole(invocation, &Options::default()))
    }

    pub fn of(system: Arc<dyn FileSystem>, member: &Member) -> Result<Self, Error> {
        let files = Files::new(system.clone());
        let (cwd, host) = (member.directory.as_path(), &member.options.host);
        let given = member.arguments.iter().map(|argument| Target::parse(&files, cwd, argument));
        let given = given.collect::<Result<Vec<_>, _>>()?;
        let directories: Vec<&Path> = given.iter().map(Target::directory).collect();
        let start = common_ancestor(&directories).unwrap_or(cwd);
        let homes = homes(&files, start, &member.cwd);
        let search = environment::Search { files: &files, host, cwd: &member.cwd, homes: &homes };
        let mut environment = search.find(member.python.as_deref())?;
        let declared = OnceCell::new();
        if environment.pytest.is_none() {
            environment.assume_declared(declared.get_or_init(|| Declared::read(&files, &homes)));
        }

        let found = Pytest::found_in(&environment);
        let wanted = member.options.target_pytest.map_or(found, Pytest::target);
        let setup = Setup { files: &files, host, cwd, directories: &directories };
        let Configured { config, addopts, settings, pytest } = setup.configure(wanted)?;
        if matches!(pytest.basis, Basis::Target | Basis::Declared) {
            environment.assume_pytest(pytest.version);
        }
        let mut project = Self {
            cwd: cwd.into(),
            shown_from: member.cwd.clone(),
            environment,
            settings,
            sources: Sources::new(system),
            host: host.clone(),
            collection: Collection::new(&config, &addopts, member, pytest.version)?,
            has_default_targets: given.is_empty(),
            targets: Vec::new(),
            homes: homes.into_iter().map(Into::into).collect(),
            files,
            config,
            addopts,
            pytest,
            declared,
        };
        project.targets = project.choose_targets(given)?;
        Ok(project)
    }

    /// The pytest whose behaviour is followed.
    pub fn pytest(&self) -> Pytest {
        self.pytest
    }

    /// Whether pytest is installed, so that all its plugins can be read.
    pub fn has_environment(&self) -> bool {
        self.environment.pytest.is_some()
    }

    pub(crate) fn declared(&self) -> &Declared {
        let homes = || self.homes.iter().map(PathBuf::as_path).collect::<Vec<_>>();
        self.declared.get_or_init(|| Declared::read(&self.files, &homes()))
    }

    pub fn rootdir(&self) -> &Path {
        &self.config.rootdir
    }

    /// Relative to the current directory if it lies below it, and absolute otherwise.
    pub fn display_path(&self, path: &Path) -> String {
        let shown = path.strip_prefix(&self.shown_from).unwrap_or(path).to_string_lossy();
        match shown.as_ref() {
            "" => ".".into(),
            _ if cfg!(windows) => shown.replace('\\', "/"),
            _ => shown.into_owned(),
        }
    }

    /// As [`Self::display_path`], but an installed file's path starts at its package.
    pub fn short_path(&self, path: &Path) -> String {
        let mut sites = self.environment.site_directories.iter();
        match sites.find_map(|it| path.strip_prefix(it).ok()).filter(|_| !self.owns(path)) {
            Some(inside) => format!("<site-packages>/{}", self.display_path(inside)),
            None => self.display_path(path),
        }
    }

    /// A file's [`Self::display_path`] and [`Self::short_path`], worked out once.
    pub fn paths_of<'s>(&self, source: &'s Source) -> &'s [String; 2] {
        source
            .shown
            .get_or_init(|| [self.display_path(&source.path), self.short_path(&source.path)])
    }

    pub(crate) fn pytest_has(&self, behaviour: Behaviour) -> bool {
        self.pytest.version >= behaviour.since()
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
        let is_lifted = self.pytest.version == Version(9, 0) && filters.any(lifts);
        self.pytest_has(Behaviour::DeprecationsFail) && !is_lifted
    }

    /// pytest 9.0 reads `addopts` too late for that.
    pub(crate) fn addopts_override_options(&self) -> bool {
        self.pytest().version != Version(9, 0)
    }

    pub(crate) fn has_strict_markers(&self) -> bool {
        let is_given = |flag| self.addopts_override_options() && self.addopts.has(flag);
        let option =
            |name| self.config.flag(name).filter(|_| self.pytest_has(Behaviour::StrictIds));
        is_given("--strict-markers")
            || option("strict_markers")
                .unwrap_or_else(|| is_given("--strict") || option("strict") == Some(true))
    }

    pub(crate) fn autoloads_plugins(&self) -> bool {
        self.host.text("PYTEST_DISABLE_PLUGIN_AUTOLOAD").is_empty()
            && !self.addopts.has("--disable-plugin-autoload")
    }

    /// Whether a file is not for the user to edit: it is in a site directory, or only in memory.
    pub(crate) fn is_installed(&self, path: &Path) -> bool {
        let mut sites = self.environment.site_directories.iter();
        path.is_relative() || (sites.any(|it| path.starts_with(it)) && !self.owns(path))
    }

    /// Whether a file is the user's own, and not an installed package's.
    pub(crate) fn owns(&self, path: &Path) -> bool {
        let is_target = || self.targets.iter().any(|target| path.starts_with(target.directory()));
        match self.environment.site_directories.iter().find(|site| path.starts_with(site)) {
            Some(site) => is_target() && self.targets.iter().any(|it| it.path.starts_with(site)),
            None => path.starts_with(self.rootdir()) || path.starts_with(&self.cwd) || is_target(),
        }
    }
}

/// `start`, and the directories above it as far as they belong to the same repository.
fn homes<'a>(files: &Files, start: &'a Path, user: &Path) -> Vec<&'a Path> {
    let has = |home: &Path, name: &str| files.system.kind(&home.join(name)).is_some();
    let position = |is_top: &dyn Fn(&Path) -> bool| start.ancestors().position(is_top);
    let top = position(&|it| has(it, ".git") || has(it, ".hg")).or_else(|| {
        let marks = || MANIFESTS.iter().chain(&["pytest.ini", "pytest.toml", "tox.ini", "Pipfile"]);
        position(&|it| marks().any(|name| has(it, name))).max(position(&|it| it == user))
    });
    start.ancestors().take(top.unwrap_or(0) + 1).collect()
}

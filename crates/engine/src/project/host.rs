//! What a run takes from its process: the platform, and the environment variables.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Platform {
    /// And every other Unix but macOS.
    Linux,
    MacOs,
    Windows,
}

/// The default is the running process.
#[derive(Clone)]
pub struct Host {
    pub platform: Platform,
    /// The running command.
    pub executable: Option<PathBuf>,
    /// `None` stands for those of the process.
    variables: Option<BTreeMap<String, OsString>>,
    /// A shim takes longer to answer than a small project takes to check.
    shims: Arc<Mutex<BTreeMap<PathBuf, Option<PathBuf>>>>,
}

/// The places that the `platformdirs` library gives a tool.
#[derive(Clone, Copy)]
pub(super) enum UserDirectory {
    Cache,
    Config,
    /// Differs from `Config` only on Windows.
    RoamingConfig,
    Data,
}

impl Default for Host {
    fn default() -> Self {
        let platform = match std::env::consts::OS {
            "windows" => Platform::Windows,
            "macos" => Platform::MacOs,
            _ => Platform::Linux,
        };
        let executable = std::env::current_exe().ok();
        Self { platform, executable, variables: None, shims: Arc::default() }
    }
}

impl Host {
    /// A machine with just these environment variables.
    pub fn with<'a>(
        platform: Platform,
        variables: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Self {
        let variables = variables.into_iter().map(|(name, it)| (name.into(), it.into())).collect();
        Self { platform, executable: None, variables: Some(variables), shims: Arc::default() }
    }

    pub(crate) fn variable(&self, name: &str) -> Option<OsString> {
        match &self.variables {
            Some(variables) => variables.get(name).cloned(),
            None => std::env::var_os(name),
        }
    }

    /// Empty if the variable is not set.
    pub(crate) fn text(&self, name: &str) -> String {
        self.variable(name).unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn path(&self, name: &str) -> Option<PathBuf> {
        self.variable(name).filter(|it| !it.is_empty()).map(|it| self.expand_home(it.as_ref()))
    }

    /// A list such as `PATH`.
    pub(super) fn paths(&self, name: &str) -> Vec<PathBuf> {
        let Some(list) = self.variable(name).filter(|it| !it.is_empty()) else { return Vec::new() };
        if self.variables.is_none() {
            return std::env::split_paths(&list).collect();
        }
        let separator = if self.platform == Platform::Windows { ';' } else { ':' };
        list.to_string_lossy().split(separator).map(PathBuf::from).collect()
    }

    pub(super) fn home(&self) -> Option<PathBuf> {
        let name = if self.platform == Platform::Windows { "USERPROFILE" } else { "HOME" };
        match &self.variables {
            Some(variables) => variables.get(name).map(PathBuf::from),
            None => std::env::home_dir(),
        }
    }

    pub(super) fn expand_home(&self, path: &Path) -> PathBuf {
        let expanded = path.strip_prefix("~").ok().and_then(|rest| Some(self.home()?.join(rest)));
        expanded.unwrap_or_else(|| path.into())
    }

    /// On macOS there may be two, since only some versions of the library heed `XDG_*` there.
    pub(super) fn user_directories(&self, kind: UserDirectory, tool: &str) -> Vec<PathBuf> {
        use UserDirectory::*;
        let (xdg, on_linux, on_macos) = match kind {
            Cache => ("XDG_CACHE_HOME", ".cache", "Library/Caches"),
            Config | RoamingConfig => ("XDG_CONFIG_HOME", ".config", "Library/Application Support"),
            Data => ("XDG_DATA_HOME", ".local/share", "Library/Application Support"),
        };
        let at_home = |relative| self.home().map(|it| it.join(relative));
        let bases = match (self.platform, kind) {
            (Platform::Linux, _) => [self.path(xdg).or_else(|| at_home(on_linux)), None],
            (Platform::MacOs, _) => [self.path(xdg), at_home(on_macos)],
            (Platform::Windows, RoamingConfig) => [self.path("APPDATA"), None],
            (Platform::Windows, _) => [self.path("LOCALAPPDATA"), None],
        };
        let own = |base: PathBuf| match (self.platform, kind) {
            (Platform::Windows, Cache) => base.join(tool).join("Cache"),
            _ => base.join(tool),
        };
        bases.into_iter().flatten().map(own).collect()
    }

    /// A version manager's shim says nothing by its place, so ask it for the real interpreter.
    /// `-I -S` keeps the user's code, `.pth` files included, from running.
    pub(super) fn interpreter_behind(&self, shim: &Path) -> Option<PathBuf> {
        let ask = || {
            let mut command = Command::new(shim);
            command.args(["-I", "-S", "-c", "import sys; print(sys.executable)"]);
            let output = command.stdin(Stdio::null()).stderr(Stdio::null()).output().ok()?;
            output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
        };
        let mut shims = self.shims.lock().unwrap_or_else(PoisonError::into_inner);
        shims.entry(shim.into()).or_insert_with(ask).clone()
    }
}

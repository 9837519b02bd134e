//! pytest's config, the added arguments and our settings, each of which can change the others.

use std::path::Path;

use super::addopts::Addopts;
use super::config::{Config, Search, common_ancestor};
use super::files::{Files, absolute};
use super::words::split_words;
use super::{Basis, Host, Pytest, Settings, Version};
use crate::Error;

pub(super) struct Setup<'a> {
    pub(super) files: &'a Files,
    pub(super) host: &'a Host,
    pub(super) cwd: &'a Path,
    /// Those of the given paths.
    pub(super) directories: &'a [&'a Path],
}

pub(super) struct Configured {
    pub(super) config: Config,
    pub(super) addopts: Addopts,
    pub(super) settings: Settings,
    pub(super) pytest: Pytest,
}

impl Setup<'_> {
    /// The version decides which config is read, and the settings beside that may name another.
    pub(super) fn configure(&self, mut pytest: Pytest) -> Result<Configured, Error> {
        let mut read = self.read(pytest.version);
        let start = common_ancestor(self.directories).unwrap_or(self.cwd);
        let root = read.as_ref().map_or(start, |(config, _)| &config.rootdir);
        let settings = match Settings::find(self.files, root) {
            Ok(settings) => settings,
            Err(error) => return Err(read.err().unwrap_or(error)),
        };
        if let Some(target) = settings.target_pytest.filter(|_| pytest.basis != Basis::Target) {
            pytest = Pytest::target(target);
            read = self.read(target);
        } else if read.is_err()
            && matches!(pytest.basis, Basis::Assumed | Basis::Declared)
            && pytest.version > Version::LAST_PYTEST_8
            && let Ok(older) = self.read(Version::LAST_PYTEST_8)
        {
            // A config that only pytest 8 accepts tells which one the project runs.
            pytest = Pytest { version: Version::LAST_PYTEST_8, basis: Basis::Assumed };
            read = Ok(older);
        }
        let (config, addopts) = read?;
        Ok(Configured { config, addopts, settings, pytest })
    }

    fn read(&self, pytest: Version) -> Result<(Config, Addopts), Error> {
        let Self { files, cwd, .. } = *self;
        let search = Search { files, pytest, cwd };
        let early = early_addopts(self.host)?;
        let mut config = match early.config_file() {
            Some(path) => search.open(absolute(cwd, path))?,
            None => search.find(self.directories)?,
        };
        if let Some(rootdir) = early.last("--rootdir") {
            config.rootdir = absolute(cwd, rootdir);
        }
        apply_overrides(&mut config, &early);
        let from_file = |word: String| match word
            .strip_prefix('@')
            .and_then(|it| files.read_lossy(&absolute(cwd, it)))
        {
            Some(text) => text.lines().map(String::from).collect(),
            None => vec![word],
        };
        let words = config.words("addopts")?.into_iter().flatten().chain(variable(self.host)?);
        let addopts = Addopts::parse(words.flat_map(from_file), |option, next| {
            self.is_own_switch(option, next)
        });
        apply_overrides(&mut config, &addopts);
        Ok((config, addopts))
    }

    /// Whether a conftest that pytest reads before its arguments adds the option as a switch.
    fn is_own_switch(&self, option: &str, next: &str) -> bool {
        let conftests =
            [next, ".", "tests", "test"].map(|it| self.cwd.join(it).join("conftest.py"));
        conftests.iter().filter_map(|it| self.files.read_lossy(it)).any(|text| {
            text.split("addoption(").skip(1).any(|call| {
                let is_named = call.split(['"', '\'']).take(4).any(|it| it == option);
                let action =
                    call.split_once("action").and_then(|(_, it)| it.split(['"', '\'']).nth(1));
                is_named
                    && matches!(
                        action,
                        Some("store_true" | "store_false" | "store_const" | "count")
                    )
            })
        })
    }
}

/// Those of `PYTEST_ADDOPTS`, which pytest reads before it looks for a config file.
pub(super) fn early_addopts(host: &Host) -> Result<Addopts, Error> {
    Ok(Addopts::parse(variable(host)?, |_, _| false))
}

fn variable(host: &Host) -> Result<Vec<String>, Error> {
    split_words(&host.text("PYTEST_ADDOPTS")).ok_or(Error::Addopts)
}

fn apply_overrides(config: &mut Config, addopts: &Addopts) {
    for (key, value) in addopts.all(&["-o", "--override-ini"]).filter_map(|it| it.split_once('=')) {
        config.set(key, value);
    }
}

//! What `pyproject.toml` says beyond pytest's options: `[tool.fixturecheck]`, and what the
//! project publishes.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, de};

use super::config::read_toml;
use super::files::{Files, parent};
use super::glob::fnmatch;
use super::version::Version;
use crate::Error;
use crate::names::unknown_word;

const KEYS: [&str; 8] = [
    "exclude",
    "extend-select",
    "ignore",
    "known-fixtures",
    "max-cases",
    "select",
    "strict",
    "target-pytest",
];

#[derive(Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Settings {
    pub select: Option<Vec<String>>,
    pub extend_select: Vec<String>,
    pub ignore: Vec<String>,
    pub strict: bool,
    pub(crate) exclude: Vec<String>,
    pub(crate) known_fixtures: Vec<String>,
    pub(crate) max_cases: u64,
    #[serde(deserialize_with = "target")]
    pub(super) target_pytest: Option<Version>,
    /// The file that holds the table.
    #[serde(skip)]
    pub path: PathBuf,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            select: None,
            extend_select: Vec::new(),
            ignore: Vec::new(),
            strict: false,
            exclude: Vec::new(),
            known_fixtures: Vec::new(),
            max_cases: 10_000,
            target_pytest: None,
            path: PathBuf::new(),
        }
    }
}

fn target<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Version>, D::Error> {
    Version::of_target(&String::deserialize(value)?).map(Some).map_err(de::Error::custom)
}

impl Settings {
    /// Reads the nearest `pyproject.toml` at or above `start` that has the table.
    pub(super) fn find(files: &Files, start: &Path) -> Result<Self, Error> {
        let candidates = start.ancestors().map(|directory| directory.join("pyproject.toml"));
        for path in candidates {
            // Also in UTF-16, which is then refused and not passed over.
            let speaks_of_us = |text: String| text.replace('\0', "").contains("fixturecheck");
            if !files.read_lossy(&path).is_some_and(speaks_of_us) {
                continue;
            }
            let document = read_toml(files, &path)?;
            if let Some(table) = document.get("tool").and_then(|tool| tool.get("fixturecheck")) {
                return match Self::from_table(table) {
                    Ok(settings) => Ok(Self { path, ..settings }),
                    Err(problem) => {
                        Err(Error::config(path, format!("[tool.fixturecheck]: {problem}")))
                    }
                };
            }
        }
        Ok(Self::default())
    }

    fn from_table(table: &toml::Value) -> Result<Self, String> {
        let mut keys = table.as_table().into_iter().flat_map(|table| table.keys());
        if let Some(key) = keys.find(|key| !KEYS.contains(&key.as_str())) {
            return Err(unknown_word("key", key, &KEYS));
        }
        Self::deserialize(table.clone())
            .map_err(|error| error.to_string().trim().replace('\n', " "))
    }

    /// A pattern with a slash is relative to the settings file; any other matches a name at any
    /// depth. Excluding a directory excludes all below it.
    pub(crate) fn excludes(&self, path: &Path) -> bool {
        if self.exclude.is_empty() {
            return false;
        }
        let Ok(relative) = path.strip_prefix(parent(&self.path)) else { return false };
        self.exclude.iter().any(|pattern| {
            let pattern = pattern.trim_end_matches('/');
            let anchored = pattern.trim_start_matches("./").trim_start_matches('/');
            let at_top = anchored.strip_prefix("**/").unwrap_or(anchored);
            relative.ancestors().any(|part| {
                let whole = part.to_string_lossy();
                let name = part.file_name().unwrap_or_default().to_string_lossy();
                fnmatch(anchored, &whole) || fnmatch(at_top, &whole) || fnmatch(pattern, &name)
            })
        })
    }

    pub(crate) fn knows(&self, fixture: &str) -> bool {
        self.known_fixtures.iter().any(|pattern| fnmatch(pattern, fixture))
    }
}

//! pytest's rootdir and config file.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::files::{Files, file_name, parent};
use super::ini;
use super::version::{Behaviour, Version};
use super::words::split_words;
use crate::Error;

const FILE_NAMES: [&str; 7] = [
    "pytest.toml",
    ".pytest.toml",
    "pytest.ini",
    ".pytest.ini",
    "pyproject.toml",
    "tox.ini",
    "setup.cfg",
];

enum Setting {
    Text(String),
    List(Vec<String>),
}

type Settings = FxHashMap<String, Setting>;

pub(crate) struct Config {
    pub(crate) rootdir: PathBuf,
    pub(crate) path: Option<PathBuf>,
    settings: Settings,
}

impl Config {
    /// The directory that relative paths in the file start from.
    pub(crate) fn directory(&self) -> &Path {
        self.path.as_deref().map_or(&self.rootdir, parent)
    }

    /// A list option; text is split as a shell would.
    pub(crate) fn words(&self, key: &str) -> Result<Option<Vec<String>>, Error> {
        Ok(match self.settings.get(key) {
            None => None,
            Some(Setting::List(items)) => Some(items.clone()),
            Some(Setting::Text(text)) => Some(split_words(text).ok_or_else(|| {
                let path = self.path.as_ref().unwrap_or(&self.rootdir);
                Error::config(path, format!("a quote is not closed in `{key}`"))
            })?),
        })
    }

    pub(crate) fn lines(&self, key: &str) -> Vec<&str> {
        match self.settings.get(key) {
            None => Vec::new(),
            Some(Setting::List(items)) => items.iter().map(String::as_str).collect(),
            Some(Setting::Text(text)) => text.lines().collect(),
        }
    }

    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        self.lines(key).first().map(|line| line.trim())
    }

    pub(crate) fn flag(&self, key: &str) -> Option<bool> {
        let text = self.text(key)?.to_lowercase();
        Some(matches!(text.as_str(), "y" | "yes" | "t" | "true" | "on" | "1"))
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.settings.keys().map(String::as_str)
    }

    pub(super) fn set(&mut self, key: &str, value: &str) {
        self.settings.insert(key.into(), Setting::Text(value.into()));
    }
}

pub(super) struct Search<'a> {
    pub(super) files: &'a Files,
    pub(super) pytest: Version,
    pub(super) cwd: &'a Path,
}

impl Search<'_> {
    /// pytest's `determine_setup`, for the directories of the given paths.
    pub(super) fn find(&self, directories: &[&Path]) -> Result<Config, Error> {
        let ancestor = common_ancestor(directories).unwrap_or(self.cwd);
        if let Some(config) = self.locate(&[ancestor])? {
            return Ok(config);
        }
        let bare = |rootdir: &Path| Config {
            rootdir: rootdir.into(),
            path: None,
            settings: Settings::default(),
        };
        if let Some(root) = ancestor.ancestors().find(|it| self.files.is_file(&it.join("setup.py")))
        {
            return Ok(bare(root));
        }
        if let Some(config) = self.locate(directories)? {
            return Ok(config);
        }
        let shared = common_ancestor(&[self.cwd, ancestor]).filter(|it| it.parent().is_some());
        Ok(bare(shared.unwrap_or(ancestor)))
    }

    /// The file given by `-c`.
    pub(super) fn open(&self, path: PathBuf) -> Result<Config, Error> {
        let settings = self.load(&path)?.unwrap_or_default();
        Ok(Config { rootdir: parent(&path).into(), path: Some(path), settings })
    }

    fn locate(&self, starts: &[&Path]) -> Result<Option<Config>, Error> {
        let mut bare_pyproject = None;
        for base in starts.iter().flat_map(|start| start.ancestors()) {
            for name in FILE_NAMES {
                let path = base.join(name);
                let too_new = name.ends_with("pytest.toml") && !self.has(Behaviour::NativeToml);
                if too_new || !self.files.is_file(&path) {
                    continue;
                }
                let found =
                    |settings| Config { rootdir: base.into(), path: Some(path.clone()), settings };
                match self.load(&path)? {
                    Some(settings) => return Ok(Some(found(settings))),
                    None if name == "pyproject.toml" && bare_pyproject.is_none() => {
                        bare_pyproject = Some(found(Settings::default()));
                    }
                    None => {}
                }
            }
        }
        Ok(bare_pyproject.filter(|_| self.has(Behaviour::BarePyprojectIsRoot)))
    }

    fn has(&self, behaviour: Behaviour) -> bool {
        self.pytest >= behaviour.since()
    }

    /// `None` if the file does not configure pytest.
    fn load(&self, path: &Path) -> Result<Option<Settings>, Error> {
        let name = file_name(path);
        let dedicated = name.trim_start_matches('.').starts_with("pytest.");
        let settings = if name.ends_with(".toml") {
            self.toml_settings(path)?
        } else {
            let mut sections = ini::parse(&read_text(self.files, path)?)
                .map_err(|problem| Error::config(path, problem))?;
            let is_cfg = name.ends_with(".cfg");
            let section = sections.swap_remove(if is_cfg { "tool:pytest" } else { "pytest" });
            if is_cfg && section.is_none() && sections.contains_key("pytest") {
                return Err(Error::config(path, "pytest refuses [pytest] here; use [tool:pytest]"));
            }
            section.map(|it| it.into_iter().map(|(key, text)| (key, Setting::Text(text))).collect())
        };
        Ok(settings.or_else(|| dedicated.then(Settings::default)))
    }

    fn toml_settings(&self, path: &Path) -> Result<Option<Settings>, Error> {
        let document = read_toml(self.files, path)?;
        let own_table = document.get("pytest").filter(|_| file_name(path) != "pyproject.toml");
        let table = own_table.or_else(|| document.get("tool")?.get("pytest"));
        let Some(mut native) = table.and_then(toml::Value::as_table).cloned() else {
            return Ok(None);
        };
        let ini_options = native.remove("ini_options").and_then(|it| it.as_table().cloned());
        let table = if native.is_empty() || !self.has(Behaviour::NativeToml) {
            ini_options
        } else if ini_options.is_some_and(|options| !options.is_empty()) {
            let problem = "pytest refuses [tool.pytest] beside [tool.pytest.ini_options]";
            return Err(Error::config(path, problem));
        } else {
            Some(native)
        };
        let text =
            |value: &toml::Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
        let setting = |value: toml::Value| match value.as_array() {
            Some(items) => Setting::List(items.iter().map(text).collect()),
            None => Setting::Text(text(&value)),
        };
        Ok(table.map(|table| table.into_iter().map(|(key, it)| (key, setting(it))).collect()))
    }
}

/// Whether a directory has a config file of its own. Only a doubtful file is parsed, so a broken
/// one is met, and reported, by the run that it belongs to.
pub(super) fn configures_pytest(files: &Files, directory: &Path) -> bool {
    FILE_NAMES.iter().any(|name| {
        let path = directory.join(name);
        if !files.has_file(directory, name) {
            return false;
        }
        let header = match *name {
            "pyproject.toml" => "[tool.pytest",
            "tox.ini" => "[pytest]",
            "setup.cfg" => "[tool:pytest]",
            _ => return true,
        };
        let text = files.read_text(&path).unwrap_or_default();
        let has_header = |line: &str| {
            let rest = line.trim_start().strip_prefix(header);
            rest.is_some_and(|it| header.ends_with(']') || it.starts_with(['.', ']']))
        };
        let search = Search { files, pytest: Version::NEWEST_PYTEST, cwd: directory };
        text.split(['\n', '\r']).any(has_header)
            || (text.contains("ini_options") && matches!(search.load(&path), Ok(Some(_))))
    })
}

fn read_text(files: &Files, path: &Path) -> Result<String, Error> {
    let bytes = files.read(path).map_err(|error| Error::config(path, error))?;
    let text = String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = memchr::memchr_iter(b'\n', valid).count() + 1;
        Error::config(path, format!("line {line}: not valid UTF-8; save the file as UTF-8"))
    })?;
    Ok(text.trim_start_matches('\u{feff}').into())
}

pub(super) fn read_toml(files: &Files, path: &Path) -> Result<toml::Table, Error> {
    // Python reads the file in text mode, which turns a lone CR into a line end.
    let text = read_text(files, path)?.replace("\r\n", "\n").replace('\r', "\n");
    text.parse().map_err(|error: toml::de::Error| Error::config(path, error.to_string().trim_end()))
}

pub(super) fn common_ancestor<'a>(paths: &[&'a Path]) -> Option<&'a Path> {
    paths.first()?.ancestors().find(|ancestor| paths.iter().all(|path| path.starts_with(ancestor)))
}

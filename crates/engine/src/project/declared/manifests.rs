//! The files in which people list what a project needs.

use std::path::{Path, PathBuf};

use toml::Value;

use super::requirement::Requirement;
use crate::facts::string_literals;
use crate::project::files::{Files, absolute, file_name, parent};
use crate::project::ini;

/// Where requirements files are kept, besides the project's own directory.
const FOLDERS: [&str; 9] = [
    "requirements",
    "requirements.d",
    "reqs",
    "ci",
    "test",
    "testing",
    "tests",
    "ci/requirements",
    "tests/requirements",
];

pub(super) struct Reader<'a> {
    files: &'a Files,
    seen: Vec<PathBuf>,
    pub(super) found: Vec<Requirement>,
    /// They limit a version, and ask for nothing.
    pub(super) constraints: Vec<Requirement>,
}

impl<'a> Reader<'a> {
    pub(super) fn of(files: &'a Files, directory: &Path) -> Self {
        let mut reader =
            Self { files, seen: Vec::new(), found: Vec::new(), constraints: Vec::new() };
        for name in files.list(directory).names_from("") {
            reader.manifest(directory, name);
        }
        for folder in [""].into_iter().chain(FOLDERS) {
            let is_list = |name: &&str| {
                let is_named = [*name, folder].iter().any(|it| it.contains("req"));
                is_named && [".txt", ".in", ".pip", ".lock"].iter().any(|it| name.ends_with(it))
            };
            let folder = directory.join(folder);
            for name in files.list(&folder).names_from("").filter(is_list) {
                reader.requirements_file(folder.join(name));
            }
        }
        reader
    }

    fn manifest(&mut self, directory: &Path, name: &str) {
        let text = || self.files.read_text(&directory.join(name)).unwrap_or_default();
        match name {
            "pyproject.toml" | "hatch.toml" | "pixi.toml" | "tox.toml" | "Pipfile" => {
                if let Ok(table) = text().parse() {
                    self.toml(directory, &Value::Table(table), name == "Pipfile");
                }
            }
            "setup.cfg" | "tox.ini" => self.ini(directory, &text()),
            "setup.py" | "noxfile.py" => {
                let literals = string_literals(&text());
                let lines = literals.iter().flat_map(|it| it.lines());
                // Any word would do for a name, so only those count that are surely requirements.
                let is_meant = |it: &&str| it.contains("pytest") || it.contains(['=', '<', '>']);
                self.found.extend(lines.filter(is_meant).filter_map(Requirement::parse));
            }
            _ if name.starts_with("environment")
                && (name.ends_with(".yml") || name.ends_with(".yaml")) =>
            {
                for item in text().lines().filter_map(|it| it.trim_start().strip_prefix("- ")) {
                    let without_channel = item.rsplit("::").next().unwrap_or(item);
                    self.line(directory, without_channel.trim_matches(['"', '\'']));
                }
            }
            _ => {}
        }
    }

    /// Every tool has its own table, and nearly all name its key alike.
    fn toml(&mut self, directory: &Path, value: &Value, is_pipfile: bool) {
        for (key, value) in value.as_table().into_iter().flatten() {
            let is_list = key.ends_with("dependencies")
                || matches!(key.as_str(), "dependency-groups" | "deps" | "requires-extra")
                || (is_pipfile && key.ends_with("packages"));
            if key == "constraint-dependencies" || key == "override-dependencies" {
                self.as_constraints(|this| this.toml_list(directory, value));
            } else if is_list {
                self.toml_list(directory, value);
            } else if key == "legacy_tox_ini" {
                self.ini(directory, &dedented(value.as_str().unwrap_or_default()));
            } else {
                self.toml(directory, value, false);
            }
        }
    }

    /// Requirements, groups of them, or a table from names to versions.
    fn toml_list(&mut self, directory: &Path, list: &Value) {
        for item in list.as_array().into_iter().flatten().filter_map(Value::as_str) {
            match item.ends_with(".txt") && !item.starts_with('-') {
                true => self.requirements_file(absolute(directory, item)),
                false => self.line(directory, item),
            }
        }
        for (name, value) in list.as_table().into_iter().flatten() {
            let versions = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            if value.is_array() && versions.iter().any(Value::is_str)
                || value.get("file").is_some_and(Value::is_array)
            {
                self.toml_list(directory, value.get("file").unwrap_or(value));
                continue;
            }
            let constraints = versions.iter().map(|it| it.get("version").unwrap_or(it).as_str());
            self.found.extend(constraints.map(|it| Requirement::new(name, it.unwrap_or_default())));
        }
    }

    fn ini(&mut self, directory: &Path, text: &str) {
        for (section, values) in ini::parse(text).unwrap_or_default() {
            for (key, value) in values {
                let is_list = section.ends_with("extras_require")
                    || section == "extras"
                    || matches!(
                        key.replace('-', "_").as_str(),
                        "install_requires" | "tests_require" | "deps"
                    );
                for line in value.lines().filter(|_| is_list) {
                    self.ini_line(
                        directory,
                        &line.replace("{toxinidir}", ".").replace("{tox_root}", "."),
                    );
                }
            }
        }
    }

    fn ini_line(&mut self, directory: &Path, line: &str) {
        match line.split_once(": ").filter(|(before, _)| !before.contains(['#', ';'])) {
            Some(("file", files)) => {
                files
                    .split(',')
                    .for_each(|it| self.requirements_file(absolute(directory, it.trim())));
            }
            // tox's `factor: requirement`
            Some((_, line)) => {
                let start = self.found.len();
                self.line(directory, line);
                self.found[start..].iter_mut().for_each(|it| it.is_exception = true);
            }
            None => self.line(directory, line),
        }
    }

    fn requirements_file(&mut self, path: PathBuf) {
        if self.seen.contains(&path) {
            return;
        }
        self.seen.push(path.clone());
        let text = self.files.read_text(&path).unwrap_or_default();
        let read = |this: &mut Self| text.lines().for_each(|line| this.line(parent(&path), line));
        if file_name(&path).contains("constraint") { self.as_constraints(read) } else { read(self) }
    }

    fn line(&mut self, directory: &Path, line: &str) {
        let line = line.replace('\t', " ");
        let line = line.split(" #").next().unwrap_or_default().trim_end_matches(['\\', ' ']).trim();
        let included = |options: [&str; 2]| {
            let rest = options.iter().find_map(|it| line.strip_prefix(it))?;
            Some(absolute(directory, rest.trim_start_matches([' ', '='])))
        };
        if let Some(path) = included(["--requirement", "-r"]) {
            self.requirements_file(path);
        } else if let Some(path) = included(["--constraint", "-c"]) {
            self.as_constraints(|this| this.requirements_file(path));
        } else if !line.starts_with('#') {
            self.found.extend(Requirement::parse(line.split(" --").next().unwrap_or_default()));
        }
    }

    fn as_constraints(&mut self, read: impl FnOnce(&mut Self)) {
        let start = self.found.len();
        read(self);
        self.constraints.extend(self.found.drain(start..));
    }
}

fn dedented(text: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start_matches(' ').len();
    let least = text.lines().filter(|it| !it.trim().is_empty()).map(indent).min().unwrap_or(0);
    text.lines().map(|line| line.get(least..).unwrap_or_default()).collect::<Vec<_>>().join("\n")
}

//! What the project offers to other people's tests.

use std::path::{Path, PathBuf};

use super::config::read_toml;
use super::files::Files;
use super::{EntryPoint, MANIFESTS};
use crate::facts::string_literals;

#[derive(Default)]
pub(crate) struct Published {
    /// The directory to install it from.
    pub(crate) root: PathBuf,
    /// Its `pytest11` entry points, whether or not it is installed.
    pub(crate) plugins: Vec<EntryPoint>,
    /// The package that has the distribution's name.
    package: Option<String>,
}

impl Published {
    /// Whether a plugin module is there for other projects too.
    pub(crate) fn includes(&self, module: &str) -> bool {
        let in_package = module.split('.').next() == self.package.as_deref();
        let in_own_tests = module.split('.').any(|part| part == "tests");
        (in_package && !in_own_tests) || self.is_entry_point(module)
    }

    pub(crate) fn is_entry_point(&self, module: &str) -> bool {
        self.plugins.iter().any(|plugin| plugin.module == module)
    }

    pub(crate) fn read(files: &Files, rootdir: &Path) -> Self {
        let is_project =
            |directory: &&Path| MANIFESTS.iter().any(|it| files.is_file(&directory.join(it)));
        let mut published = Self::default();
        let Some(root) = rootdir.ancestors().find(is_project) else { return published };
        if let Ok(document) = read_toml(files, &root.join("pyproject.toml")) {
            let document = toml::Value::Table(document);
            let at = |path: &str| path.split('/').try_fold(&document, |table, key| table.get(key));
            let name = at("project/name").or_else(|| at("tool/poetry/name"));
            published.package =
                name.and_then(toml::Value::as_str).map(|it| it.to_lowercase().replace('-', "_"));
            for table in ["project/entry-points/pytest11", "tool/poetry/plugins/pytest11"] {
                let entries = at(table).and_then(toml::Value::as_table).into_iter().flatten();
                published
                    .plugins
                    .extend(entries.filter_map(|(name, it)| EntryPoint::new(name, it.as_str()?)));
            }
        }
        let text = |name| files.read_text(&root.join(name)).filter(|it| it.contains("pytest11"));
        if let Some(text) = text("setup.cfg") {
            published.plugins.extend(listed_entry_points(text.lines()));
        }
        if let Some(text) = text("setup.py") {
            // The group is a string, or else a keyword of `dict`.
            let literals = string_literals(&text.replace("pytest11=", "_='pytest11', __="));
            published
                .plugins
                .extend(listed_entry_points(literals.iter().flat_map(|it| it.lines())));
        }
        published.root = root.into();
        published
    }
}

/// The lines `name = module` that follow the group's name.
fn listed_entry_points<'a>(
    lines: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = EntryPoint> {
    let lines = lines.map(str::trim).filter(|it| !it.starts_with(['#', ';']));
    let group = lines.skip_while(|it| !it.trim_start_matches('[').starts_with("pytest11"));
    let entries = group.enumerate().map(|(index, line)| match index {
        0 => line.split_once('=').map_or("", |(_, rest)| rest),
        _ => line,
    });
    entries.filter(|it| !it.is_empty()).map_while(|line| {
        let (name, target) = line.split_once('=').filter(|(_, it)| !it.is_empty())?;
        EntryPoint::new(name, target)
    })
}

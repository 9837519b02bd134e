//! What the project offers to other people's tests.

use std::path::Path;

use super::config::read_toml;
use super::files::Files;

#[derive(Default)]
pub(crate) struct Published {
    /// The modules of its `pytest11` entry points, whether or not it is installed.
    plugins: Vec<String>,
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
        self.plugins.iter().any(|plugin| plugin == module)
    }

    pub(crate) fn read(files: &Files, rootdir: &Path) -> Self {
        let is_project = |directory: &&Path| {
            ["pyproject.toml", "setup.cfg", "setup.py"]
                .iter()
                .any(|it| files.is_file(&directory.join(it)))
        };
        let mut published = Self::default();
        let Some(root) = rootdir.ancestors().find(is_project) else { return published };
        let mut targets = Vec::new();
        if let Ok(document) = read_toml(files, &root.join("pyproject.toml")) {
            let document = toml::Value::Table(document);
            let at = |path: &str| path.split('/').try_fold(&document, |table, key| table.get(key));
            let name = at("project/name").or_else(|| at("tool/poetry/name"));
            published.package =
                name.and_then(toml::Value::as_str).map(|it| it.to_lowercase().replace('-', "_"));
            for table in ["project/entry-points/pytest11", "tool/poetry/plugins/pytest11"] {
                let values = at(table)
                    .and_then(toml::Value::as_table)
                    .into_iter()
                    .flat_map(|it| it.values());
                targets.extend(values.filter_map(toml::Value::as_str).map(String::from));
            }
        }
        // Both spell an entry point `name = module`, after the group's name.
        for text in
            ["setup.cfg", "setup.py"].iter().filter_map(|it| files.read_lossy(&root.join(it)))
        {
            let Some((_, after)) = text.split_once("pytest11") else { continue };
            let group = after.trim_start_matches(']').split([']', '}']).next().unwrap_or_default();
            targets.extend(group.split('=').skip(1).map(|target| target.trim_start().to_owned()));
        }
        let module = |target: &String| {
            target
                .split(|it: char| !it.is_alphanumeric() && !"._".contains(it))
                .next()
                .map(String::from)
        };
        published.plugins = targets.iter().filter_map(module).collect();
        published
    }
}

//! The projects that one invocation stands for: one, or the members of a monorepo.

mod shared;
#[cfg(test)]
mod tests;
mod walk;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::shared::SharedFiles;
pub(super) use self::walk::MANIFESTS;
use self::walk::Walk;
use super::config::{common_ancestor, configures_pytest};
use super::files::{FileSystem, Files};
use super::setup::early_addopts;
use super::{Invocation, Options, Project, Settings, Target};
use crate::Error;

/// One run of pytest. [`Project::of`] reads it.
#[derive(Clone)]
pub struct Member {
    /// Where pytest would be started.
    pub directory: PathBuf,
    pub arguments: Vec<String>,
    /// The folders below it that are members too, and so no part of it.
    pub others: Vec<PathBuf>,
    /// Where the user stands.
    pub(super) cwd: PathBuf,
    pub(super) python: Option<PathBuf>,
    pub(super) options: Options,
}

impl Member {
    /// All of the invocation, as pytest takes it.
    pub fn whole(invocation: &Invocation, options: &Options) -> Self {
        Self {
            directory: invocation.cwd.clone(),
            arguments: invocation.arguments.clone(),
            others: Vec::new(),
            cwd: invocation.cwd.clone(),
            python: invocation.python.clone(),
            options: options.clone(),
        }
    }

    /// Where no pytest config applies, each folder below that has one is a member, and one more
    /// member takes what lies outside them. An outer member comes before those inside it.
    pub fn find(
        system: Arc<dyn FileSystem>,
        invocation: &Invocation,
        options: &Options,
    ) -> Result<Vec<Self>, Error> {
        let (files, whole) = (&Files::new(system), Self::whole(invocation, options));
        let targets = whole.arguments.iter().map(|it| Target::parse(files, &whole.cwd, it));
        let targets = targets.collect::<Result<Vec<_>, _>>()?;
        let directories: Vec<_> = targets.iter().map(Target::directory).collect();
        let start = common_ancestor(&directories).unwrap_or(&whole.cwd);
        let configured = |path: &Path| {
            path.ancestors().find(|it| configures_pytest(files, it)).map(Path::to_owned)
        };
        let names_config = early_addopts(&options.host)?.config_file().is_some();
        if !options.all_projects && (names_config || configured(start).is_some()) {
            return Ok(vec![whole]);
        }

        let mut by_config = BTreeMap::<_, Self>::new();
        let mut searched = Vec::new();
        for (argument, target) in whole.arguments.iter().zip(&targets) {
            let config = configured(target.directory());
            if target.is_directory && (config.is_none() || options.all_projects) {
                searched.push(&target.path);
            }
            let empty = || Self { arguments: Vec::new(), ..whole.clone() };
            by_config.entry(config).or_insert_with(empty).arguments.push(argument.clone());
        }
        let mut members: Vec<_> = by_config.into_values().collect();
        if members.is_empty() {
            members.push(whole.clone());
            searched.push(&whole.cwd);
        }

        let settings = &Settings::find(files, start)?;
        let walk = Walk { files, settings, enters_tests: options.all_projects };
        let folders = searched.into_iter().flat_map(|it| walk.below(it));
        let mut folders: Vec<_> =
            folders.filter(|it| it.has_config || options.all_projects).map(|it| it.path).collect();
        folders.sort();
        folders.dedup();
        let member =
            |it: &PathBuf| Self { directory: it.clone(), arguments: Vec::new(), ..whole.clone() };
        members.iter_mut().for_each(|it| it.others.clone_from(&folders));
        members.extend(folders.iter().map(|folder| {
            let inner = folders.iter().filter(|it| *it != folder && it.starts_with(folder));
            Self { others: inner.cloned().collect(), ..member(folder) }
        }));
        Ok(members)
    }

    /// Whether a path lies in its directory, and in no other member's.
    pub fn holds(&self, path: &Path) -> bool {
        path.starts_with(&self.directory) && !self.others.iter().any(|it| path.starts_with(it))
    }
}

impl Project {
    /// The projects below a plain run that are not checked as their own, each of which may or may
    /// not have tests among those that this one collects.
    pub fn nested_projects(&self) -> Vec<PathBuf> {
        if !self.has_default_targets {
            return Vec::new();
        }
        let walk = Walk { files: &self.files, settings: &self.settings, enters_tests: true };
        let folders = walk.below(&self.cwd).into_iter().map(|it| it.path);
        folders.filter(|it| !self.collection.belongs_to_another(it)).collect()
    }
}

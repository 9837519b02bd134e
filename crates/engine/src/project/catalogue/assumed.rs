//! Which of the catalogue's packages a project wants.

use super::{Release, has_word, release, releases};
use crate::project::{Project, normalised};

pub(crate) struct Wanted {
    /// In the versions that the project has or allows.
    pub(crate) releases: Vec<&'static Release>,
    /// Declared packages that are named like a plugin, and that the catalogue lacks.
    pub(crate) strangers: Vec<String>,
}

/// Those that it declares or configures, and those that these require.
pub(crate) fn wanted(project: &Project) -> Wanted {
    let required = project.config.words("required_plugins").ok().flatten().unwrap_or_default();
    let required = required.iter().filter_map(|it| it.split(['<', '>', '=', '~', '!']).next());
    let mut names: Vec<_> = project.declared().names().map(String::from).collect();
    names.extend(required.map(normalised));
    let mut found: Vec<&Release> = Vec::new();
    let add = |found: &mut Vec<&Release>, package: &str| {
        if found.iter().all(|it| it.package != package) {
            found.extend(release(package, project.environment.version_of(package)));
        }
    };
    releases()
        .filter(|it| names.iter().any(|name| name == it.package))
        .for_each(|it| add(&mut found, it.package));

    let mut options: Vec<_> = project.config.keys().chain(project.addopts.options()).collect();
    options.sort_unstable();
    for option in options.into_iter().filter(|it| !it.is_empty()) {
        let adds_it = |it: &&Release| has_word(it.options, option);
        if !found.iter().any(adds_it) {
            releases().find(adds_it).into_iter().for_each(|it| add(&mut found, it.package));
        }
    }
    let mut index = 0;
    while let Some(requirer) = found.get(index) {
        requirer.requires.split(' ').for_each(|it| add(&mut found, it));
        index += 1;
    }

    let is_like_a_plugin = |it: &str| it.starts_with("pytest-") || it.ends_with("-pytest");
    names.retain(|it| is_like_a_plugin(it) && release(it, None).is_none());
    Wanted { releases: found, strangers: names }
}

impl Project {
    /// The catalogued plugins that count as installed, for want of an environment.
    pub fn assumed_plugins(&self) -> Vec<&'static str> {
        if self.has_environment() {
            return Vec::new();
        }
        let is_plugin = |it: &&Release| it.plugins.iter().any(|it| it.entry_point.is_some());
        let mut names: Vec<_> =
            wanted(self).releases.into_iter().filter(is_plugin).map(|it| it.package).collect();
        names.sort_unstable();
        names
    }
}

//! Which projects a command has read, in which environments, and what it has left out.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use fixturecheck_engine::plural;
use fixturecheck_engine::project::{Basis, Project, Pytest, Version};
use fixturecheck_engine::suite::Suite;
use serde::Serialize;

use super::{printable, warn};

/// How many items a sentence lists.
const LISTED: usize = 5;

#[derive(Serialize)]
pub(crate) struct Overview {
    /// pytest's rootdir, or the member's directory if that is further down.
    path: String,
    /// `None` unless it holds pytest.
    environment: Option<String>,
    #[serde(rename = "pytest", serialize_with = "as_version")]
    pytest: Pytest,
    pub(crate) tests: usize,
    /// The projects below it of which no test was collected.
    left_out: Vec<String>,
    #[serde(skip)]
    installed: Option<Version>,
    /// An environment that was found, but lacks pytest.
    #[serde(skip)]
    passed_over: Option<String>,
    #[serde(skip)]
    declared_plugins: Vec<&'static str>,
    #[serde(skip)]
    searched: Vec<String>,
    #[serde(skip)]
    unreadable: Vec<String>,
}

fn as_version<S: serde::Serializer>(pytest: &Pytest, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(&pytest.version)
}

impl Overview {
    pub(crate) fn of(suite: &Suite) -> Self {
        let project = suite.project;
        let is_member = project.cwd != project.shown_from;
        let prefix = project.environment.prefix.as_ref().map(|it| project.display_path(it));
        let unreadable = suite.unreadable_files();
        Self {
            path: project.display_path(if is_member { &project.cwd } else { project.rootdir() }),
            environment: project
                .has_environment()
                .then(|| prefix.clone().unwrap_or_else(|| "PYTHONPATH".into())),
            pytest: project.pytest(),
            tests: suite.tests().count(),
            left_out: left_out(suite),
            installed: project.environment.installed_pytest,
            passed_over: prefix.filter(|_| !project.has_environment()),
            declared_plugins: project.assumed_plugins(),
            searched: project.searched_paths().map(|it| in_full(project, it)).collect(),
            unreadable: unreadable.map(|(at, it)| format!("{}: {it}", suite.locate(at))).collect(),
        }
    }

    /// Such as `.venv, with pytest 9.2`.
    fn describe(&self) -> String {
        let Pytest { version, basis } = self.pytest;
        let (Some(environment), Some(installed)) = (&self.environment, self.installed) else {
            let why = match basis {
                Basis::Declared => ", as the project declares",
                Basis::Assumed => ", at a guess",
                Basis::Target | Basis::Installed => "",
            };
            let plugins = match self.declared_plugins.join(", ") {
                none if none.is_empty() => none,
                names => format!(", with {names}"),
            };
            return format!("none; checked as pytest {version}{why}{plugins}");
        };
        match basis {
            Basis::Target => {
                format!("{environment}, with pytest {installed}; checked as pytest {version}")
            }
            _ => format!("{environment}, with pytest {installed}"),
        }
    }
}

fn in_full(project: &Project, path: &Path) -> String {
    if path == project.shown_from { path.display().to_string() } else { project.display_path(path) }
}

fn left_out(suite: &Suite) -> Vec<String> {
    let mut nested = suite.project.nested_projects();
    if !nested.is_empty() {
        let files: BTreeSet<_> = suite.tests().map(|(_, it)| suite[it.node].place.file).collect();
        let files: Vec<_> = files.into_iter().map(|it| suite.project.sources.get(it)).collect();
        nested.retain(|folder| !files.iter().any(|it| it.path.starts_with(folder)));
    }
    nested.iter().map(|it| suite.project.display_path(it)).collect()
}

/// Those with tests; or all, if none has any.
fn relevant(overviews: &[Overview]) -> Vec<&Overview> {
    let has_tests = overviews.iter().any(|it| it.tests > 0);
    overviews.iter().filter(|it| it.tests > 0 || !has_tests).collect()
}

/// What casts doubt on any command's result.
pub(crate) fn warn_of_environments(overviews: &[Overview]) {
    let all = relevant(overviews);
    let without: Vec<_> = all.iter().filter(|it| it.environment.is_none()).collect();
    if !without.is_empty() {
        let which = match &without[..] {
            [Overview { passed_over: Some(it), .. }] if all.len() == 1 => {
                format!(" ({it} has none)")
            }
            _ if without.len() == all.len() => String::new(),
            _ => format!(" for {}", listed(without.iter().map(|it| &it.path), LISTED)),
        };
        warn(&format!(
            "found no Python environment with pytest{which}, so only the plugins that the project declares are known; name one with --python"
        ));
    }
    let (oldest, newest) = (Version::OLDEST_PYTEST, Version::NEWEST_PYTEST);
    let unsupported = all.iter().filter(|it| !it.pytest.version.is_supported_pytest());
    let subjects = unsupported.map(|it| match &it.environment {
        Some(environment) => format!("{environment} has pytest {}", it.pytest.version),
        None => format!("the project declares pytest {}", it.pytest.version),
    });
    for subject in subjects.collect::<BTreeSet<_>>() {
        warn(&format!(
            "{subject}, outside the supported range of {oldest} to {newest}, so findings may be wrong"
        ));
    }
}

/// One line for each environment, with the projects that have it unless all do.
pub(crate) fn write_environments(overviews: &[Overview], is_wanted: impl Fn(usize) -> bool) {
    let mut groups: Vec<(String, Vec<&String>)> = Vec::new();
    let wanted = overviews.iter().enumerate().filter(|(index, _)| is_wanted(*index));
    for (_, overview) in wanted {
        let description = overview.describe();
        match groups.iter_mut().find(|(it, _)| *it == description) {
            Some((_, paths)) => paths.push(&overview.path),
            None => groups.push((description, vec![&overview.path])),
        }
    }
    for (description, paths) in groups {
        let whose = match paths.len() >= relevant(overviews).len() {
            true => String::new(),
            false => format!(" of {}", listed(paths.into_iter(), LISTED)),
        };
        say(&format!("Environment{whose}: {description}."));
    }
}

pub(crate) fn write_left_out(overviews: &[Overview], shows_all: bool) {
    let paths: Vec<_> = overviews.iter().flat_map(|it| &it.left_out).collect();
    if !paths.is_empty() {
        let (count, them) =
            (plural(paths.len(), "other project"), if paths.len() == 1 { "it" } else { "them" });
        let names = listed(paths.into_iter(), if shows_all { usize::MAX } else { 2 });
        say(&format!("Left out {count} ({names}); --all-projects takes {them} too."));
    }
}

pub(crate) fn warn_of_no_tests(overviews: &[Overview]) {
    if overviews.iter().all(|it| it.tests == 0) {
        let places = listed(overviews.iter().flat_map(|it| &it.searched), LISTED);
        warn(&format!("found no tests in {places}, so no test was checked"));
    }
}

/// For commands that give no findings, whose result would otherwise be short without a word.
pub(crate) fn write_caveats(overviews: &[Overview]) {
    warn_of_environments(overviews);
    overviews.iter().flat_map(|it| &it.unreadable).for_each(|it| warn(it));
    write_left_out(overviews, false);
}

fn listed<'a>(items: impl Iterator<Item = &'a String>, limit: usize) -> String {
    let items: Vec<_> = items.map(String::as_str).collect();
    match items.len().checked_sub(limit) {
        Some(more @ 2..) => format!("{} and {more} more", items[..limit].join(", ")),
        _ => items.join(", "),
    }
}

fn say(line: &str) {
    _ = writeln!(anstream::stderr(), "{}", printable(line));
}

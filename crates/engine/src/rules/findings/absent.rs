//! Which absent package a missing fixture would come from.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::{Cause, Finding};
use crate::Name;
use crate::project::Project;
use crate::project::catalogue::{self, Release, Wanted};
use crate::rules::unknown_fixture;
use crate::suite::Suite;

/// It reads nothing until it is asked, and then only once.
pub(in crate::rules) struct Absent<'a> {
    project: &'a Project,
    wanted: OnceCell<Wanted>,
}

/// Why a name is missing, and what to do.
pub(in crate::rules) struct Verdict {
    pub(in crate::rules) reason: String,
    pub(in crate::rules) help: String,
}

impl<'a> Absent<'a> {
    pub(in crate::rules) fn new(project: &'a Project) -> Self {
        Self { project, wanted: OnceCell::new() }
    }

    pub(in crate::rules) fn wanted(&self) -> &Wanted {
        self.wanted.get_or_init(|| catalogue::wanted(self.project))
    }

    pub(in crate::rules) fn is_wanted(&self, package: &str) -> bool {
        self.wanted().releases.iter().any(|it| it.package == package)
    }

    /// By what the project says of itself: it is that plugin, or it asks for it.
    pub(in crate::rules) fn declared_supplier(&self, suite: &Suite, name: Name) -> Option<Verdict> {
        if let Some((root, _)) =
            suite.uninstalled.as_ref().filter(|(_, names)| names.contains(&name))
        {
            let root = self.project.display_path(root);
            let from = if root == "." || root.starts_with('/') { "" } else { "./" };
            return Some(Verdict {
                reason: format!(
                    "the project is a pytest plugin itself, but is not installed in {}",
                    self.environment()
                ),
                help: format!("install the project, as with `pip install -e {from}{root}`"),
            });
        }
        let mut releases = self.wanted().releases.iter().copied();
        releases.find(|it| it.supplies_unasked(&name)).and_then(|it| self.supplier(it))
    }

    /// By the name alone. An everyday one counts only beside a telling one of the same package.
    pub(in crate::rules) fn likely_supplier(
        &self,
        name: Name,
        missing: &FxHashSet<Name>,
    ) -> Option<Verdict> {
        let environment = &self.project.environment;
        let is_told = |release: &&Release| {
            let is_evidence = |it: &Name| catalogue::is_telling(it) && release.supplies_unasked(it);
            is_evidence(&name)
                || (release.supplies_unasked(&name) && missing.iter().any(is_evidence))
        };
        let releases = catalogue::suppliers(&name)
            .filter_map(|it| catalogue::release(it, environment.version_of(it)));
        releases.filter(is_told).find_map(|it| self.supplier(it))
    }

    /// `None` if the package is there, and loaded.
    fn supplier(&self, release: &Release) -> Option<Verdict> {
        let (project, package) = (self.project, release.package);
        if !project.environment.has(package)
            && (project.has_environment() || !self.is_wanted(package))
        {
            return Some(self.lacks(package));
        }
        let entry_points = || release.plugins.iter().filter_map(|it| it.entry_point);
        let given = |word: &str| project.addopts.all(&["-p"]).any(|it| it == word);
        let help = match entry_points().find(|it| given(&format!("no:{it}"))) {
            Some(blocked) => format!("remove `-p no:{blocked}`"),
            None if project.autoloads_plugins() || entry_points().any(given) => return None,
            None => {
                format!("plugins are not loaded unasked here; add `-p {}`", entry_points().next()?)
            }
        };
        Some(Verdict { reason: format!("{package} is switched off"), help })
    }

    pub(in crate::rules) fn lacks(&self, package: &str) -> Verdict {
        let other = "or name the project's environment with --python";
        match self.project.has_environment() {
            true => Verdict {
                reason: format!("{package} is not installed in {}", self.environment()),
                help: format!("install {package}, {other}"),
            },
            false => Verdict {
                reason: format!("the project does not declare {package}"),
                help: format!("add {package} to its test dependencies, {other}"),
            },
        }
    }

    fn environment(&self) -> String {
        let prefix = self.project.environment.prefix.as_ref();
        prefix.map_or_else(|| "the environment".into(), |it| self.project.display_path(it))
    }
}

impl Verdict {
    /// Makes the finding a part of the one `unknown-fixture` that has this reason.
    pub(in crate::rules) fn explain(self, finding: &mut Finding, name: Name) {
        let Self { reason, help } = self;
        finding.cause = Some(Cause {
            rule: &unknown_fixture::RULE,
            reason,
            lead: "cannot find the fixture",
            name,
        });
        finding.help = Some(help);
        finding.subject = Some(name);
        finding.depends_on_environment = true;
    }
}

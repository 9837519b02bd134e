//! Findings, gathered so that one cause gives one, however many tests it breaks.

mod absent;
mod cause;
mod placement;
mod unseen;

use rustc_hash::FxHashMap;

pub(super) use self::absent::{Absent, Verdict};
pub(super) use self::cause::Cause;
pub(super) use self::placement::is_installed;
pub(super) use self::unseen::{is_assumed, may_be_a_plugins};
use super::{Level, Rule};
use crate::project::Place;
use crate::suite::Flaw;
use crate::suite::{Audience, Closure, Remedy, Site, Suite, Test, TestId};
use crate::{Name, plural};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// pytest will fail.
    Error,
    Warning,
}

impl Severity {
    pub fn name(self) -> &'static str {
        if self == Self::Error { "error" } else { "warning" }
    }
}

#[derive(Clone)]
pub struct Finding {
    pub rule: &'static Rule,
    pub severity: Severity,
    pub place: Place,
    /// It holds no line number, so it stays the same when code moves.
    pub message: String,
    /// Other places that explain it.
    pub notes: Vec<(Place, String)>,
    pub help: Option<String>,
    pub remedy: Option<Remedy>,
    /// The test functions that it breaks or concerns.
    pub tests: Vec<TestId>,
    /// Completes "3 tests would ...".
    pub(super) consequence: &'static str,
    /// Another pytest, or other plugins, might not give it.
    pub depends_on_environment: bool,
    /// Where in an installed package the fault itself is.
    pub moved_from: Option<Place>,
    /// The name whose request has failed.
    pub(super) subject: Option<Name>,
    pub(super) cause: Option<Cause>,
}

impl Finding {
    pub(super) fn note(&mut self, place: Place, text: impl Into<String>) {
        if place != self.place {
            self.notes.push((place, text.into()));
        }
    }

    /// What it does to the tests, if it concerns any.
    pub fn label(&self) -> Option<String> {
        let tests = plural(self.tests.len(), "test");
        (!self.tests.is_empty()).then(|| match self.severity {
            Severity::Error => format!("{tests} would {}", self.consequence),
            Severity::Warning => format!("affects {tests}"),
        })
    }
}

pub(super) struct Findings<'a> {
    suite: &'a Suite<'a>,
    rule: &'static Rule,
    audience: Audience,
    found: Vec<Finding>,
    by_cause: FxHashMap<(Place, Name), usize>,
}

impl<'a> Findings<'a> {
    pub(super) fn of(rule: &'static Rule, suite: &'a Suite<'a>) -> Vec<Finding> {
        Self::for_audience(rule, suite, Audience::Running)
    }

    pub(super) fn for_audience(
        rule: &'static Rule,
        suite: &'a Suite<'a>,
        audience: Audience,
    ) -> Vec<Finding> {
        let mut findings =
            Self { suite, rule, audience, found: Vec::new(), by_cause: FxHashMap::default() };
        (rule.check)(suite, &mut findings);
        for finding in &mut findings.found {
            finding.tests.sort_unstable();
            finding.tests.dedup();
        }
        let placed = findings.found.into_iter().flat_map(|it| placement::in_the_project(suite, it));
        let mut found = placed.collect();
        unseen::weigh(suite, &mut found);
        found
    }

    /// `dormant-fault` asks some rules once more, about the tests that may not run.
    pub(super) fn audience(&self) -> Audience {
        self.audience
    }

    /// The tests that a fault at a site of the closure is to be reported for.
    pub(super) fn tests_at<'c>(
        &self,
        closure: &'c Closure,
        site: Site,
    ) -> impl Iterator<Item = TestId> + use<'a, 'c>
    where
        'a: 'c,
    {
        let suite: &'c Suite<'c> = self.suite;
        suite
            .users(closure, self.audience)
            .filter(move |it| !suite[*it].excused.contains(&site.place(&suite[*it])))
    }

    pub(super) fn adopt(&mut self, finding: Finding) {
        self.found.push(Finding { rule: self.rule, cause: None, ..finding });
    }

    /// `describe` runs only the first time that a cause is met.
    pub(super) fn add(
        &mut self,
        place: Place,
        message: &str,
        tests: impl IntoIterator<Item = TestId>,
        describe: impl FnOnce(&mut Finding),
    ) -> &mut Finding {
        let next = self.found.len();
        let index = *self.by_cause.entry((place, message.into())).or_insert(next);
        if index == next {
            self.found.push(Finding {
                rule: self.rule,
                severity: if self.rule.level == Level::Error {
                    Severity::Error
                } else {
                    Severity::Warning
                },
                place,
                message: message.into(),
                notes: Vec::new(),
                help: None,
                remedy: None,
                tests: Vec::new(),
                consequence: "fail",
                depends_on_environment: false,
                moved_from: None,
                subject: None,
                cause: None,
            });
        }
        let finding = &mut self.found[index];
        finding.tests.extend(tests);
        if index == next {
            describe(finding);
        }
        finding
    }

    /// A fault of a closure's setup, for each of its tests that surely runs.
    pub(super) fn add_at(
        &mut self,
        closure: &Closure,
        site: Site,
        message: &str,
        mut describe: impl FnMut(&mut Finding, &Test),
    ) {
        let suite = self.suite;
        for id in self.tests_at(closure, site) {
            self.add(site.place(&suite[id]), message, [id], |finding| {
                finding.consequence = "fail at setup";
                describe(finding, &suite[id]);
            });
        }
    }

    /// A failure of an import, which takes every test behind it along.
    pub(super) fn add_flaw(
        &mut self,
        flaw: &Flaw,
        message: &str,
        describe: impl FnOnce(&mut Finding),
    ) {
        self.add(flaw.place, message, self.suite.tests_behind(flaw.importer), |finding| {
            finding.consequence = "fail to collect";
            describe(finding);
        });
    }
}

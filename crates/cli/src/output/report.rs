//! The result of `check`, as plain data that outlives the suites of several projects.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;

use fixturecheck_engine::edits;
use fixturecheck_engine::project::Place;
use fixturecheck_engine::rules::{Finding, Severity};
use fixturecheck_engine::suite::Suite;
use serde::Serialize;

use super::overview::Overview;
use super::{Location, printable};

/// A longer line is generated data, and is not shown.
const LINE_LIMIT: usize = 2000;

pub(crate) struct Report {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) counts: Counts,
    pub(crate) projects: Vec<Overview>,
    pub(crate) baseline: Option<Comparison>,
    /// `--unsafe-fixes` was given.
    pub(crate) offers_unsafe_fixes: bool,
    pub(crate) cwd: PathBuf,
}

#[derive(Default, Serialize)]
pub(crate) struct Counts {
    pub(crate) files: usize,
    pub(crate) tests: usize,
    pub(crate) fixtures: usize,
    pub(crate) unverified_tests: usize,
    #[serde(skip)]
    pub(crate) has_uncounted_fixes: bool,
}

/// How a run compares with the baseline.
#[derive(Clone, Copy)]
pub(crate) struct Comparison {
    /// Findings that are recorded, and so left out.
    pub(crate) known: usize,
    /// Recorded findings that the run would have given, if they were still there.
    pub(crate) gone: usize,
}

/// A finding, with all that is shown of its places.
pub(crate) struct Diagnostic {
    pub(crate) finding: Finding,
    pub(crate) spot: Spot,
    pub(crate) notes: Vec<(Spot, String)>,
    pub(crate) fix: Option<Fix>,
    /// It is an error, or its project is strict.
    pub(crate) fails: bool,
    /// An index into the report's projects.
    pub(crate) project: usize,
}

#[derive(Serialize)]
pub(crate) struct Fix {
    title: String,
    pub(super) safe: bool,
    edits: Vec<Replacement>,
}

#[derive(Serialize)]
struct Replacement {
    #[serde(flatten)]
    location: Location,
    content: String,
}

pub(crate) struct Spot {
    pub(crate) file: PathBuf,
    pub(crate) location: Location,
    /// Its first line, made printable, or nothing if that is too long; and its own part of that.
    pub(super) line: String,
    pub(super) span: Range<usize>,
}

impl Counts {
    pub(crate) fn of(suite: &Suite) -> Self {
        Self {
            files: suite.file_count,
            tests: suite.tests().count(),
            fixtures: suite.fixture_count(),
            unverified_tests: suite.tests().filter(|(_, test)| !suite.is_verified(test)).count(),
            has_uncounted_fixes: false,
        }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.files += other.files;
        self.tests += other.tests;
        self.has_uncounted_fixes |= other.has_uncounted_fixes;
        self.fixtures += other.fixtures;
        self.unverified_tests += other.unverified_tests;
    }
}

impl Diagnostic {
    pub(crate) fn of(
        suite: &Suite,
        finding: Finding,
        fix: Option<edits::Fix>,
        is_strict: bool,
    ) -> Self {
        Self {
            fix: fix.map(|it| Fix::of(suite, it)),
            spot: Spot::of(suite, finding.place),
            notes: finding
                .notes
                .iter()
                .map(|(at, it)| (Spot::of(suite, *at), it.clone()))
                .collect(),
            fails: is_strict || finding.severity == Severity::Error,
            project: 0,
            finding,
        }
    }

    /// A finding that has been merged with others has lost its remedy.
    pub(super) fn fix(&self) -> Option<&Fix> {
        self.finding.remedy.and(self.fix.as_ref())
    }

    /// Sorts by place, and makes one of what several projects have found in a file that they share.
    pub(crate) fn without_repeats<T>(mut all: Vec<(Self, T)>) -> Vec<(Self, T)> {
        all.sort_by(|(a, _), (b, _)| a.spot.order().cmp(&b.spot.order()));
        let mut first = HashMap::new();
        let mut kept: Vec<(Self, T)> = Vec::new();
        for (diagnostic, extra) in all {
            let Self { finding, spot, .. } = &diagnostic;
            let identity = (spot.location.to_string(), finding.rule.name, finding.message.clone());
            let index = *first.entry(identity).or_insert(kept.len());
            match kept.get_mut(index).filter(|(it, _)| it.project != diagnostic.project) {
                Some((earlier, _)) => earlier.absorb(diagnostic),
                None => kept.push((diagnostic, extra)),
            }
        }
        kept
    }

    /// One for each cause that lies outside the code, such as a plugin that is not installed.
    pub(crate) fn by_cause(all: Vec<Self>) -> Vec<Self> {
        Finding::by_cause(all, |it| &mut it.finding, |first, other| first.fails |= other.fails)
    }

    fn absorb(&mut self, other: Self) {
        self.fails |= other.fails;
        self.finding.tests.extend(other.finding.tests);
        if other.finding.severity == Severity::Error {
            self.finding.severity = Severity::Error;
        }
    }

    /// All that it says, as printable lines without the source.
    pub(super) fn describe(&self) -> String {
        let at = |spot: &Spot, text: &str| format!("{}: {text}", spot.location);
        let mut lines = vec![at(&self.spot, &self.finding.message)];
        lines.extend(self.finding.label());
        lines.extend(self.notes.iter().map(|(spot, text)| at(spot, text)));
        lines.extend(self.finding.help.iter().map(|help| format!("help: {help}")));
        lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
    }
}

impl Fix {
    fn of(suite: &Suite, edits::Fix { title, is_safe, file }: edits::Fix) -> Self {
        let replacement = |it: edits::TextEdit| Replacement {
            location: Location::of(suite, file.source.at(it.span)),
            content: it.text,
        };
        Self { title, safe: is_safe, edits: file.edits.into_iter().map(replacement).collect() }
    }
}

impl Spot {
    fn of(suite: &Suite, place: Place) -> Self {
        let (source, location) = (suite.source(place), Location::of(suite, place));
        let whole = source.line_span(location.line);
        let start = place.span.start().min(whole.end());
        let end = place.span.end().min(whole.end());
        let part = |from, to| {
            let text = &source.text()[usize::from(from)..usize::from(to)];
            printable(&text.replace('\t', "    ")).into_owned()
        };
        let [before, marked, after] =
            [part(whole.start(), start), part(start, end), part(end, whole.end())];
        Self {
            file: source.path.clone(),
            location,
            span: before.len()..before.len() + marked.len(),
            line: if usize::from(whole.len()) > LINE_LIMIT {
                String::new()
            } else {
                before + &marked + &after
            },
        }
    }

    fn order(&self) -> (&str, usize, usize) {
        (&self.location.path, self.location.line, self.location.column)
    }
}

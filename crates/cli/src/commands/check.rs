use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fixturecheck_engine::edits::Fixer;
use fixturecheck_engine::project::{Project, Version};
use fixturecheck_engine::rules::{self, Choice, Finding, Selection};
use fixturecheck_engine::suite::Suite;

use super::fix::Fixing;
use super::{Outcome, Projects, Results, abandon};
use crate::baseline::{Baseline, Identity, Reach};
use crate::output::overview::Overview;
use crate::output::unverified::Unverified;
use crate::output::{self, Counts, Diagnostic, Report};

/// Planning a fix only to count it takes longer than finding its fault.
const COUNTED_FIXES: usize = 500;

/// Find broken fixtures, without importing anything
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck check tests/api --ignore unused-fixture")]
pub(super) struct Check {
    /// Files, directories or node ids [default: `testpaths`, or the current directory]
    paths: Vec<String>,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Run only these rules; `all` stands for every rule
    #[arg(long, value_name = "RULES", value_delimiter = ',')]
    select: Option<Vec<String>>,
    /// Run these rules as well
    #[arg(long, value_name = "RULES", value_delimiter = ',')]
    extend_select: Vec<String>,
    /// Do not run these rules
    #[arg(long, value_name = "RULES", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    fixing: Fixing,
    /// Leave out the findings that this file records
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Record the findings in this file, instead of failing on them
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    write_baseline: Option<PathBuf>,
    /// Check as this version of pytest would, whatever is installed
    #[arg(long, value_name = "VERSION", value_parser = Version::of_target)]
    target_pytest: Option<Version>,
    /// Name the environment, and list the unverified tests by cause
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    projects: Projects,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// Annotated source
    #[default]
    #[value(alias = "full")]
    Text,
    /// One line for each finding
    Concise,
    /// For scripts
    Json,
    /// Annotations for GitHub Actions
    Github,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// JUnit XML, with a test case for each finding
    Junit,
}

impl Format {
    fn write(self, out: &mut dyn Write, report: &Report) -> io::Result<()> {
        match self {
            Self::Text => output::text::write(out, report),
            Self::Concise => output::concise::write(out, report),
            Self::Json => output::json::write(out, report),
            Self::Github => output::github::write(out, report),
            Self::Sarif => output::sarif::write(out, report),
            Self::Junit => output::junit::write(out, report),
        }
    }

    fn is_read_by_people(self) -> bool {
        matches!(self, Self::Text | Self::Concise | Self::Github)
    }
}

/// What is kept of one project's suite.
struct Checked {
    diagnostics: Vec<(Diagnostic, Option<Identity>)>,
    counts: Counts,
    unverified: Unverified,
    reach: Reach,
}

impl Check {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let baseline = match (&self.baseline, &self.write_baseline) {
            (Some(path), _) => Some(Baseline::read(path)?),
            (None, path) => path.as_deref().map(Baseline::read_or_start).transpose()?,
        };
        let mut fixed = Outcome::Clean;
        if self.fixing.is_asked_for() {
            let members = self.projects.members(&self.paths, self.target_pytest)?;
            fixed = self.fixing.run(&members, &|project| self.reported(project))?;
        }
        if self.fixing.is_preview() {
            return Ok(fixed);
        }
        let check = |project: &Project| self.check(project, baseline.as_ref());
        let Results { overviews, values, is_complete } =
            self.projects.each(&self.paths, self.target_pytest, check)?;

        let (mut found, mut reaches) = (Vec::new(), Vec::new());
        let (mut counts, mut unverified) = (Counts::default(), Unverified::default());
        for (project, checked) in values.into_iter().enumerate() {
            for (mut diagnostic, identity) in checked.diagnostics {
                diagnostic.finding.number_tests_from(counts.tests);
                found.push((Diagnostic { project, ..diagnostic }, identity));
            }
            counts.add(&checked.counts);
            unverified.add(checked.unverified);
            reaches.push(checked.reach);
        }
        let mut found = Diagnostic::without_repeats(found);
        let mut comparison = None;
        match (baseline, &self.write_baseline) {
            (Some(baseline), Some(path)) => {
                let count = baseline.record(found.drain(..).filter_map(|(_, it)| it), &reaches)?;
                output::summary::write_recorded(count, path);
            }
            (Some(baseline), None) => comparison = Some(baseline.subtract(&mut found, &reaches)),
            (None, _) => {}
        }

        let report = Report {
            diagnostics: Diagnostic::by_cause(found.into_iter().map(|(it, _)| it).collect()),
            counts,
            projects: overviews,
            baseline: comparison,
            offers_unsafe_fixes: self.fixing.unsafe_fixes,
            cwd: std::env::current_dir()?,
        };
        output::to_stdout(|out| self.format.write(out, &report))?;
        let shows_totals = self.format.is_read_by_people() && self.write_baseline.is_none();
        output::summary::write(&report, self.verbose.then_some(&unverified), shows_totals);
        let fails = report.diagnostics.iter().any(|it| it.fails);
        let is_complete = is_complete && !matches!(fixed, Outcome::Incomplete);
        Ok(if fails { Outcome::Faulty } else { Outcome::Clean }.if_complete(is_complete))
    }

    fn selection(&self, project: &Project) -> anyhow::Result<Selection> {
        let choice = Choice {
            select: self.select.as_deref(),
            extend_select: &self.extend_select,
            ignore: &self.ignore,
        };
        Ok(Selection::new(&project.settings, choice)?)
    }

    /// The findings that the baseline does not hide.
    fn reported<'p>(&self, project: &'p Project) -> anyhow::Result<(Suite<'p>, Vec<Finding>)> {
        let selection = self.selection(project)?;
        let suite = Suite::load(project, selection.depth())?;
        let mut findings = rules::check(&suite, &selection)?;
        if let Some(baseline) = self.baseline.as_deref().map(Baseline::read).transpose()? {
            let identities = baseline.identify(&suite, &findings).into_iter().map(Some);
            let mut found = findings.into_iter().zip(identities).collect();
            baseline.subtract(&mut found, &[]);
            findings = found.into_iter().map(|(it, _)| it).collect();
        }
        Ok((suite, findings))
    }

    fn check(
        &self,
        project: &Project,
        baseline: Option<&Baseline>,
    ) -> anyhow::Result<(Overview, Checked)> {
        let selection = self.selection(project)?;
        let suite = Suite::load_for_findings_before_exit(project, selection.depth())?;
        let findings = rules::check(&suite, &selection)?;
        let mut identities = baseline
            .into_iter()
            .flat_map(|it| it.identify(&suite, &findings))
            .collect::<Vec<_>>()
            .into_iter();
        let is_strict = self.strict || project.settings.strict;
        let mut counts = Counts::of(&suite);
        let mut remedies: Vec<_> = findings.iter().map(|it| it.remedy).collect();
        let fixes = match self.format {
            Format::Json => Fixer::new(&suite).fix_all(&remedies),
            Format::Sarif | Format::Junit => vec![None; remedies.len()],
            // After `--fix`, what is left must not be counted as fixable.
            _ if self.fixing.is_asked_for() => Fixer::new(&suite).fix_all(&remedies),
            _ => {
                for beyond in remedies.iter_mut().filter(|it| it.is_some()).skip(COUNTED_FIXES) {
                    (*beyond, counts.has_uncounted_fixes) = (None, true);
                }
                Fixer::for_counting(&suite).fix_all(&remedies)
            }
        };
        let diagnostics = (findings.into_iter().zip(fixes))
            .map(|(it, fix)| (Diagnostic::of(&suite, it, fix, is_strict), identities.next()));
        let checked = Checked {
            diagnostics: diagnostics.collect(),
            counts,
            unverified: if self.verbose { Unverified::of(&suite) } else { Unverified::default() },
            reach: Reach { files: project.coverage(), rules: selection },
        };
        let overview = Overview::of(&suite);
        abandon(suite);
        Ok((overview, checked))
    }
}

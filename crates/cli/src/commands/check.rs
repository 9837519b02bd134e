use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fixturecheck_engine::project::{Project, Version};
use fixturecheck_engine::rules::{self, Choice, Selection};
use fixturecheck_engine::suite::Suite;

use super::{Outcome, Projects, Results, abandon};
use crate::baseline::{Baseline, Identity, Reach};
use crate::output::overview::Overview;
use crate::output::unverified::Unverified;
use crate::output::{self, Counts, Diagnostic, Report};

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
            cwd: std::env::current_dir()?,
        };
        output::to_stdout(|out| self.format.write(out, &report))?;
        let shows_totals = self.format.is_read_by_people() && self.write_baseline.is_none();
        output::summary::write(&report, self.verbose.then_some(&unverified), shows_totals);
        let fails = report.diagnostics.iter().any(|it| it.fails);
        Ok(if fails { Outcome::Faulty } else { Outcome::Clean }.if_complete(is_complete))
    }

    fn check(
        &self,
        project: &Project,
        baseline: Option<&Baseline>,
    ) -> anyhow::Result<(Overview, Checked)> {
        let choice = Choice {
            select: self.select.as_deref(),
            extend_select: &self.extend_select,
            ignore: &self.ignore,
        };
        let selection = Selection::new(&project.settings, choice)?;
        let suite = Suite::load_before_exit(project, selection.depth())?;
        let findings = rules::check(&suite, &selection)?;
        let mut identities = baseline
            .into_iter()
            .flat_map(|it| it.identify(&suite, &findings))
            .collect::<Vec<_>>()
            .into_iter();
        let is_strict = self.strict || project.settings.strict;
        let diagnostics = findings
            .into_iter()
            .map(|it| (Diagnostic::of(&suite, it, is_strict), identities.next()));
        let checked = Checked {
            diagnostics: diagnostics.collect(),
            counts: Counts::of(&suite),
            unverified: if self.verbose { Unverified::of(&suite) } else { Unverified::default() },
            reach: Reach { files: project.coverage(), rules: selection },
        };
        let overview = Overview::of(&suite);
        abandon(suite);
        Ok((overview, checked))
    }
}

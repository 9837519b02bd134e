use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fixturecheck_engine::rules::{self, Choice, Selection};
use fixturecheck_engine::suite::Suite;

use super::{Outcome, Python, abandon};
use crate::baseline::Baseline;
use crate::output::{self, Report};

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
    /// Say why each unverified test is unverified
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    python: Python,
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

impl Check {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let project = self.python.discover(&self.paths)?;
        let choice = Choice {
            select: self.select.as_deref(),
            extend_select: &self.extend_select,
            ignore: &self.ignore,
        };
        let selection = Selection::new(&project.settings, choice)?;
        let known = self.baseline.as_deref().map(Baseline::read).transpose()?;
        let suite = Suite::load_before_exit(&project, selection.depth())?;
        let mut findings = rules::check(&suite, &selection)?;
        let comparison = known.map(|it| it.subtract(&suite, &selection, &mut findings));
        if let Some(path) = &self.write_baseline {
            let count = Baseline::read_or_start(path)?.record(&suite, &selection, &findings)?;
            output::summary::write_recorded(count, path);
            findings.clear();
        }

        let is_strict = self.strict || project.settings.strict;
        let report = Report::new(&suite, &findings, is_strict, comparison);
        output::to_stdout(|out| self.format.write(out, &report))?;
        let shows_totals = self.format.is_read_by_people() && self.write_baseline.is_none();
        output::summary::write(&report, self.verbose, shows_totals);

        let fails = findings.iter().any(|finding| report.fails_on(finding));
        abandon(suite);
        abandon(project);
        Ok(if fails { Outcome::Faulty } else { Outcome::Clean })
    }
}

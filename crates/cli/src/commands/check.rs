use clap::{Args, ValueEnum};
use fixturecheck_engine::rules::{self, Choice, Selection, Severity};
use fixturecheck_engine::suite::Suite;

use super::{Outcome, Python, abandon};
use crate::output::{self, Report};

/// Find broken fixtures, without importing anything
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck check tests/api --ignore unused-fixture")]
pub(super) struct Check {
    /// Files, directories or node ids [default: `testpaths`, or the current directory]
    paths: Vec<String>,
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
    Json,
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
        let suite = Suite::load(&project, selection.depth())?;
        let findings = rules::check(&suite, &selection)?;

        let report = Report::new(&suite, &findings);
        output::to_stdout(|out| match self.format {
            Format::Text => output::text::write(out, &report),
            Format::Json => output::json::write(out, &report),
        })?;
        output::summary::write(&report, self.verbose, matches!(self.format, Format::Text));

        let is_strict = self.strict || project.settings.strict;
        let fails = findings.iter().any(|finding| is_strict || finding.severity == Severity::Error);
        abandon(suite);
        abandon(project);
        Ok(if fails { Outcome::Faulty } else { Outcome::Clean })
    }
}

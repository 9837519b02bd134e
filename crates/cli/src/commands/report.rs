use clap::{ArgAction, Args};

use super::test_files::TestFiles;
use super::{Format, Outcome, abandon};
use crate::output::{self, contracts};

/// Count the fixtures with and without a contract
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck report -vv --path tests")]
pub(super) struct Report {
    #[command(flatten)]
    files: TestFiles,
    /// List each fixture; twice, with its validators
    #[arg(short, long, action = ArgAction::Count)]
    verbose: u8,
    /// How to print the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Report {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let mut project = self.files.discover()?;
        let mut survey = self.files.survey(&mut project);
        let mut report = contracts::Report::default();
        for source in survey.files.clone() {
            let path = survey.project().display_path(&source.path);
            match survey.fixtures(&source) {
                Ok(fixtures) => report.files.push((path, fixtures)),
                Err(problem) => {
                    output::warn(&format!("left out {}", contracts::locate(&path, &problem)));
                    report.unreadable.push((path, problem));
                }
            }
        }
        output::to_stdout(|out| match self.format {
            Format::Text => contracts::write_text(out, &report, self.verbose),
            Format::Json => contracts::write_json(out, &report),
        })?;
        abandon(survey);
        Ok(Outcome::Clean)
    }
}

use std::io::Write;
use std::sync::Arc;

use clap::Args;
use fixturecheck_engine::contracts::{Edit, Problem, Survey};
use fixturecheck_engine::project::Source;

use super::test_files::TestFiles;
use super::{Outcome, abandon};
use crate::atomic;
use crate::output::{self, EMPHASIS, contracts, printable};

const PROBE_NOTE: &str = "plain `pytest` will now probe these fixtures: it sets them up once more, \
    in a second process, before the first test. Keep one out with `@fixturecheck(preflight=False)`, \
    or all with `fixturecheck-preflight = off`.";

/// Put `@fixturecheck()` on each fixture that has no contract
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck add --diff --path tests")]
pub(super) struct Add {
    #[command(flatten)]
    files: TestFiles,
    /// Name the files that would change, and write nothing
    #[arg(short, long)]
    dry_run: bool,
    /// Print the changes as a patch, and write nothing
    #[arg(long)]
    diff: bool,
}

impl Add {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let mut project = self.files.discover()?;
        let mut survey = self.files.survey(&mut project);
        let (mut outcome, mut has_edits) = (Outcome::Clean, false);
        for source in survey.files.clone() {
            let path = survey.project().display_path(&source.path);
            match self.edit(&mut survey, &source) {
                Ok(None) => {}
                Ok(Some(edit)) => {
                    self.show(&path, &edit)?;
                    has_edits = true;
                }
                Err(problem) => {
                    let message = format!("cannot edit {}", contracts::locate(&path, &problem));
                    output::complain(&printable(&message));
                    outcome = Outcome::Faulty;
                }
            }
        }
        if has_edits && !self.dry_run && !self.diff {
            _ = writeln!(anstream::stderr(), "{EMPHASIS}note:{EMPHASIS:#} {PROBE_NOTE}");
        }
        if has_edits && survey.lacks_package() {
            output::warn("the contracts need fixturecheck, which the project's environment lacks");
        }
        abandon(survey);
        Ok(outcome)
    }

    /// A run that writes nothing still fails on the files that a real one would.
    fn edit(&self, survey: &mut Survey, source: &Arc<Source>) -> Result<Option<Edit>, Problem> {
        let Some(edit) = survey.add_contracts(source)? else { return Ok(None) };
        let written = match self.dry_run || self.diff {
            true => atomic::check_writable(&source.path).map(drop),
            false => atomic::edit(&source.path, &edit),
        };
        written.map_err(|error| Problem { line: None, message: error.to_string() })?;
        Ok(Some(edit))
    }

    fn show(&self, path: &str, edit: &Edit) -> anyhow::Result<()> {
        if self.dry_run || !self.diff {
            let verb = if self.dry_run { "Would modify" } else { "Modified" };
            output::to_stdout(|out| writeln!(out, "{verb} {}", printable(path)))?;
        }
        if self.diff {
            output::bytes_to_stdout(|out| output::diff::write(out, path, edit))?;
        }
        Ok(())
    }
}

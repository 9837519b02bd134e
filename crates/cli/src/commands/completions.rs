use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Cli, Outcome};
use crate::output;

/// Print a shell's completion script
#[derive(Args)]
#[command(after_help = "Example:\n  source <(fixturecheck completions bash)")]
pub(super) struct Completions {
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        // The generator panics if a write fails, so it gets a buffer.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "fixturecheck", &mut script);
        output::to_stdout(|out| out.write_all(&script))?;
        Ok(Outcome::Clean)
    }
}

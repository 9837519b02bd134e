use std::io;
use std::path::{self, PathBuf};

use anyhow::Context;
use clap::Args;
use fixturecheck_server::{Ending, serve};

use super::Outcome;

/// Serve an editor, in the Language Server Protocol on standard input and output
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck server --python .venv")]
pub(super) struct Server {
    /// The interpreter or environment to read, where the editor names none
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
    /// Some editors pass this to every server. There is no other transport.
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Server {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        // What is not found from here may be a command, or lie in each workspace folder.
        let from_here =
            |it: PathBuf| path::absolute(&it).ok().filter(|it| it.exists()).unwrap_or(it);
        let ending = serve(io::stdin(), io::stdout(), self.python.map(from_here));
        Ok(match ending.context("cannot start the server")? {
            Ending::Orderly => Outcome::Clean,
            Ending::Abrupt => Outcome::Faulty,
        })
    }
}

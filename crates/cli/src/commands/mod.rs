//! The command line, one file per command.

mod check;
mod explain;
mod graph;
mod list;
mod rule;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use clap::{Args, Parser, Subcommand};
use fixturecheck_engine::project::{Disk, Invocation, Project};

use crate::output;

/// Finds broken pytest fixtures before any test runs.
#[derive(Parser)]
#[command(name = "fixturecheck", version, after_help = "Example:\n  fixturecheck check tests")]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    List(list::List),
    Explain(explain::Explain),
    Graph(graph::Graph),
    Rule(rule::ShowRule),
}

/// How a command that could run ended.
pub(crate) enum Outcome {
    Clean,
    Faulty,
}

impl Cli {
    pub(crate) fn run(self) -> anyhow::Result<Outcome> {
        match self.command {
            Command::Check(command) => command.run(),
            Command::List(command) => command.run(),
            Command::Explain(command) => command.run(),
            Command::Graph(command) => command.run(),
            Command::Rule(command) => command.run(),
        }
    }
}

/// The option of every command that reads a suite.
#[derive(Args)]
struct Python {
    /// The interpreter or environment whose pytest and plugins are read
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
}

impl Python {
    /// `paths` are files, directories or node ids, as pytest takes them.
    fn discover(&self, paths: &[String]) -> anyhow::Result<Project> {
        let cwd = std::env::current_dir().context("cannot find the current directory")?;
        let invocation = Invocation { cwd, arguments: paths.to_vec(), python: self.python.clone() };
        let project = Project::discover(Arc::new(Disk), &invocation)?;
        if project.environment.pytest.is_none() {
            output::warn(
                "found no Python environment with pytest, so plugins' fixtures are unknown; name one with --python",
            );
        }
        Ok(project)
    }
}

/// Freeing a large model takes longer than printing it, and the process is about to end.
fn abandon<T>(model: T) {
    std::mem::forget(model);
}

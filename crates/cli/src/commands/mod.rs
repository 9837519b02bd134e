//! The command line, one file per command.

mod add;
mod check;
mod completions;
mod explain;
mod graph;
mod list;
mod report;
mod rule;
mod test_files;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand};
use fixturecheck_engine::project::{Disk, Invocation, Project};

use crate::output;

/// Finds broken pytest fixtures before any test runs.
#[derive(Parser)]
#[command(name = "fixturecheck", version, after_help = "Example:\n  fixturecheck check tests")]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    /// When to use colour; `auto` does on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value_t, display_order = 100)]
    color: ColorChoice,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    List(list::List),
    Explain(explain::Explain),
    Graph(graph::Graph),
    Report(report::Report),
    Add(add::Add),
    Rule(rule::ShowRule),
    Completions(completions::Completions),
}

/// For the commands that have just these two.
#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

/// How a command that could run ended.
pub(crate) enum Outcome {
    Clean,
    Faulty,
}

impl Cli {
    /// Reads the command line and applies `--color`. Help and usage errors end the process.
    pub(crate) fn from_arguments() -> Self {
        let parsed = Self::try_parse();
        let color = parsed.as_ref().map_or_else(|_| Self::color_despite_errors(), |cli| cli.color);
        match color {
            ColorChoice::Auto => {}
            ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
        parsed.unwrap_or_else(|error| error.exit())
    }

    fn color_despite_errors() -> ColorChoice {
        let lenient = Self::command().ignore_errors(true).disable_help_flag(true);
        let matches = lenient.try_get_matches().ok();
        matches.and_then(|it| it.get_one("color").copied()).unwrap_or_default()
    }

    pub(crate) fn run(self) -> anyhow::Result<Outcome> {
        match self.command {
            Command::Check(command) => command.run(),
            Command::List(command) => command.run(),
            Command::Explain(command) => command.run(),
            Command::Graph(command) => command.run(),
            Command::Report(command) => command.run(),
            Command::Add(command) => command.run(),
            Command::Rule(command) => command.run(),
            Command::Completions(command) => command.run(),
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
        let project = self.discover_quietly(paths)?;
        if project.environment.pytest.is_none() {
            output::warn(
                "found no Python environment with pytest, so plugins' fixtures are unknown; name one with --python",
            );
        }
        Ok(project)
    }

    /// For commands that need no plugin's fixtures.
    fn discover_quietly(&self, paths: &[String]) -> anyhow::Result<Project> {
        let cwd = std::env::current_dir().context("cannot find the current directory")?;
        let invocation = Invocation { cwd, arguments: paths.to_vec(), python: self.python.clone() };
        Ok(Project::discover(Arc::new(Disk), &invocation)?)
    }
}

/// Freeing a large model takes longer than printing it, and the process is about to end.
fn abandon<T>(model: T) {
    std::mem::forget(model);
}

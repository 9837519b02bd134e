//! The command line, one file per command.

mod add;
mod check;
mod completions;
mod explain;
mod fix;
mod graph;
mod list;
mod projects;
mod rename;
mod report;
mod rule;
mod server;
mod test_files;

use clap::{ColorChoice, CommandFactory, Parser, Subcommand};

use self::projects::{Projects, Python, Results};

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
    Rename(rename::Rename),
    Report(report::Report),
    Add(add::Add),
    Server(server::Server),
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
    /// Some of the projects could not be read.
    Incomplete,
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
            Command::Rename(command) => command.run(),
            Command::Report(command) => command.run(),
            Command::Add(command) => command.run(),
            Command::Server(command) => command.run(),
            Command::Rule(command) => command.run(),
            Command::Completions(command) => command.run(),
        }
    }
}

/// Freeing a large model takes longer than printing it, and the process is about to end.
fn abandon<T>(model: T) {
    std::mem::forget(model);
}

use clap::Args;
use fixturecheck_engine::suite::{Depth, Suite};

use super::{Format, Outcome, Python, abandon};
use crate::output::{self, listing};

/// Show the fixtures, or each test's closure
#[derive(Args)]
#[command(after_help = "Example:\n  fixturecheck list --tests tests/test_cart.py")]
pub(super) struct List {
    /// Files, directories or node ids [default: `testpaths`, or the current directory]
    paths: Vec<String>,
    /// Show each test with the fixtures that it sets up
    #[arg(long)]
    tests: bool,
    /// Include the fixtures of pytest and its plugins that no test uses
    #[arg(long, conflicts_with = "tests")]
    all: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    python: Python,
}

impl List {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let project = self.python.discover(&self.paths)?;
        let suite = Suite::load_before_exit(&project, Depth::CheckedPaths)?;
        output::to_stdout(|out| match (self.tests, self.format) {
            (true, Format::Text) => listing::tests_as_text(out, &suite),
            (true, Format::Json) => listing::tests_as_json(out, &suite),
            (false, Format::Text) => {
                listing::fixtures_as_text(out, &listing::fixtures(&suite, self.all))
            }
            (false, Format::Json) => {
                listing::fixtures_as_json(out, &listing::fixtures(&suite, self.all))
            }
        })?;
        output::summary::warn_of_unreadable_files(&suite);
        abandon(suite);
        abandon(project);
        Ok(Outcome::Clean)
    }
}

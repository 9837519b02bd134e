use clap::Args;
use fixturecheck_engine::suite::{Depth, Suite};

use super::{Format, Outcome, Projects, Results, abandon};
use crate::output;
use crate::output::listing::{self, Listing};
use crate::output::overview::{self, Overview};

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
    projects: Projects,
}

impl List {
    pub(super) fn run(self) -> anyhow::Result<Outcome> {
        let Results { overviews, values, is_complete } =
            self.projects.each(&self.paths, None, |project| {
                let suite = Suite::load_before_exit(project, Depth::CheckedPaths)?;
                let listing = if self.tests {
                    Listing::of_tests(&suite)
                } else {
                    Listing::of_fixtures(&suite, self.all)
                };
                let overview = Overview::of(&suite);
                abandon(suite);
                Ok((overview, listing))
            })?;
        let listing = Listing::joined(values);
        output::to_stdout(|out| match (self.tests, self.format) {
            (true, Format::Text) => listing::tests_as_text(out, &listing),
            (true, Format::Json) => listing::tests_as_json(out, &listing),
            (false, Format::Text) => listing::fixtures_as_text(out, &listing.fixtures),
            (false, Format::Json) => listing::fixtures_as_json(out, &listing.fixtures),
        })?;
        overview::write_caveats(&overviews);
        if self.tests {
            overview::warn_of_no_tests(&overviews);
        }
        abandon(listing);
        Ok(Outcome::Clean.if_complete(is_complete))
    }
}

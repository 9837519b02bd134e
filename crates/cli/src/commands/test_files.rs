//! The options that `report` and `add` share.

use clap::Args;
use fixturecheck_engine::contracts::Survey;
use fixturecheck_engine::project::Project;

use super::Python;
use crate::output;

#[derive(Args)]
pub(super) struct TestFiles {
    /// Files or directories [default: `testpaths`, or the current directory]
    paths: Vec<String>,
    /// The same as a path argument
    #[arg(short, long)]
    path: Vec<String>,
    /// The names of the files to read besides conftests [default: pytest's `python_files`]
    #[arg(short = 'P', long, value_name = "GLOB")]
    pattern: Vec<String>,
    #[command(flatten)]
    python: Python,
}

impl TestFiles {
    pub(super) fn discover(&self) -> anyhow::Result<Project> {
        self.python.discover_quietly(&self.all_paths())
    }

    pub(super) fn survey<'p>(&self, project: &'p mut Project) -> Survey<'p> {
        let survey = Survey::new(project, &self.all_paths(), &self.pattern);
        if survey.files.is_empty() {
            output::warn("found no test file or conftest outside excluded paths and environments");
        }
        survey
    }

    fn all_paths(&self) -> Vec<String> {
        [&self.paths[..], &self.path].concat()
    }
}

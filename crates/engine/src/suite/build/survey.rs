//! The test files and conftests of a run, for commands that work on files and not on tests.

use std::sync::Arc;

use super::Builder;
use crate::project::{Project, Source};
use crate::symbols::Interpreter;

/// The files that pytest would import, and an interpreter that finds imports as it would.
pub(crate) fn test_code(project: &Project) -> (Vec<Arc<Source>>, Interpreter<'_>) {
    let mut builder = Builder::new(project);
    builder.load_plugins();
    let tests = builder.discover(&project.targets).files.into_iter().map(|file| file.source);
    let conftests = builder.holders.iter().filter_map(|holder| holder.conftest.as_ref());
    (conftests.map(|module| module.source.clone()).chain(tests).collect(), builder.python)
}

use std::path::PathBuf;

/// Why a project could not be examined at all. Faults of single files are findings instead.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("file or directory not found: {0}")]
    MissingPath(String),
    #[error("{0} is neither a regular file nor a directory")]
    SpecialFile(String),
    #[error("no test matches {0}")]
    NoSuchTest(String),
    #[error("{}: {problem}", path.display())]
    Config { path: PathBuf, problem: String },
    #[error("cannot read PYTEST_ADDOPTS: a quote is not closed")]
    Addopts,
    #[error("no Python environment at {}", .0.display())]
    NoEnvironment(PathBuf),
    #[error("{0}")]
    Selection(String),
    #[error("cannot start threads: {0}")]
    Threads(String),
    #[error("internal error, which is a bug in fixturecheck: {0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn config(path: impl Into<PathBuf>, problem: impl ToString) -> Self {
        Self::Config { path: path.into(), problem: problem.to_string() }
    }
}

//! The options that choose projects and environments, and running a command on each project.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use clap::Args;
use fixturecheck_engine::project::{
    Disk, Invocation, Member, Options, Project, SharedFiles, Version,
};
use rayon::prelude::*;

use super::{Outcome, abandon};
use crate::output::{self, overview::Overview};

/// The option of every command that reads a suite.
#[derive(Args)]
pub(super) struct Python {
    /// The interpreter or environment whose pytest and plugins are read
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
}

/// The options of the commands that take a monorepo's members as projects of their own.
#[derive(Args)]
pub(super) struct Projects {
    #[command(flatten)]
    pub(super) python: Python,
    /// Take each project below as its own, even where a pytest config applies to all
    #[arg(long)]
    all_projects: bool,
}

/// What a command has made of each project that could be read, in the order of their paths.
pub(super) struct Results<T> {
    pub(super) overviews: Vec<Overview>,
    pub(super) values: Vec<T>,
    pub(super) is_complete: bool,
}

impl Python {
    /// `paths` are files, directories or node ids, as pytest takes them.
    pub(super) fn discover_quietly(&self, paths: &[String]) -> anyhow::Result<Project> {
        Ok(Project::discover(Arc::new(Disk), &self.invocation(paths)?)?)
    }

    fn invocation(&self, paths: &[String]) -> anyhow::Result<Invocation> {
        let cwd = std::env::current_dir().context("cannot find the current directory")?;
        Ok(Invocation { cwd, arguments: paths.to_vec(), python: self.python.clone() })
    }
}

impl Projects {
    pub(super) fn members(
        &self,
        paths: &[String],
        target_pytest: Option<Version>,
    ) -> anyhow::Result<Vec<Member>> {
        let options =
            Options { target_pytest, all_projects: self.all_projects, ..Options::default() };
        Ok(Member::find(Arc::new(Disk), &self.python.invocation(paths)?, &options)?)
    }

    /// Examines the projects side by side. One that cannot be read is reported, and does not keep
    /// the others from it.
    pub(super) fn each<T: Send>(
        &self,
        paths: &[String],
        target_pytest: Option<Version>,
        examine: impl Fn(&Project) -> anyhow::Result<(Overview, T)> + Sync,
    ) -> anyhow::Result<Results<T>> {
        let members = self.members(paths, target_pytest)?;
        let files = SharedFiles::new(Arc::new(Disk));
        let examine = |member: &Member| {
            let project = files.project(member)?;
            let result = examine(&project);
            abandon(project);
            result
        };
        let all: Vec<_> = members.par_iter().with_max_len(1).map(examine).collect();

        abandon(files);

        let (mut read, mut errors) = (Vec::new(), Vec::new());
        for result in all {
            result.map_or_else(|error| errors.push(error), |it| read.push(it));
        }
        // A wrong option fails alike in every project.
        errors.dedup_by_key(|it| format!("{it:#}"));
        let fatal = errors.pop_if(|_| read.is_empty());
        errors.iter().for_each(|error| output::complain(&format!("{error:#}")));
        let (overviews, values) = read.into_iter().unzip();
        fatal.map_or(Ok(Results { overviews, values, is_complete: errors.is_empty() }), Err)
    }
}

impl Outcome {
    pub(super) fn if_complete(self, is_complete: bool) -> Self {
        if is_complete { self } else { Self::Incomplete }
    }
}

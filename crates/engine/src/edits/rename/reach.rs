//! A rename reaches every test of the project: also those that this run would not collect.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Job, Refusal};
use crate::Error;
use crate::edits::files::{project_files, spells};
use crate::project::collection::is_python;
use crate::project::files::{file_name, parent};
use crate::project::{FileId, Place, Project, Source, Target};
use crate::suite::{Depth, ExposureId, Suite};

pub(super) struct Reach {
    /// Of any kind.
    pub(super) files: Vec<PathBuf>,
    targets: Vec<Target>,
    /// The test modules and conftests of a usual run.
    loaded: FxHashSet<FileId>,
    /// What pytest would import as the project is set up, and we cannot read.
    unreadable: Vec<(Place, String)>,
}

impl Reach {
    /// Also widens the project.
    pub(super) fn of(project: &mut Project) -> Result<Self, Error> {
        project.targets.iter_mut().for_each(|it| it.selector.clear());
        let files = project_files(project);
        let usual = Suite::load(project, Depth::CheckedPaths)?;
        let loaded: FxHashSet<_> = usual.nodes.iter().map(|it| it.place.file).collect();
        let mut targets = project.targets.clone();
        // A file that is named is collected, whatever ignores it, and its conftests are loaded.
        for path in files.iter().filter(|it| is_python(it)) {
            if loaded.contains(&project.sources.open(path).id) {
            } else if file_name(path) == "conftest.py" {
                targets.push(Target::whole(parent(path)));
            } else if project.collection.is_test_file(path) {
                targets.push(Target { is_directory: false, ..Target::whole(path) });
            }
        }
        let unreadable = usual.unreadable_files();
        let unreadable =
            unreadable.filter(|(it, _)| !project.settings.excludes(&usual.source(*it).path));
        let unreadable = unreadable.map(|(place, problem)| (place, problem.into())).collect();
        let reach = Self { files, targets, loaded, unreadable };
        reach.widen(project);
        Ok(reach)
    }

    /// The `exclude` setting keeps findings quiet, but pytest still runs those tests.
    pub(super) fn widen(&self, project: &mut Project) {
        project.targets = self.targets.clone();
        project.settings.exclude.clear();
    }

    /// A name means a fixture of a usual run, if there is one, and not that of an example beside it.
    pub(super) fn prefer_usual(
        &self,
        suite: &Suite,
        exposures: &mut Vec<ExposureId>,
        new: &str,
    ) -> Result<(), Refusal> {
        let is_usual = |id: &ExposureId| {
            let node = suite[*id].node;
            node == Suite::SESSION || self.loaded.contains(&suite[node].place.file)
        };
        if exposures.iter().any(is_usual) {
            exposures.retain(is_usual);
        } else if let Some(&other) = exposures.first()
            // The same command may have been run before, and must not go on to the example.
            && suite.all_exposures().any(|(id, it)| it.name == new && is_usual(&id))
        {
            let (old, place) = (suite[other].name, suite.locate(suite.definition(other).place));
            return Err(Refusal(format!(
                "no fixture is called `{old}` in a plain run, which has a `{new}`; for the one beyond it, give {place} in place of the name"
            )));
        }
        Ok(())
    }

    /// The files that may use a fixture.
    pub(super) fn sources(&self, suite: &Suite) -> Vec<Arc<Source>> {
        let project = suite.project;
        let is_code = |it: &&PathBuf| is_python(it) || project.collection.is_doctest_file(it);
        let listed = self.files.iter().filter(is_code).map(|it| project.sources.open(it));
        let mut sources: Vec<_> = listed.chain(suite.own_files.iter().cloned()).collect();
        sources.sort_by_key(|it| it.id);
        sources.dedup_by_key(|it| it.id);
        sources
    }

    pub(super) fn check_readable(&self, job: &Job) -> Result<(), Refusal> {
        for (place, problem) in &self.unreadable {
            let source = job.suite.source(*place);
            let may_use = source.text().is_empty() || spells(source.text(), &job.old);
            if may_use && job.is_in_sight_of(&source) {
                let place = job.suite.locate(*place);
                return Err(
                    job.refuse(&format!("{place} may use it, and cannot be read: {problem}"))
                );
            }
        }
        Ok(())
    }
}

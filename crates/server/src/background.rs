//! The thread that keeps a model of each whole project. A model cannot leave it.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};

use fixturecheck_engine::Error;
use fixturecheck_engine::workspace::{Threads, Workspace};
use rustc_hash::FxHashMap;

use crate::features::diagnostics::{self, Report};
use crate::features::{Context, Question, Replied};
use crate::model::{Model, Subject};
use crate::protocol::Editor;
use crate::session::Event;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct UnitId(pub(crate) u64);

pub(crate) enum Job {
    Check {
        unit: UnitId,
        subject: Box<Subject>,
        epoch: u64,
        editor: Editor,
    },
    Ask {
        question: Arc<Question>,
        units: Vec<UnitId>,
        editor: Editor,
    },
    /// It is the only job without an outcome.
    Forget(UnitId),
}

pub(crate) enum Outcome {
    Checked(UnitId, Box<Report>),
    Answered { question: Arc<Question>, units: Vec<UnitId>, answer: Replied },
}

/// The thread ends when the sender is dropped, and nobody waits for that.
pub(crate) fn start(
    workspace: Arc<Workspace>,
    events: Sender<Event>,
) -> Result<Sender<Job>, Error> {
    let (sender, jobs) = mpsc::channel();
    let work = move || {
        let mut models = FxHashMap::default();
        for outcome in jobs.iter().filter_map(|job| run(job, &workspace, &mut models)) {
            _ = events.send(Event::Finished(outcome));
        }
    };
    let threads = Threads::new()?;
    let started = std::thread::Builder::new().spawn(move || threads.run(work));
    started.map(|_| sender).map_err(|error| Error::Threads(error.to_string()))
}

fn run(job: Job, workspace: &Workspace, models: &mut FxHashMap<UnitId, Model>) -> Option<Outcome> {
    match job {
        Job::Check { unit, subject, epoch, editor } => {
            // The old model goes first, or the two would take twice the memory.
            models.remove(&unit);
            let (report, model) = diagnostics::check(workspace, &subject, epoch, &editor);
            models.extend(model.map(|it| (unit, it)));
            Some(Outcome::Checked(unit, report.into()))
        }
        Job::Ask { question, units, editor } => {
            let models: Vec<_> = units.iter().filter_map(|it| models.get(it)).collect();
            let answer = question.answer(&Context { workspace, editor: &editor, models: &models });
            Some(Outcome::Answered { question, units, answer })
        }
        Job::Forget(unit) => {
            models.remove(&unit);
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::path::{Path, PathBuf};

    use fixturecheck_engine::project::{
        Entry, FileSystem, Invocation, Kind, Member, Memory, Options,
    };
    use serde_json::Value;

    use super::*;
    use crate::protocol::Abilities;

    /// Panics when a saved Python file is read.
    struct Mined(Memory);

    impl FileSystem for Mined {
        fn read(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
            assert!(!path.ends_with("test_a.py"), "planted");
            self.0.read(path, limit)
        }

        fn list(&self, directory: &Path) -> io::Result<Vec<Entry>> {
            self.0.list(directory)
        }

        fn kind(&self, path: &Path) -> Option<Kind> {
            self.0.kind(path)
        }

        fn resolve_links(&self, path: &Path) -> Option<PathBuf> {
            self.0.resolve_links(path)
        }
    }

    #[test]
    fn an_internal_error_is_a_problem_until_the_file_changes() {
        let file = Path::new("/p/test_a.py");
        let workspace = Arc::new(Workspace::new(Arc::new(Mined(Memory::of([(file, "")])))));
        let (sender, events) = mpsc::channel();
        let jobs = start(workspace.clone(), sender).unwrap();
        let check = || {
            let invocation = Invocation { cwd: "/p".into(), arguments: Vec::new(), python: None };
            let subject =
                Subject { member: Member::whole(&invocation, &Options::default()), focus: None };
            let editor =
                Editor { abilities: Abilities::of(&Value::Null), open: FxHashMap::default() };
            jobs.send(Job::Check { unit: UnitId(0), subject: subject.into(), epoch: 0, editor })
                .unwrap();
            let Ok(Event::Finished(Outcome::Checked(_, report))) = events.recv() else {
                panic!("no report")
            };
            report
        };

        let failed = check();
        assert!(matches!(&failed.problem, Some(Error::Internal(it)) if it.contains("planted")));
        assert!(failed.basis.is_current(0));
        workspace.notice_change(file);
        workspace.set_text(file, "def test_a(missing): ...");
        assert!(!failed.basis.is_current(0));
        assert_eq!(check().diagnostics(&Default::default())[file].len(), 1);
    }
}

//! Keeping the projects' checks up to date, and publishing what they find.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fixturecheck_engine::Error;
use lsp_types::{
    CodeLensRefreshRequest, InlayHintRefreshRequest, MessageType, PublishDiagnosticsNotification,
    PublishDiagnosticsParams, Uri,
};

use super::Session;
use crate::background::{Job, UnitId};
use crate::features::diagnostics::{Report, is_python};
use crate::protocol::uri;

/// How long the typing must rest before a whole project is checked, if nothing waits for that.
const REST: Duration = Duration::from_millis(150);

/// When to look at the disk again. The pauses grow with the time that a look takes.
pub(super) struct Sweeps {
    ended: Instant,
    took: Duration,
    is_hastened: bool,
}

impl Sweeps {
    pub(super) const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
    const LONGEST_PAUSE: Duration = Duration::from_secs(5);

    pub(super) fn new() -> Self {
        Self { ended: Instant::now(), took: Duration::ZERO, is_hastened: false }
    }

    pub(super) fn hasten(&mut self) {
        self.is_hastened = true;
    }

    /// An answer should not lag behind the disk, nor a burst of them be slowed by much.
    pub(super) fn hasten_if_cheap(&mut self) {
        self.is_hastened |=
            self.took < Duration::from_millis(1) || self.ended.elapsed() > self.took * 20;
    }
}

impl Session {
    pub(super) fn next_sweep(&self) -> Instant {
        let Sweeps { ended, took, is_hastened } = self.sweeps;
        match is_hastened {
            true => ended,
            // A disk that never rests would otherwise outdate every check before its end.
            false if self.is_background_busy || !self.pending.is_empty() => {
                Instant::now() + Sweeps::LONGEST_PAUSE
            }
            false => ended + (took * 100).clamp(Sweeps::SHORTEST_PAUSE, Sweeps::LONGEST_PAUSE),
        }
    }

    pub(super) fn sweep_if_due(&mut self) {
        let start = Instant::now();
        if start < self.next_sweep() {
            return;
        }
        let changes = self.disk.sweep();
        self.sweeps = Sweeps { took: start.elapsed(), ..Sweeps::new() };
        changes.files.iter().for_each(|it| self.workspace.notice_change(it));
        if changes.has_new_layout || changes.files.iter().any(|it| !self.documents.contains_key(it))
        {
            self.outdate_all();
        }
    }

    pub(super) fn outdate_all(&mut self) {
        self.units.epoch += 1;
        self.folders.forget();
        self.is_arranged = false;
    }

    /// Gives a unit to each project of the folders, and to each file at hand that they leave out.
    pub(super) fn arrange(&mut self) {
        if std::mem::replace(&mut self.is_arranged, true) {
            return;
        }
        let asked = self.pending.iter().filter_map(|it| it.question.path.as_ref());
        let home = |path: &PathBuf| {
            Some((path.clone(), self.folders.home(&self.workspace, path)?.clone()))
        };
        self.homes = self.documents.keys().chain(asked).filter_map(home).collect();
        // The projects of open files come first, and so are checked first.
        let mut subjects: Vec<_> = self.homes.values().map(|it| it.subject.clone()).collect();
        subjects.extend_from_slice(self.folders.members(&self.workspace));
        for gone in self.units.arrange(subjects) {
            self.send(Job::Forget(gone.id));
            gone.shown.keys().for_each(|path| self.publish(path, false));
        }
        let strays = self.homes.iter().filter(|(_, it)| it.is_stray);
        for path in strays.map(|(path, _)| path.display().to_string()).collect::<Vec<_>>() {
            let message = format!(
                "{path} is outside any project, so it is checked on its own: no workspace folder holds it, and no pytest config stands above it"
            );
            self.tell_once(MessageType::Info, message);
        }
    }

    /// Starts the next check of a whole project, or says when it will be due.
    pub(super) fn start_check(&mut self) -> Option<Instant> {
        if self.is_background_busy {
            return None;
        }
        let asked = self.pending.iter().flat_map(|it| self.units_for(&it.question));
        let asked = asked.filter_map(|it| self.units.get(it));
        let unit = asked.chain(&self.units.all).find(|it| !self.units.is_current(it))?;
        let is_for_tests = |path: &Path| {
            path.ends_with("conftest.py")
                || self.homes.get(path).is_some_and(|it| it.is_test_module)
        };
        let is_awaited = !self.pending.is_empty()
            || self.documents.iter().any(|(path, it)| !it.is_diagnosed && is_for_tests(path));
        let due = self.last_edit + REST;
        if !is_awaited && unit.report.is_some() && Instant::now() < due {
            return Some(due);
        }
        let (subject, epoch) = (unit.subject.clone().into(), self.units.epoch);
        self.send(Job::Check { unit: unit.id, subject, epoch, editor: self.editor() });
        None
    }

    pub(super) fn take_report(&mut self, id: UnitId, report: Report) {
        let is_current = report.basis.is_current(self.units.epoch);
        let Some(unit) = self.units.get_mut(id).filter(|_| is_current) else { return };
        let words = |report: &Report| report.problem.as_ref().map(Error::to_string);
        let is_in_comment =
            matches!(&report.problem, Some(Error::Config { path, .. }) if is_python(path));
        let news =
            words(&report).filter(|it| unit.report.as_ref().and_then(words).as_ref() != Some(it));
        let lacks_environment = report.lacks_environment;

        let shown = report.diagnostics(&unit.shown);
        let before = std::mem::replace(&mut unit.shown, shown);
        let paths: Vec<_> = before.into_keys().chain(unit.shown.keys().cloned()).collect();
        let subject = unit.subject.clone();
        unit.report = Some(report);

        if let Some(problem) = news.filter(|_| !is_in_comment) {
            self.client.show(MessageType::Error, &problem);
        }
        if lacks_environment {
            let message = "found no Python environment with pytest, so plugins' fixtures are unknown; name one with the `python` setting";
            self.tell_once(MessageType::Warning, message.into());
        }
        // An edited file comes last, so that its diagnostics mark the end of what the edit caused.
        let is_own =
            |path: &PathBuf| self.homes.get(path).is_some_and(|it| it.subject.is_same_as(&subject));
        let edited = self.documents.iter().filter(|(path, it)| !it.is_diagnosed && is_own(path));
        let edited: Vec<_> = edited.map(|(path, _)| path.clone()).collect();
        paths.iter().filter(|it| !edited.contains(it)).for_each(|it| self.publish(it, false));
        edited.iter().for_each(|it| self.publish(it, true));
        if self.abilities.refreshes_lenses {
            self.client.prompt::<CodeLensRefreshRequest>();
        }
        if self.abilities.refreshes_hints {
            self.client.prompt::<InlayHintRefreshRequest>();
        }
    }

    /// For the files whose opening or edit has outdated no check that concerns them.
    pub(super) fn publish_for_unaffected(&mut self) {
        let is_settled = |path: &Path| match self.homes.get(path) {
            Some(home) => self.units.of(&home.subject).is_some_and(|it| self.units.is_current(it)),
            None => self.units.all.iter().all(|it| self.units.is_current(it)),
        };
        let due = self.documents.iter().filter(|(path, it)| !it.is_diagnosed && is_settled(path));
        let due: Vec<_> = due.map(|(path, _)| path.clone()).collect();
        due.iter().for_each(|it| self.publish(it, true));
    }

    /// Sends a file's diagnostics if they have changed, or if they are the first of its version.
    pub(super) fn publish(&mut self, path: &Path, is_first: bool) {
        let diagnostics = self.units.diagnostics(path);
        if !is_first && self.published.get(path).unwrap_or(&Vec::new()) == &diagnostics {
            return;
        }
        let mut document = self.documents.get_mut(path);
        document.iter_mut().for_each(|it| it.is_diagnosed |= is_first);
        let version = document.as_ref().map(|it| it.version);
        let Some(uri) = document.map(|it| it.uri.clone()).or_else(|| uri::from_path(path)) else {
            return;
        };
        match diagnostics.is_empty() {
            true => self.published.remove(path),
            false => self.published.insert(path.into(), diagnostics.clone()),
        };
        self.client.notify::<PublishDiagnosticsNotification>(PublishDiagnosticsParams {
            uri,
            version,
            diagnostics,
        });
    }

    pub(super) fn withdraw(&mut self, path: &Path, uri: Uri) {
        if self.published.remove(path).is_some() {
            let params = PublishDiagnosticsParams { uri, version: None, diagnostics: Vec::new() };
            self.client.notify::<PublishDiagnosticsNotification>(params);
        }
    }
}

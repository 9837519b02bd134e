//! Checking an edited test module on its own, ahead of its project.
//!
//! That is many times quicker, but a module may depend on others, or they on it. So the result is
//! shown only while the module sees the same fixtures either way, and the two checks last agreed.

use std::path::{Path, PathBuf};

use lsp_types::Diagnostic;

use super::Session;
use super::units::Unit;
use crate::features::diagnostics::{self, Report};

#[derive(Default)]
pub(super) struct Alone {
    /// With the version that was checked.
    last: Option<(i32, Report)>,
    /// The version, and the project's diagnostics for it, when the two checks were last compared.
    compared: Option<(i32, Vec<Diagnostic>)>,
    has_disagreed: bool,
}

impl Session {
    /// Gives one edited module its diagnostics, if one can have them early.
    pub(super) fn diagnose_early(&mut self) -> bool {
        let is_due = |path: &PathBuf| {
            let document = &self.documents[path];
            let is_tried = document.alone.last.as_ref().is_some_and(|it| it.0 == document.version);
            let is_waiting = self.collector_of(path).is_some_and(|it| !self.units.is_current(it));
            !document.is_diagnosed && !document.alone.has_disagreed && !is_tried && is_waiting
        };
        let Some(path) = self.documents.keys().find(|it| is_due(it)).cloned() else { return false };
        let found = self.check_alone(&path);
        // Diagnostics for text that has been edited since would stand in the wrong places.
        if let (Some(found), false) = (found, self.inbox.will_change(&self.documents[&path].uri))
            && let Some(id) = self.collector_of(&path).map(|it| it.id)
            && let Some(unit) = self.units.get_mut(id)
        {
            unit.shown.insert(path.clone(), found);
            self.publish(&path, true);
        }
        true
    }

    /// Compares the two checks for one module whose project has been checked since.
    pub(super) fn compare_checks(&mut self) -> bool {
        let is_due = |path: &PathBuf| {
            let unit = self.collector_of(path).filter(|it| self.units.is_current(it))?;
            let document = &self.documents[path];
            let state = (document.version, unit.shown.get(path).cloned().unwrap_or_default());
            (document.alone.compared.as_ref() != Some(&state)).then(|| (path.clone(), state))
        };
        let Some((path, (version, whole))) = self.documents.keys().find_map(is_due) else {
            return false;
        };
        // To open a sound module is no reason to check it again.
        let is_moot = whole.is_empty() && self.documents[&path].alone.last.is_none();
        let has_disagreed = !is_moot && self.check_alone(&path).as_ref() != Some(&whole);
        if let Some(alone) = self.documents.get_mut(&path).map(|it| &mut it.alone) {
            (alone.compared, alone.has_disagreed) = (Some((version, whole)), has_disagreed);
        }
        true
    }

    /// The whole project whose last check collected the module.
    fn collector_of(&self, path: &Path) -> Option<&Unit> {
        let unit = self.units.of(&self.homes.get(path)?.subject)?;
        let report = unit.report.as_ref()?;
        (unit.subject.focus.is_none()
            && report.problem.is_none()
            && report.surroundings.contains_key(path))
        .then_some(unit)
    }

    /// `None` if the result cannot stand for the project's.
    fn check_alone(&mut self, path: &Path) -> Option<Vec<Diagnostic>> {
        let (epoch, document) = (self.units.epoch, self.documents.get(path)?);
        let is_current =
            |it: &(i32, Report)| it.0 == document.version && it.1.basis.is_current(epoch);
        if !document.alone.last.as_ref().is_some_and(is_current) {
            let subject = self.collector_of(path)?.subject.focused_on(path);
            let (report, _) = diagnostics::check(&self.workspace, &subject, epoch, &self.editor());
            let document = self.documents.get_mut(path)?;
            document.alone.last = Some((document.version, report));
        }
        let (unit, (_, alone)) =
            (self.collector_of(path)?, self.documents.get(path)?.alone.last.as_ref()?);
        let sees_the_same =
            alone.surroundings.get(path) == unit.report.as_ref()?.surroundings.get(path);
        (alone.problem.is_none() && sees_the_same)
            .then(|| alone.diagnostics(&unit.shown).remove(path).unwrap_or_default())
    }
}

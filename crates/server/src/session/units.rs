//! What the session knows of each model that the background keeps.

use std::path::Path;

use lsp_types::Diagnostic;

use crate::background::UnitId;
use crate::features::diagnostics::{ByFile, Report, is_same};
use crate::model::Subject;

pub(super) struct Unit {
    pub(super) id: UnitId,
    pub(super) subject: Subject,
    /// The last that was current when it came.
    pub(super) report: Option<Report>,
    pub(super) shown: ByFile,
}

#[derive(Default)]
pub(super) struct Units {
    pub(super) all: Vec<Unit>,
    /// See [`crate::model::Basis::epoch`].
    pub(super) epoch: u64,
    made: u64,
}

impl Units {
    /// Makes them those of `subjects`, and returns the ones that go.
    pub(super) fn arrange(&mut self, subjects: Vec<Subject>) -> Vec<Unit> {
        let mut old = std::mem::take(&mut self.all);
        for subject in subjects {
            if self.of(&subject).is_some() {
                continue;
            }
            self.all.push(match old.iter().position(|it| it.subject.is_same_as(&subject)) {
                Some(at) => Unit { subject, ..old.swap_remove(at) },
                None => {
                    self.made += 1;
                    Unit { id: UnitId(self.made), subject, report: None, shown: ByFile::new() }
                }
            });
        }
        old
    }

    pub(super) fn of(&self, subject: &Subject) -> Option<&Unit> {
        self.all.iter().find(|it| it.subject.is_same_as(subject))
    }

    pub(super) fn get(&self, id: UnitId) -> Option<&Unit> {
        self.all.iter().find(|it| it.id == id)
    }

    pub(super) fn get_mut(&mut self, id: UnitId) -> Option<&mut Unit> {
        self.all.iter_mut().find(|it| it.id == id)
    }

    pub(super) fn is_current(&self, unit: &Unit) -> bool {
        unit.report.as_ref().is_some_and(|it| it.basis.is_current(self.epoch))
    }

    /// Where projects nest, the outer one has no say in the inner one's files.
    pub(super) fn diagnostics(&self, path: &Path) -> Vec<Diagnostic> {
        let is_overruled = |unit: &Unit| {
            let outer = &unit.subject.member.directory;
            self.all.iter().map(|it| &it.subject).any(|Subject { member, focus }| {
                let holds = focus.as_ref().map_or_else(|| member.holds(path), |it| it == path);
                holds && member.directory != *outer && member.directory.starts_with(outer)
            })
        };
        let mut all = Vec::<Diagnostic>::new();
        for unit in self.all.iter().filter(|it| it.shown.contains_key(path) && !is_overruled(it)) {
            let mut new = unit.shown[path].clone();
            new.retain(|it| !all.iter().any(|other| is_same(it, other)));
            all.extend(new);
        }
        all.sort_by_key(|it| it.range.start);
        all
    }
}

//! How wide fixtures are shared between tests: more often than it seems, or less.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Closure, ExposureId, Link, NodeId, NodeKind, Runs, Scope, Suite, TestId};
use crate::facts::references::import_of;
use crate::project::Place;
use crate::project::files::parent;

/// A second instance of a fixture, which exists only because of an import.
pub(crate) struct SecondInstance {
    pub(crate) exposure: ExposureId,
    pub(crate) import: Place,
    /// The definition or import that the first instance comes from.
    pub(crate) first: Place,
    pub(crate) tests: Vec<TestId>,
}

/// A cached value that was built on another definition than some tests see.
pub(crate) struct StaleValue {
    pub(crate) wide: ExposureId,
    pub(crate) built_on: ExposureId,
    pub(crate) wanted: ExposureId,
    pub(crate) first_test: TestId,
    pub(crate) tests: Vec<TestId>,
}

/// A closure, and the position of a link in it.
type Usage<'a> = (&'a Closure, usize);

impl Suite<'_> {
    pub(crate) fn copies(&self) -> Vec<SecondInstance> {
        let mut groups = IndexMap::<_, Vec<(ExposureId, Vec<Usage>)>, FxBuildHasher>::default();
        for (id, usages) in self.usages(|link| link.scope.narrowest >= Scope::Package) {
            let (exposure, definition) = (&self[id], self.definition(id));
            let holder = self.source(self[exposure.node].place);
            let package = (definition.scope.narrowest == Scope::Package)
                .then(|| parent(&holder.path).to_owned());
            if definition.conduct().is_some_and(|it| it.does_work)
                && !matches!(self[exposure.node].kind, NodeKind::Class(_))
            {
                let group = groups.entry((exposure.definition, exposure.name, package));
                group.or_default().push((id, usages));
            }
        }
        let mut copies = Vec::new();
        for mut group in groups.into_values().filter(|it| it.len() > 1) {
            group.sort_by_cached_key(|(id, _)| {
                let node = &self[self[*id].node];
                let is_home = node.place.file == self.definition(*id).place.file;
                (node.kind != NodeKind::Session, !is_home, node.kind == NodeKind::Module, *id)
            });
            let ingredients = |(closure, link): Usage| -> FxHashSet<_> {
                let needed = closure.links.iter().zip(closure.dependencies(link));
                needed.filter(|(_, it)| *it).map(|(it, _)| self[it.exposure].definition).collect()
            };
            let (first, usual) = (group[0].0, ingredients(group[0].1[0]));
            let first = self.import_of(first).unwrap_or(self.definition(first).place);
            for (exposure, usages) in group.drain(1..).filter(|(_, it)| ingredients(it[0]) == usual)
            {
                let tests = usages.iter().flat_map(|(it, _)| self.running(it)).collect();
                let copy = |import| SecondInstance { exposure, import, first, tests };
                copies.extend(self.import_of(exposure).map(copy));
            }
        }
        copies
    }

    /// The import that brings a fixture into one of the project's modules.
    fn import_of(&self, id: ExposureId) -> Option<Place> {
        let (node, definition) = (&self[self[id].node], self.definition(id));
        let (source, home) = (self.source(node.place), self.source(definition.place));
        (node.kind != NodeKind::Session && source.id != home.id).then_some(())?;
        let names = [self[id].name.as_str(), definition.code.as_ref()?.name.as_str()];
        Some(source.at(import_of(source.text(), names, home.path.file_stem()?.to_str()?)?))
    }

    pub(crate) fn stale_values(&self) -> Vec<StaleValue> {
        let mut stale = Vec::new();
        let is_cached =
            |link: &Link| link.scope.narrowest >= Scope::Module && !link.needs.is_empty();
        for (wide, mut usages) in self.usages(is_cached) {
            let needs = |(closure, link): &Usage| -> Vec<_> {
                closure.links[*link]
                    .needs
                    .iter()
                    .map(|it| closure.links[it.link].exposure)
                    .collect()
            };
            let usual = needs(&usages[0]);
            // A change of parameter tears it down, and so may hide the fault.
            let has_parameter = |(closure, link): &Usage| {
                let mut needed = closure.links.iter().zip(closure.dependencies(*link));
                needed.any(|(it, is_needed)| is_needed && it.has_param != Some(false))
            };
            if usages.iter().all(|it| needs(it) == usual) || usages.iter().any(has_parameter) {
                continue;
            }
            usages.retain(|(closure, _)| closure.faults.is_empty());
            let tests = usages.iter().flat_map(|it| self.running(it.0).map(move |test| (test, it)));
            let mut tests: Vec<_> = tests.collect();
            tests.sort_by_key(|(test, _)| *test);
            let mut instances = FxHashMap::<Option<NodeId>, (TestId, Vec<_>)>::default();
            for (test, usage) in tests {
                let module =
                    self.lineage(self[test].node).find(|it| self[*it].kind == NodeKind::Module);
                let lifetime =
                    module.filter(|_| self.definition(wide).scope.narrowest == Scope::Module);
                let (first_test, built_on) =
                    &*instances.entry(lifetime).or_insert_with(|| (test, needs(usage)));
                for wanted in needs(usage) {
                    let is_rival = |it: &&ExposureId| {
                        self[**it].name == self[wanted].name
                            && self.definition(**it).place != self.definition(wanted).place
                    };
                    stale.extend(built_on.iter().find(is_rival).map(|&built_on| StaleValue {
                        wide,
                        built_on,
                        wanted,
                        first_test: *first_test,
                        tests: vec![test],
                    }));
                }
            }
        }
        stale
    }

    /// Where each fixture of some kind is surely set up, for a test that is not skipped.
    fn usages(
        &self,
        is_wanted: impl Fn(&Link) -> bool,
    ) -> IndexMap<ExposureId, Vec<Usage<'_>>, FxBuildHasher> {
        let mut usages = IndexMap::<_, Vec<_>, _>::default();
        for closure in self.closures().filter(|it| self.running(it).next().is_some()) {
            for (index, link) in closure.links.iter().enumerate() {
                if link.is_certain && is_wanted(link) {
                    usages.entry(link.exposure).or_default().push((closure, index));
                }
            }
        }
        usages
    }

    fn running<'a>(&'a self, closure: &'a Closure) -> impl Iterator<Item = TestId> {
        closure.tests.iter().copied().filter(|it| !matches!(self[*it].runs, Runs::No(_)))
    }
}

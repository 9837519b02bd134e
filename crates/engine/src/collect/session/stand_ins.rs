//! The plugins whose source is not at hand: pytest's own, and those of the catalogue.

use std::sync::Arc;

use super::Loader;
use crate::collect::origin::Origin;
use crate::models::plugins;
use crate::project::catalogue::{self, Plugin, Release};
use crate::project::{EntryPoint, Source};
use crate::suite::Suite;

/// Where a plugin that pytest finds by itself comes from.
#[derive(Clone)]
pub(super) enum Offer {
    Source(EntryPoint),
    Catalogue(&'static Release, &'static Plugin),
}

impl Offer {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::Source(entry) => &entry.name,
            Self::Catalogue(_, plugin) => plugin.entry_point.unwrap_or_default(),
        }
    }
}

impl Loader<'_, '_> {
    /// What is installed; or, with no environment, what installing the project would bring.
    pub(super) fn offers(&self) -> Vec<Offer> {
        let project = self.python.project;
        let mut offers: Vec<_> =
            project.environment.entry_points.iter().cloned().map(Offer::Source).collect();
        if !project.has_environment() {
            let own = self.registry.published.plugins.iter().cloned().map(Offer::Source);
            let declared = catalogue::wanted(project).releases.into_iter().flat_map(|release| {
                let loaded = release.plugins.iter().filter(|it| it.entry_point.is_some());
                loaded.map(move |plugin| Offer::Catalogue(release, plugin))
            });
            for offer in own.chain(declared) {
                if offers.iter().all(|it| it.name() != offer.name()) {
                    offers.push(offer);
                }
            }
        }
        offers
    }

    /// With no environment, a project that names a plugin has declared it.
    pub(super) fn catalogued(
        &self,
        is_meant: impl Fn(&Plugin) -> bool,
    ) -> Option<(&'static Release, &'static Plugin)> {
        let project = self.python.project;
        (!project.has_environment()).then_some(())?;
        let package = catalogue::releases().find(|it| it.plugins.iter().any(&is_meant))?.package;
        let release = catalogue::release(package, project.environment.version_of(package))?;
        Some((release, release.plugins.iter().find(|it| is_meant(it))?))
    }

    pub(super) fn register_catalogued(
        &mut self,
        release: &Release,
        plugin: &Plugin,
        origin: &Origin,
    ) {
        let project = self.python.project;
        let title = if release.plugins.len() == 1 { release.package } else { plugin.module };
        if !plugin.fixtures.is_empty() {
            self.register_stub(
                catalogue::stub(project, title, plugin.fixtures.iter().copied()),
                origin,
            );
        }
        for directory in self.registry.plugins.note(plugin.module, project) {
            self.python.add_import_root(&directory);
        }
        if plugin.runs_async && !plugins::has_modelled_hooks(plugin.module) {
            let hook = project.sources.embed("<a hook>".as_ref(), "# It runs async fixtures.");
            self.registry.plugins.note_setup_hook(&hook);
        }
    }

    /// Whether the pytest to follow is not the one whose source is installed.
    pub(super) fn lacks_pytests_source(&self) -> bool {
        let project = self.python.project;
        project.environment.installed_pytest != Some(project.pytest().version)
    }

    /// `plugins` are pytest's own, and `title` names the stub.
    pub(super) fn register_builtin_stub(&mut self, title: &str, plugins: &[&str], origin: &Origin) {
        let project = self.python.project;
        let is_on = |plugin: &str| !self.registry.blocks(plugin);
        let fixtures = catalogue::pytest::fixtures(project.pytest().version, plugins, is_on);
        self.register_stub(catalogue::stub(project, title, fixtures), origin);
    }

    fn register_stub(&mut self, source: Arc<Source>, origin: &Origin) {
        if self.registry.files.insert(source.id) {
            let module = self.python.import_file(source);
            let origin =
                Origin { is_published: true, is_certain: origin.is_certain, ..Origin::of(&module) };
            self.exposer().expose(Suite::SESSION, module.scope.entries(), None, &origin);
        }
    }
}

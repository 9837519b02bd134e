//! Plugins: pytest's own, those that are installed, and those that the project names.

mod hooks;
mod stand_ins;
mod uninstalled;

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::stand_ins::Offer;
use super::fixtures::{Exposer, Fixtures};
use super::origin::Origin;
use super::prefetch::{prefetch_plugin, prefetch_tests};
use super::tree::Tree;
use crate::interpreter::{Interpreter, Module, Opening, Rest, Value};
use crate::models::plugins::{self, Active};
use crate::models::pytest::builtin;
use crate::names::name;
use crate::project::packaging::Published;
use crate::project::{Behaviour, EntryPoint, FileId, Place, Source, catalogue};
use crate::suite::{NodeId, NodeKind, Reason, Request, Suite, Via};

#[derive(Default)]
pub(super) struct Registry {
    /// The names of the plugins that are loaded or blocked.
    taken: FxHashSet<String>,
    blocked: FxHashSet<String>,
    files: FxHashSet<FileId>,
    hooks_run: FxHashSet<Place>,
    published: Published,
    offers: Vec<Offer>,
    plugins: Active,
    /// The node whose fixtures the tests of each directory see.
    directories: FxHashMap<PathBuf, NodeId>,
}

impl Registry {
    pub(super) fn plugins(&self) -> &Active {
        &self.plugins
    }

    pub(super) fn published(&self) -> &Published {
        &self.published
    }

    pub(super) fn blocks(&self, plugin: &str) -> bool {
        self.blocked.contains(plugin)
    }

    pub(super) fn count(&self) -> usize {
        self.taken.len()
    }

    pub(super) fn has(&self, file: FileId) -> bool {
        self.files.contains(&file)
    }
}

/// The step that loads plugins and conftests.
pub(super) struct Loader<'a, 'p> {
    pub(super) python: &'a mut Interpreter<'p>,
    pub(super) tree: &'a mut Tree<'p>,
    pub(super) fixtures: &'a mut Fixtures,
    pub(super) registry: &'a mut Registry,
}

impl<'p> Loader<'_, 'p> {
    pub(super) fn exposer(&mut self) -> Exposer<'_, 'p> {
        Exposer { python: self.python, tree: self.tree, fixtures: self.fixtures }
    }

    pub(super) fn load_plugins(&mut self) {
        let project = self.python.project;
        self.registry.published = Published::read(&project.files, project.rootdir());
        let config = project.config.path.as_ref().map(|path| project.sources.open(path));
        let config = config.unwrap_or_else(|| self.python.current_module().source.clone());
        for used in &project.collection.usefixtures {
            let request =
                Request::new(name(used), config.place_of("usefixtures", used), Via::Usefixtures);

            self.tree.node(Suite::SESSION).autouse.push(request);
        }
        let declared = project
            .config
            .lines("markers")
            .into_iter()
            .filter_map(|line| line.split([':', '(']).next());
        self.tree.suite.registered_marks.extend(declared.map(|it| name(it.trim())));

        let mut named: Vec<&str> = Vec::new();
        for argument in project.addopts.all(&["-p"]) {
            let plugin = argument.strip_prefix("no:").unwrap_or(argument);
            for spelling in [plugin.to_owned(), format!("pytest_{plugin}")] {
                if plugin == argument {
                    self.registry.taken.remove(&spelling)
                } else {
                    self.registry.taken.insert(spelling)
                };
            }
            named.extend((plugin == argument).then_some(plugin));
        }
        self.registry.blocked = self.registry.taken.clone();
        if !project.has_environment() && !self.registry.published.plugins.is_empty() {
            self.add_own_import_roots(&self.registry.published.root.clone());
        }
        self.registry.offers = self.offers();
        let offers =
            if project.autoloads_plugins() { self.registry.offers.clone() } else { Vec::new() };
        let origin = Origin {
            base: Path::new("").into(),
            place: config.place_of("addopts", "addopts"),
            is_certain: true,
            is_published: false,
        };
        let own = self.builtin_sources(&origin);
        for offer in offers.iter().filter(|it| !self.registry.taken.contains(it.name())) {
            if let Offer::Source(entry) = offer {
                self.python
                    .find_source(&entry.module, &origin.base)
                    .iter()
                    .for_each(|it| prefetch_plugin(self.python.project, it));
            }
        }

        project.targets.iter().for_each(|target| prefetch_tests(project, &target.path));

        if self.lacks_pytests_source() {
            self.register_builtin_stub(catalogue::pytest::STUB, &builtin::WITH_FIXTURES, &origin);
        }
        self.tree.suite.uninstalled = self.uninstalled_plugin();
        own.into_iter().for_each(|source| self.register_builtin(source));
        for plugin in named.into_iter().chain(offers.iter().map(Offer::name)) {
            self.load_entry_point(plugin, &origin);
        }
        project.host.text("PYTEST_PLUGINS").split(',').for_each(|it| self.load_named(it, &origin));
    }

    /// The node whose fixtures a directory's tests see, with its conftests loaded.
    pub(super) fn directory(&mut self, path: &Path) -> NodeId {
        if let Some(node) = self.registry.directories.get(path) {
            return *node;
        }
        let project = self.python.project;
        let mut node = path.parent().map_or(Suite::SESSION, |outer| self.directory(outer));
        if project.collection.loads_conftest_in(path)
            && project.files.list(path).has_file("conftest.py")
        {
            let module = self.python.import_file(project.sources.open(&path.join("conftest.py")));
            node = self.tree.add_node(NodeKind::Directory, node, module.start());
            self.tree.holder(node).conftest = Some(module.clone());
            self.add_plugin(node, &module, &Origin::of(&module));
        }
        self.registry.directories.insert(path.into(), node);
        node
    }

    /// The files of pytest's own plugins that define fixtures.
    fn builtin_sources(&mut self, origin: &Origin) -> Vec<Arc<Source>> {
        if self.lacks_pytests_source() {
            return Vec::new();
        }
        let enabled =
            builtin::WITH_FIXTURES.iter().filter(|plugin| !self.registry.taken.contains(**plugin));
        let modules: Vec<_> = enabled.map(|plugin| format!("_pytest.{plugin}")).collect();
        let sources: Vec<_> =
            modules.iter().filter_map(|it| self.python.find_source(it, &origin.base)).collect();
        sources.iter().for_each(|it| prefetch_plugin(self.python.project, it));
        sources
    }

    fn register_builtin(&mut self, source: Arc<Source>) {
        let module = self.python.import_file(source);
        let origin = Origin { is_published: true, ..Origin::of(&module) };
        // What these modules import from each other is never a fixture.
        let mut entries = module.scope.entries();
        entries.retain(|(_, value)| matches!(value, Value::Fixture(..)));
        self.registry.files.insert(module.source.id);
        self.exposer().expose(Suite::SESSION, entries, None, &origin);
        if module.name == "_pytest.legacypath" && !self.registry.taken.contains("tmpdir") {
            self.register_legacy("LegacyTmpdirPlugin", &origin);
        } else if module.name == "_pytest.pytester" && !self.registry.taken.contains("legacypath") {
            self.register_legacy("LegacyTestdirPlugin", &origin);
        }
    }

    fn register_legacy(&mut self, class: &str, origin: &Origin) {
        if let Some(source) = self.python.find_source("_pytest.legacypath", &origin.base)
            && let Some(class) = self.python.import_file(source).get(class)
        {
            self.register_object(class, origin);
        }
    }

    /// `-p` takes the name of an entry point, or else of a module.
    fn load_entry_point(&mut self, plugin: &str, origin: &Origin) {
        let offered = self.registry.offers.iter().find(|it| it.name() == plugin).cloned();
        let Some(offer) = offered else { return self.load_module(plugin, origin) };
        if !self.registry.taken.insert(plugin.into()) {
            return;
        }
        match offer {
            Offer::Source(entry) => self.register_entry_point(&entry, origin),
            Offer::Catalogue(release, plugin) => self.register_catalogued(release, plugin, origin),
        }
    }

    /// A name in `pytest_plugins` or `PYTEST_PLUGINS`.
    fn load_named(&mut self, plugin: &str, origin: &Origin) {
        match self.python.project.pytest_has(Behaviour::PluginsNameEntryPoints) {
            true => self.load_entry_point(plugin, origin),
            false => self.load_module(plugin, origin),
        }
    }

    fn register_entry_point(&mut self, entry: &EntryPoint, origin: &Origin) {
        let origin = Origin { is_published: true, ..origin.clone() };
        match (self.python.find_source(&entry.module, &origin.base), &entry.attribute) {
            (None, _) => self.miss_plugin(origin.place),
            (Some(source), None) => self.register_file(source, &origin),
            (Some(source), Some(attribute)) => {
                let module = Value::Module(self.python.import_file(source));
                let plugin = attribute
                    .split('.')
                    .fold(module, |owner, part| self.python.attribute(owner, name(part)));
                self.register_object(plugin, &origin);
            }
        }
    }

    fn load_module(&mut self, plugin: &str, origin: &Origin) {
        if plugin.is_empty() || !self.registry.taken.insert(plugin.into()) {
            return;
        }
        let is_builtin = builtin::is_plugin(plugin.trim_start_matches("_pytest."));
        let dotted = if is_builtin {
            format!("_pytest.{}", plugin.trim_start_matches("_pytest."))
        } else {
            plugin.into()
        };
        match self.python.find_source(&dotted, &origin.base) {
            _ if dotted == "_pytest.pytester" && self.lacks_pytests_source() => {
                self.register_builtin_stub(catalogue::pytest::PYTESTER_STUB, &["pytester"], origin);
            }
            Some(source) if dotted == "_pytest.pytester" => self.register_builtin(source),
            _ if is_builtin => {}
            Some(source) => self.register_file(source, origin),
            None => match self.catalogued(|it| it.is_called(plugin)) {
                Some((release, plugin)) => self.register_catalogued(release, plugin, origin),
                None => self.miss_plugin(origin.place),
            },
        }
    }

    fn miss_plugin(&mut self, place: Place) {
        self.tree.node(Suite::SESSION).openings.push(Opening::any(Reason::UnresolvedPlugin, place));
    }

    fn register_file(&mut self, source: Arc<Source>, origin: &Origin) {
        if !self.registry.files.insert(source.id) {
            return;
        }
        let module = self.python.import_file(source);
        let is_published = origin.is_published || self.registry.published.includes(&module.name);
        let origin = Origin { is_certain: origin.is_certain, is_published, ..Origin::of(&module) };
        for directory in self.registry.plugins.note(&module.name, self.python.project) {
            self.python.add_import_root(&directory);
        }
        self.add_plugin(Suite::SESSION, &module, &origin);
    }

    /// Takes in a plugin module or conftest: its fixtures, its hooks and the plugins that it names.
    pub(super) fn add_plugin(&mut self, node: NodeId, module: &Rc<Module>, origin: &Origin) {
        self.exposer().expose_module(node, module, origin);
        if !plugins::has_modelled_hooks(&module.name) {
            self.add_hooks(node, &Value::Module(module.clone()), module.scope.entries(), origin);
        }
        self.load_named_plugins(module, origin);
    }

    pub(super) fn load_named_plugins(&mut self, module: &Module, origin: &Origin) {
        let Some(listed) = module.get("pytest_plugins") else { return };
        let place = module.place_of("pytest_plugins");
        let listed = self.python.force(listed);
        for alternative in listed.alternatives() {
            let (plugins, rest) = match alternative {
                Value::Unbound | Value::None | Value::Module(_) => continue,
                Value::Str(text) => (text.split(',').map(Value::str).collect(), Rest::NONE),
                other => {
                    let items = self.python.items(other.clone());
                    (items.listed, items.rest)
                }
            };
            for plugin in plugins.into_iter().chain((rest != Rest::NONE).then_some(Value::Unknown))
            {
                let plugin = self.python.force(plugin);
                let is_certain = origin.is_certain
                    && listed.alternatives().len() + plugin.alternatives().len() == 2;
                let origin = Origin { place, is_certain, ..origin.clone() };
                for choice in plugin.bound().alternatives() {
                    match choice.as_str() {
                        Some(plugin) => self.load_named(&plugin, &origin),
                        None => self.miss_plugin(place),
                    }
                }
            }
        }
    }

    /// What `pluginmanager.register` or `import_plugin` is given.
    pub(super) fn register_object(&mut self, plugin: Value, origin: &Origin) {
        self.register_value(plugin, origin);
        // With no environment most bases are out of reach, and few have fixtures. Doubting every
        // name for their sake would switch the check off, where a missing one is only a warning.
        if !self.python.project.has_environment() {
            self.tree.node(Suite::SESSION).openings.retain(|it| it.reason != Reason::UnknownBase);
        }
    }

    fn register_value(&mut self, plugin: Value, origin: &Origin) {
        match self.python.settle(plugin) {
            Value::Str(dotted) if !dotted.starts_with("no:") => {
                self.load_entry_point(&dotted, origin)
            }
            Value::Module(module) if module.is_owned || module.source.mentions("fixture") => {
                self.register_file(module.source.clone(), origin);
            }
            Value::Class(class) => _ = self.exposer().expose_class(Suite::SESSION, &class, origin),
            Value::Instance(instance) => {
                let members = self.exposer().expose_class(Suite::SESSION, &instance.class, origin);
                if !plugins::has_modelled_hooks(&instance.class.module.name) {
                    self.add_hooks(Suite::SESSION, &Value::Instance(instance), members, origin);
                }
            }
            Value::Either(all) => {
                let origin = Origin { is_certain: false, ..origin.clone() };
                all.iter().for_each(|it| self.register_object(it.clone(), &origin));
            }
            Value::Unknown | Value::Text(..)
                if self.python.project.owns(&self.tree.suite.source(origin.place).path) =>
            {
                self.miss_plugin(origin.place);
            }
            _ => {}
        }
    }
}

//! Which of the checked definitions no test reaches, here or anywhere else in the project.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Builder;
use super::discovery::{Found, TestFile};
use crate::facts::{Gap, LookupKind};
use crate::project::collection::is_python;
use crate::project::files::{Kind, file_name, parent};
use crate::project::{Place, Source};
use crate::suite::usage::Usage;
use crate::suite::*;
use crate::symbols::{FlawKind, Value};
use crate::{Name, NamePattern};

type Candidates = IndexMap<Place, Name>;

impl Builder<'_> {
    pub(super) fn find_unused(&mut self, found: &Found) -> Vec<(Name, Place)> {
        let mut candidates = self.candidates(found);
        self.drop_used(&mut candidates);
        if !candidates.is_empty() {
            let others = self.other_users(&candidates, &found.ignored);
            if !others.is_empty() {
                self.collect_files(&others, Role::Background);
                self.resolve_collected();
                self.drop_used(&mut candidates);
            }
        }
        candidates.into_iter().map(|(place, name)| (name, place)).collect()
    }

    /// The project's definitions under the checked paths that are there for its own tests.
    fn candidates(&mut self, found: &Found) -> Candidates {
        let suite = &self.suite;
        let mut candidates = Candidates::new();
        let mut exempt: FxHashSet<Place> = FxHashSet::default();
        for (id, exposure) in suite.exposures() {
            let definition = &suite[exposure.definition];
            // A plugin may look an override up in ways of its own.
            let is_for_a_plugin = || {
                suite.overridden(id).map(|it| suite.definition(it)).is_some_and(|it| {
                    !it.is_owned
                        && !suite.source(it.place).path.iter().any(|part| part == "_pytest")
                })
            };
            // `autouse=HAS_FEATURE` may be true elsewhere.
            let may_be_autouse = || {
                let source = suite.source(definition.decorator);
                let option = source.text()[definition.decorator.span].split_once("autouse");
                !definition.is_autouse
                    && option.is_some_and(|(_, value)| {
                        !value.trim_start_matches([' ', '=']).starts_with("False")
                    })
            };
            let is_for_doctests =
                definition.is_autouse && definition.asks_for("doctest_namespace".into());
            if !definition.is_owned
                || exposure.name == "request"
                || definition.body().is_none_or(|it| it.is_placeholder)
                || is_for_doctests
                || may_be_autouse()
                || is_for_a_plugin()
            {
                exempt.insert(definition.place);
            }
            candidates.entry(definition.place).or_insert(exposure.name);
        }

        let test_directories: FxHashSet<&Path> =
            found.files.iter().map(|it| parent(&it.source.path)).collect();
        let is_test_code = |path: &Path| {
            let named = |it: &Path| {
                matches!(file_name(it), "tests" | "test") && it.starts_with(self.project.rootdir())
            };
            test_directories.contains(parent(path)) || path.ancestors().any(named)
        };
        let mut in_test_code = FxHashSet::default();
        for module in self.python.imported_modules().iter().filter(|it| it.is_owned) {
            let is_published = self.registry.published.is_entry_point(&module.name);
            let is_helper = is_test_code(&module.source.path) && !is_published;
            if is_helper
                || file_name(&module.source.path) == "conftest.py"
                || self.registry.has(module.source.id) && !is_published
            {
                in_test_code.insert(module.source.id);
            }
            // A fixture in a helper module that nothing imports is exposed nowhere.
            for (variable, value) in module.scope.entries().into_iter().filter(|_| is_helper) {
                if let Value::Fixture(fixture, _) = value
                    && fixture.function.is_some()
                    && variable != "request"
                    && !self.python.mentions.contains(&NamePattern::Exact(variable))
                {
                    candidates
                        .entry(fixture.place)
                        .or_insert(fixture.name.as_str().unwrap_or(variable));
                }
            }
        }

        exempt.extend(&self.python.loose_fixtures);
        for flaw in &suite.flaws {
            exempt.extend(if let FlawKind::Duplicate { earlier, .. } = flaw.kind {
                vec![earlier, flaw.place]
            } else {
                Vec::new()
            });
        }
        let is_checked = |place: Place| {
            let path = &suite.source(place).path;
            self.project.has_default_targets
                || self
                    .project
                    .targets
                    .iter()
                    .any(|it| path.starts_with(&it.path) && it.selector.is_empty())
        };
        candidates.retain(|place, _| {
            !exempt.contains(place) && in_test_code.contains(&place.file) && is_checked(*place)
        });
        candidates
    }

    fn drop_used(&mut self, candidates: &mut Candidates) {
        // A lookup in a helper or a hook may serve any test.
        for module in self.python.imported_modules() {
            let functions =
                module.source.code().into_iter().flat_map(|code| &code.functions_with_lookups);
            for function in functions
                .filter(|it| !self.bodies.accounted.contains(&module.source.at(it.name_span)))
            {
                for template in function
                    .body
                    .lookups
                    .iter()
                    .filter(|it| it.kind != LookupKind::Supply)
                    .map(|it| it.name)
                {
                    let names = match template.gap {
                        Gap::None => NamePattern::Exact(template.prefix),
                        _ => NamePattern::Affixes {
                            prefix: template.prefix,
                            suffix: template.suffix,
                        },
                    };
                    if names != NamePattern::any()
                        || (module.is_owned && !function.name.starts_with("test"))
                    {
                        self.python.mentions.insert(names);
                    }
                }
            }
        }
        let used = Usage::of(&self.suite, &self.python.mentions).used;
        candidates.retain(|place, _| {
            !used.contains(place) && !self.python.loose_fixtures.contains(place)
        });
    }

    /// The test files that were not collected and could reach a candidate.
    fn other_users(&mut self, candidates: &Candidates, ignored: &[PathBuf]) -> Vec<TestFile> {
        let project = self.project;
        let mut paths = Vec::new();
        let mut roots = vec![project.rootdir()];
        roots.extend(
            ignored.iter().map(PathBuf::as_path).filter(|it| !it.starts_with(project.rootdir())),
        );
        roots.into_iter().for_each(|root| self.python_files(root, &mut paths));
        let is_test_code = |path: &PathBuf| {
            let relative = path.strip_prefix(project.rootdir()).unwrap_or(path).to_string_lossy();
            project.collection.is_test_file(path)
                || relative.contains("test")
                || relative.contains("fixture")
        };
        let sources = paths.iter().filter(|it| is_test_code(it)).map(|it| project.sources.open(it));
        let read: FxHashSet<_> =
            self.python.imported_modules().iter().map(|it| it.source.id).collect();
        let others: Vec<_> = sources.filter(|it| !self.collected_files.contains(&it.id)).collect();

        let mut regions: Vec<PathBuf> = Vec::new();
        for (_, exposure) in self
            .suite
            .exposures()
            .filter(|(_, it)| candidates.contains_key(&self.suite[it.definition].place))
        {
            match self.suite[exposure.node].kind {
                NodeKind::Session => regions.push(PathBuf::new()),
                NodeKind::Directory => regions
                    .push(parent(&self.suite.source(self.suite[exposure.node].place).path).into()),
                NodeKind::Module | NodeKind::Class(_) => {}
            }
        }
        regions.sort();
        regions.dedup();
        let homes: FxHashSet<_> = candidates.keys().map(|place| place.file).collect();
        let homes: Vec<_> = homes.into_iter().map(|file| project.sources.get(file)).collect();
        let imports_a_home = |it: &&Arc<Source>| {
            homes.iter().any(|home| home.id != it.id && imports(it, &home.path))
        };
        let is_imported = others.par_iter().any(|it| !read.contains(&it.id) && imports_a_home(&it))
            || others
                .iter()
                .filter(|it| read.contains(&it.id) && file_name(&it.path) != "conftest.py")
                .any(|it| imports_a_home(&it));

        let is_relevant = |it: &Arc<Source>| {
            is_imported || regions.iter().any(|region| it.path.starts_with(region))
        };
        let relevant: Vec<_> = others
            .into_iter()
            .filter(|it| project.collection.is_test_file(&it.path) && is_relevant(it))
            .collect();
        relevant.iter().for_each(Source::prefetch);
        relevant
            .into_iter()
            .map(|source| TestFile {
                directory: self.directory(parent(&source.path)),
                source,
                is_certain: false,
            })
            .collect()
    }

    fn python_files(&self, path: &Path, found: &mut Vec<PathBuf>) {
        let project = self.project;
        for entry in project.files.list(path).entries() {
            let path = path.join(&entry.name);
            if entry.kind == Kind::File && is_python(&path) {
                found.push(path);
            } else if entry.kind == Kind::Directory
                && !entry.is_link
                && project.collection.enters(&project.files, &path)
            {
                self.python_files(&path, found);
            }
        }
    }
}

/// Whether a file seems to import the module at `path`, by a search for its name.
fn imports(source: &Source, path: &Path) -> bool {
    let stem = file_name(path).trim_end_matches(".py");
    let name = if stem == "__init__" { file_name(parent(path)) } else { stem };
    let text = source.text();
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    memchr::memmem::find_iter(text.as_bytes(), name).any(|at| {
        let (before, after) = (&text[..at], &text[at + name.len()..]);
        let line = before.rsplit(['\n', '\r']).next().unwrap_or_default().trim_start();
        let is_listed = line.is_empty() && after.starts_with([',', ' ', '\n', '\r']);
        let is_import = line.starts_with("from ")
            || line.starts_with("import ")
            || after.starts_with(['"', '\'']);
        !before.ends_with(is_word) && !after.starts_with(is_word) && (is_import || is_listed)
    })
}

//! Which of the checked definitions no test reaches, here or anywhere else in the project.

use std::path::Path;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::bodies::Bodies;
use super::discovery::Found;
use super::session::Registry;
use crate::facts::{FunctionCode, Gap, LookupKind};
use crate::interpreter::{FlawKind, Interpreter, Module, Value};
use crate::project::Place;
use crate::project::files::{file_name, parent};
use crate::suite::Suite;
use crate::suite::usage::Usage;
use crate::{Name, NamePattern};

type Candidates = IndexMap<Place, Name>;

/// The project's definitions under the checked paths that are there for its own tests.
pub(super) fn candidates(
    python: &Interpreter,
    suite: &Suite,
    registry: &Registry,
    found: &Found,
) -> Candidates {
    let mut candidates = Candidates::new();
    let mut exempt: FxHashSet<Place> = FxHashSet::default();
    for (id, exposure) in suite.exposures() {
        let definition = &suite[exposure.definition];
        // A plugin may look an override up in ways of its own.
        let is_for_a_plugin = || {
            suite.overridden(id).map(|it| suite.definition(it)).is_some_and(|it| {
                !it.is_owned && !suite.source(it.place).path.iter().any(|part| part == "_pytest")
            })
        };
        let is_for_doctests =
            definition.is_autouse && definition.asks_for("doctest_namespace".into());
        if !definition.is_owned
            || exposure.name == "request"
            || definition.body().is_none_or(|it| it.is_placeholder)
            || is_for_doctests
            || definition.may_be_autouse_elsewhere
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
            matches!(file_name(it), "tests" | "test") && it.starts_with(python.project.rootdir())
        };
        test_directories.contains(parent(path)) || path.ancestors().any(named)
    };
    let mut in_test_code = FxHashSet::default();
    for module in python.imported_modules().iter().filter(|it| it.is_owned) {
        let is_published = registry.published().is_entry_point(&module.name);
        let is_helper = is_test_code(&module.source.path) && !is_published;
        if is_helper
            || file_name(&module.source.path) == "conftest.py"
            || registry.has(module.source.id) && !is_published
        {
            in_test_code.insert(module.source.id);
        }
        // A fixture in a helper module that nothing imports is exposed nowhere.
        for (variable, value) in module.scope.entries().into_iter().filter(|_| is_helper) {
            if let Value::Fixture(fixture, _) = value
                && fixture.function.is_some()
                && variable != "request"
                && !python.mentions.contains(&NamePattern::Exact(variable))
            {
                candidates
                    .entry(fixture.place)
                    .or_insert(fixture.name.as_str().unwrap_or(variable));
            }
        }
    }

    exempt.extend(&python.loose_fixtures);
    for flaw in &suite.flaws {
        exempt.extend(if let FlawKind::Duplicate { earlier, .. } = flaw.kind {
            vec![earlier, flaw.place]
        } else {
            Vec::new()
        });
    }
    let is_checked = |place: Place| {
        let path = &suite.source(place).path;
        python.project.has_default_targets
            || python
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

pub(super) fn drop_used(
    python: &mut Interpreter,
    suite: &Suite,
    bodies: &Bodies,
    candidates: &mut Candidates,
) {
    // A lookup in a helper or a hook may serve any test.
    for module in python.imported_modules() {
        let functions =
            module.source.code().into_iter().flat_map(|code| &code.functions_with_lookups);
        for function in functions.filter(|it| !bodies.accounts_for(module.source.at(it.name_span)))
        {
            mention_registered(python, &module, function);
            for template in function
                .body
                .lookups
                .iter()
                .filter(|it| it.kind != LookupKind::Supply)
                .map(|it| it.name)
            {
                let names = match template.gap {
                    Gap::None => NamePattern::Exact(template.prefix),
                    _ => NamePattern::Affixes { prefix: template.prefix, suffix: template.suffix },
                };
                if names != NamePattern::any()
                    || (module.is_owned && !function.name.starts_with("test"))
                {
                    python.mentions.insert(names);
                }
            }
        }
    }
    mention_attributes(python, candidates);
    let used = Usage::of(suite, &python.mentions).used;
    candidates.retain(|place, _| !used.contains(place) && !python.loose_fixtures.contains(place));
}

/// A function that is handed to `register_fixture` asks for fixtures as a decorated one does.
fn mention_registered(python: &mut Interpreter, module: &Module, hook: &FunctionCode) {
    if module.is_owned && hook.body.lookups.iter().any(|it| it.kind == LookupKind::Supply) {
        for used in hook.body.uses.iter().filter(|it| !it.is_call) {
            let value = python.look_up_from(&module.scope, used.name);
            if let Value::Function(function) = python.settle(value) {
                python.mention_parameters(&function.original().code);
            }
        }
        hook.each_nested(&mut |it| python.mention_parameters(it));
    }
}

/// Code that says `module.name` has a use for the fixture, as `try_fixture` does.
fn mention_attributes(python: &mut Interpreter, candidates: &Candidates) {
    let homes: FxHashSet<_> = candidates.keys().map(|it| it.file).collect();
    for module in python.imported_modules().iter().filter(|it| it.is_owned && !homes.is_empty()) {
        for (variable, home) in python
            .modules_named_in(module)
            .into_iter()
            .filter(|(_, it)| homes.contains(&it.source.id))
        {
            for (member, value) in home.scope.entries() {
                if matches!(&value, Value::Fixture(it, _) if candidates.contains_key(&it.place))
                    && module.source.mentions(&format!("{variable}.{member}"))
                {
                    python.mention_requests_of(&value);
                }
            }
        }
    }
}

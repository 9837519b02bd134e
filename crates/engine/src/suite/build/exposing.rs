//! pytest's `parsefactories`: from the names of a module or class to the fixtures of a node.

use std::rc::Rc;

use indexmap::IndexMap;

use super::Builder;
use super::session::Origin;
use crate::facts::{Gap, LookupKind};
use crate::names::name;
use crate::suite::*;
use crate::symbols::{Class, Fixture, FlawKind, Function, Module, Opening, Truth, Value, any};
use crate::{Name, NamePattern};

impl Builder<'_> {
    /// Returns whether the module's imports skip its tests.
    pub(super) fn expose_module(
        &mut self,
        node: NodeId,
        module: &Rc<Module>,
        origin: &Origin,
    ) -> Truth {
        let entries = module.scope.entries();
        let imports = entries
            .iter()
            .filter(|_| module.is_owned)
            .map(|(_, it)| self.python.skips_on_import(it));
        let skips = any(imports.collect::<Vec<_>>());
        module.skips.set(any([module.skips.get(), skips]));
        self.expose(node, entries, None, origin);
        // An installed plugin that computes names is defining hooks, unless it speaks of fixtures.
        let openings = module.scope.openings.borrow();
        let is_about_fixtures = |it: &&Opening| {
            !matches!(it.reason, Reason::ComputedName | Reason::ExecutedCode)
                || module.is_owned
                || module.source.mentions("fixture")
        };
        self.node(node).openings.extend(openings.iter().filter(is_about_fixtures));
        self.holder(node).namespaces.push(module.scope.clone());
        if module.get("__getattr__").is_some() && module.get("__dir__").is_some() {
            self.node(node).openings.push(Opening::any(Reason::ComputedName, module.start()));
        }
        module.skips.get()
    }

    /// Returns the members of the class and its bases, those of the bases first.
    pub(super) fn expose_class(
        &mut self,
        node: NodeId,
        class: &Rc<Class>,
        origin: &Origin,
    ) -> Vec<(Name, Value)> {
        let lineage = self.python.thoroughly(|python| python.lineage(class));
        let mut seen = rustc_hash::FxHashSet::default();
        let mut layers = Vec::new();
        let mut openings = Vec::new();
        for it in lineage.order(class) {
            layers.push(
                it.scope
                    .entries()
                    .into_iter()
                    .filter(|(member, _)| seen.insert(*member))
                    .collect::<Vec<_>>(),
            );
            openings.extend(it.scope.openings.borrow().iter());
            openings.extend(
                it.unknown_decorator
                    .get()
                    .map(|place| Opening::any(Reason::UnknownDecorator, place)),
            );
        }
        let members: Vec<_> = layers.into_iter().rev().flatten().collect();
        let rewriter = lineage.metaclass.or_else(|| {
            let inherits_hook =
                lineage.bases.iter().any(|it| it.scope.get(name("__init_subclass__")).is_some());
            (inherits_hook && !class.is_initialised.get()).then_some(class.place)
        });
        openings.extend(rewriter.map(|place| Opening::any(Reason::Metaclass, place)));
        openings.extend(lineage.unknown_base.map(|place| Opening::any(Reason::UnknownBase, place)));
        if node != Suite::SESSION || class.module.is_owned {
            self.node(node).openings.extend(openings);
        }
        self.expose(node, members.clone(), Some(class), origin);
        members
    }

    pub(super) fn expose(
        &mut self,
        node: NodeId,
        entries: Vec<(Name, Value)>,
        class: Option<&Rc<Class>>,
        origin: &Origin,
    ) {
        let mut found = Vec::new();
        for (variable, value) in entries {
            let value = self.python.settle(value);
            for alternative in value.alternatives() {
                let doubt = match alternative {
                    Value::Fixture(fixture, _) => {
                        found.push((variable, fixture.clone(), value.alternatives().len() == 1));
                        continue;
                    }
                    Value::Unknown => Doubt::new(Reason::UnknownValue, origin.place),
                    // The decorator may be another spelling of `pytest.fixture`.
                    Value::Function(function)
                        if !self.project.collection.is_test_function(&variable) =>
                    {
                        let Some(place) = function.traits.borrow().unknown_decorator else {
                            continue;
                        };
                        self.python.mention_requests_of(alternative);
                        Doubt::new(Reason::UnknownValue, place)
                    }
                    _ => continue,
                };
                self.node(node).unknown_values.insert(variable, doubt);
            }
        }
        // pytest registers a holder's fixtures in `dir()` order, so the name that sorts last wins.
        found.sort_by_key(|(variable, ..)| variable.as_str());
        let mut registered: IndexMap<Name, (Name, Rc<Fixture>)> = IndexMap::new();
        for (variable, fixture, is_certain) in found {
            let exposed = match &fixture.name {
                Value::None => variable,
                Value::Str(given) => {
                    if given.is_empty() {
                        variable
                    } else {
                        *given
                    }
                }
                computed => {
                    let opening = Opening {
                        names: computed.text(),
                        reason: Reason::ComputedName,
                        place: fixture.decorator,
                    };
                    self.node(node).openings.push(opening);
                    self.python
                        .mention_requests_of(&Value::Fixture(fixture.clone(), fixture.place));
                    continue;
                }
            };
            let earlier = registered.insert(exposed, (variable, fixture.clone()));
            let is_alternative = earlier.as_ref().is_some_and(|(it, _)| *it == variable);
            if let Some((_, earlier)) = earlier.filter(|_| is_certain) {
                self.note_duplicate(exposed, &earlier, &fixture, class);
            }
            let exposure = Exposure {
                name: exposed,
                definition: self.definition(&fixture, class.is_some()),
                node,
                is_certain: is_certain && origin.is_certain,
                is_alternative,
                is_published: origin.is_published,
                misuses: fixture
                    .function
                    .as_ref()
                    .map(|it| self.misuses(it, class))
                    .unwrap_or_default(),
            };
            self.add_exposure(exposure, &fixture);
        }
    }

    /// Two functions of one module or class body that `name=` gives the same name.
    fn note_duplicate(
        &mut self,
        name: Name,
        one: &Fixture,
        other: &Fixture,
        class: Option<&Rc<Class>>,
    ) {
        let is_own = |it: &Fixture| {
            let declared = it.function.as_ref().map(|function| function.original().code.name);
            declared.is_some_and(|declared| {
                class.is_none_or(|class| class.scope.get(declared).is_some())
            })
        };
        let mut places = [one.place, other.place];
        places.sort_by_key(|place| place.span.start());
        let [earlier, later] = places;
        if earlier.file == later.file && earlier != later && is_own(one) && is_own(other) {
            self.python.note(FlawKind::Duplicate { name, earlier }, later);
        }
    }

    fn add_exposure(&mut self, exposure: Exposure, fixture: &Fixture) {
        let id = ExposureId::at(self.suite.exposures.len());
        let (name, node) = (exposure.name, exposure.node);
        let is_autouse = self.python.force(fixture.autouse.clone()).truth();
        if is_autouse != Some(false) {
            self.queries.note_automatic(name);
            let doubt = (is_autouse.is_none() || !exposure.is_certain)
                .then_some(Reason::ConditionalDefinition);
            self.node(node)
                .autouse
                .push(Request::new(name, fixture.place, Via::Autouse).unless(doubt));
        }
        self.queries.note_exposure(name, &self.suite[exposure.definition]);
        self.node(node).exposures.entry(name).or_default().push(id);
        if let Some(code) =
            self.suite[exposure.definition].code.clone().filter(|code| code.name != name)
        {
            self.suite.renamed.entry(code.name).or_default().push(id);
        }
        self.suite.exposures.push(exposure);
    }

    /// The names that a hook registers fixtures under, or puts into `funcargs`.
    pub(super) fn note_supplied_names(&mut self, node: NodeId, hook: &Function) {
        for lookup in hook.code.body.lookups.iter().filter(|it| it.kind == LookupKind::Supply) {
            let template = lookup.name;
            let names = match template.gap {
                Gap::None => NamePattern::Exact(template.prefix),
                _ => NamePattern::Affixes { prefix: template.prefix, suffix: template.suffix },
            };
            if hook.module.is_owned || names != NamePattern::any() {
                let place = hook.module.source.at(lookup.span);
                self.node(node).openings.push(Opening {
                    names,
                    reason: Reason::ComputedName,
                    place,
                });
            }
        }
    }
}

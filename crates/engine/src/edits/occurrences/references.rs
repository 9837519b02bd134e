//! The variables, imports, attributes and keywords of one file that have a name.

use std::rc::Rc;

use ruff_text_size::TextRange;
use rustc_hash::FxHashSet;

use super::askers::{Asker, Form, Functions};
use super::objects::{Objects, fixtures_in};
use super::web::{Change, Key, Web};
use super::{File, OccurrenceKind};
use crate::Name;
use crate::facts::editing::syntax::{Attribute, Keyword, MODULE, Purpose, Role, ScopeId};
use crate::interpreter::{Class, Value};
use crate::project::Place;
use crate::suite::{ExposureId, NodeKind};

/// They reach a function's variables by their names.
const PEEKERS: [&str; 4] = ["locals", "vars", "eval", "exec"];

struct Scan<'a, 's> {
    web: &'a mut Web<'s>,
    file: &'a File,
    objects: &'a mut Objects<'s>,
}

pub(super) fn scan<'s>(
    web: &mut Web<'s>,
    file: &File,
    functions: &Functions,
    objects: &mut Objects<'s>,
) {
    let (name, syntax) = (web.name, &file.syntax);
    let mut scan = Scan { web, file, objects };
    let imports = scan.imports();
    scan.variables(&imports, functions);
    syntax.attributes.iter().filter(|it| it.name == name).for_each(|it| scan.attribute(it));
    syntax.keywords.iter().filter(|it| it.name == name).for_each(|it| scan.keyword(it));
    scan.passed_functions();
}

/// A method replaces those of its bases, though pytest sees no override there.
pub(super) fn join_inherited(web: &mut Web, objects: &mut Objects) {
    for exposure in web.exposures.clone() {
        if let Some(class) = objects.class_of_node(web.suite[exposure].node) {
            join_members(web, &objects.order(&class));
        }
    }
}

/// A `None` that switches an inherited fixture off goes with it.
fn join_members(web: &mut Web, order: &[Rc<Class>]) {
    let mut keys = Vec::new();
    let name = web.name;
    for (class, value) in order.iter().filter_map(|it| Some((it, it.scope.get(name)?))) {
        let fixtures = fixtures_in(&value);
        if matches!(value, Value::None) {
            keys.push(Key::Variable(class.place));
        }
        for place in fixtures {
            keys.iter().for_each(|it| web.unite(*it, Key::Fixture(place)));
            keys.push(Key::Fixture(place));
        }
    }
}

impl File {
    pub(in crate::edits) fn variable(&self, home: ScopeId) -> Key {
        Key::Variable(self.source.at(self.syntax.scopes[home].anchor))
    }
}

impl Scan<'_, '_> {
    /// Returns the places where a fixture is imported under its own name.
    fn imports(&mut self) -> Vec<TextRange> {
        let (file, suite, mut found) = (self.file, self.web.suite, Vec::new());
        for import in &file.syntax.imports {
            let Some((name, span)) = import.member.filter(|(it, _)| *it == self.web.name) else {
                continue;
            };
            let (place, value) = (file.source.at(span), self.objects.imported(file, import));
            let fixtures = fixtures_in(&value);
            let key = match file.syntax.spellings(name).iter().find(|it| it.span == span) {
                Some(spelling) => file.variable(spelling.home),
                None => Key::Spot(place),
            };
            fixtures.iter().for_each(|it| self.web.hold(key, *it));
            if !fixtures.is_empty() {
                self.web.add(place, key, OccurrenceKind::Import, Change::Replace);
                found.push(span);
            } else if matches!(value, Value::Unknown) {
                let module = import.module.name.rsplit('.').next().unwrap_or_default();
                for home in
                    self.web.exposures.clone().into_iter().map(|it| suite.definition(it).place)
                {
                    if suite.source(home).path.file_stem().is_some_and(|it| it == module) {
                        self.web.suspect(place, Key::Fixture(home), "this import cannot be found");
                    }
                }
            }
        }
        found
    }

    fn variables(&mut self, imports: &[TextRange], functions: &Functions) {
        let (file, name, suite) = (self.file, self.web.name, self.web.suite);
        let (mut homes, mut unexplained) = (FxHashSet::default(), FxHashSet::default());
        for spelling in file.syntax.spellings(name).iter().filter(|it| !imports.contains(&it.span))
        {
            let (place, key) = (file.source.at(spelling.span), file.variable(spelling.home));
            let is_local = spelling.home != MODULE && !file.syntax.is_class(spelling.home);
            let (kind, change) = match spelling.role {
                Role::Parameter => (OccurrenceKind::Argument, Change::Replace),
                Role::Definition | Role::Write if !is_local => {
                    (OccurrenceKind::Definition, Change::Replace)
                }
                Role::Alias => (OccurrenceKind::Import, Change::Replace),
                Role::Imported => (OccurrenceKind::Import, Change::Alias),
                Role::Package => {
                    (OccurrenceKind::Import, Change::Report("a package is imported under the name"))
                }
                _ => (OccurrenceKind::Use, Change::Replace),
            };
            self.web.add(place, key, kind, change);
            homes.insert(spelling.home);
            let defines = |it: &Asker| matches!(it, Asker::Fixture(it) if suite[*it].name == name);
            if functions.at(place).iter().any(defines) {
                self.web.hold(key, place);
            } else if !is_local {
                unexplained.insert(spelling.home);
            }
        }
        for word in file.syntax.words.iter().filter(|it| it.name == name && it.is_plain) {
            if word.purpose == Purpose::Export {
                let (place, key) = (file.source.at(word.span), file.variable(MODULE));
                self.web.add(place, key, OccurrenceKind::Import, Change::Replace);
                unexplained.insert(MODULE);
            }
        }
        for home in unexplained {
            let value = self.objects.variable(file, home, name);
            fixtures_in(&value).into_iter().for_each(|it| self.web.hold(file.variable(home), it));
        }
        let classes = homes.iter().filter(|it| file.syntax.is_class(**it) && self.has_methods());
        for scope in classes.copied().collect::<Vec<_>>() {
            if let Some(class) = self.objects.class(file, scope) {
                join_members(self.web, &self.objects.order(&class));
            }
        }
        self.peekers(&homes);
    }

    /// Whether some class has a fixture of the name.
    fn has_methods(&self) -> bool {
        let suite = self.web.suite;
        let is_method = |it: ExposureId| matches!(suite[suite[it].node].kind, NodeKind::Class(_));
        self.web.exposures.iter().copied().any(is_method)
    }

    fn peekers(&mut self, homes: &FxHashSet<ScopeId>) {
        let File { source, syntax } = self.file;
        for spelling in PEEKERS.iter().flat_map(|it| syntax.spellings((*it).into())) {
            let after = &source.text()[spelling.span.end().into()..];
            let peeks = after.starts_with("()") || source.text()[spelling.span].starts_with('e');
            if peeks && spelling.home == MODULE && homes.contains(&spelling.within) {
                let key = self.file.variable(spelling.within);
                self.web.suspect(
                    source.at(spelling.span),
                    key,
                    "this sees the variables by their names",
                );
            }
        }
    }

    fn attribute(&mut self, attribute: &Attribute) {
        let (file, name) = (self.file, self.web.name);
        let (place, receiver) =
            (file.source.at(attribute.span), &file.source.text()[attribute.receiver]);
        let values = if is_own_object(receiver) {
            // `self.client = client` hides the fixture method of that name.
            let is_stored = |class: &Rc<Class>| {
                let stores = [" =", "=", ":"].map(|after| format!(".{name}{after}"));
                stores.iter().any(|it| class.module.source.mentions(it))
            };
            let owners = self.has_methods().then(|| self.owners(attribute.within, receiver, name));
            let owners = owners.into_iter().flatten();
            let owners = owners.filter(|(_, order)| !order.iter().any(is_stored));
            owners.map(|(value, _)| value).collect()
        } else {
            match self.objects.dotted(file, attribute.within, receiver) {
                owner @ (Value::Module(_) | Value::Class(_)) => {
                    vec![self.objects.member(owner, name)]
                }
                _ => Vec::new(),
            }
        };
        let fixtures: Vec<_> = values.iter().flat_map(fixtures_in).collect();
        if !fixtures.is_empty() {
            self.web.add(place, Key::Spot(place), OccurrenceKind::Use, Change::Replace);
        }
        fixtures.into_iter().for_each(|it| self.web.hold(Key::Spot(place), it));
    }

    /// What `self.member` or `super().member` may be, each with the method order that gives it.
    fn owners(
        &mut self,
        within: ScopeId,
        receiver: &str,
        member: Name,
    ) -> Vec<(Value, Vec<Rc<Class>>)> {
        let syntax = &self.file.syntax;
        let scope = syntax.outwards(within).find(|it| syntax.is_class(*it));
        let Some(class) = scope.and_then(|it| self.objects.class(self.file, it)) else {
            return Vec::new();
        };
        let find = |order: Vec<Rc<Class>>| {
            let own = order.iter().position(|it| Rc::ptr_eq(it, &class))?;
            let start = if receiver.starts_with("super") { own + 1 } else { 0 };
            Some((order[start..].iter().find_map(|it| it.scope.get(member))?, order))
        };
        self.objects.orders_through(&class).into_iter().filter_map(find).collect()
    }

    /// A keyword goes with the argument that it fills.
    fn keyword(&mut self, keyword: &Keyword) {
        let file = self.file;
        let (place, callee) = (file.source.at(keyword.span), &file.source.text()[keyword.callee]);
        let callee = callee.trim_end_matches(".__wrapped__").trim_end_matches(".__func__");
        let (receiver, last) = callee.rsplit_once('.').unwrap_or(("", callee));
        let namesakes = self.web.by_function.get(last.trim()).cloned().unwrap_or_default();
        let local = file.syntax.spellings(last.into()).iter().filter(|_| receiver.is_empty());
        let home = local.clone().find(|it| it.span == keyword.callee).map(|it| it.home);
        let written = local.filter(|it| Some(it.home) == home && it.role == Role::Definition);
        let mut functions: Vec<_> = written.map(|it| file.source.at(it.span)).collect();
        let values = match is_own_object(receiver) {
            _ if !functions.is_empty() => Vec::new(),
            true if namesakes.is_empty() => Vec::new(),
            true => self
                .owners(keyword.within, receiver, last.into())
                .into_iter()
                .map(|it| it.0)
                .collect(),
            false => {
                let on_class = callee.replace("()", "");
                vec![self.objects.dotted(file, keyword.within, &on_class)]
            }
        };
        let (name, values) = (self.web.name, values.iter().flat_map(Value::alternatives));
        let is_known = !functions.is_empty() || values.clone().any(|it| !it.is_vague());
        functions.extend(values.filter_map(|it| function_with(it, name)));

        self.web.add(place, Key::Spot(place), OccurrenceKind::Use, Change::Replace);
        for function in functions.into_iter().filter(|it| self.takes(*it)).collect::<Vec<_>>() {
            self.web.unite(Key::Spot(place), Key::Variable(function));
        }
        let is_test = self.web.suite.project.collection.is_test_function(last);
        for asker in namesakes.into_iter().filter(|_| !is_known && is_test) {
            self.web.suspect(place, Key::Asker(asker), "this may call a test with that argument");
        }
    }

    /// Whether a function has an argument of the name; those of other files have been checked.
    fn takes(&self, function: Place) -> bool {
        let syntax = &self.file.syntax;
        let written = || syntax.function(syntax.scope_named_at(function.span)?);
        function.file != self.file.source.id
            || written().is_some_and(|it| it.parameters.iter().any(|it| it.name == self.web.name))
    }

    /// `lazy_fixture(function)` asks for a name without spelling it as a string.
    fn passed_functions(&mut self) {
        let file = self.file;
        let mut claims = self.web.claims.remove(&file.source.id).unwrap_or_default();
        for claim in claims.iter_mut().filter(|it| !it.is_met && it.form == Form::Request) {
            let span = claim.place.span;
            let first = file.source.text()[span].split('.').next().unwrap_or_default();
            let spelling = file
                .syntax
                .spellings(first.into())
                .iter()
                .find(|it| it.span.start() == span.start());
            let Some(within) = spelling.map(|it| it.within) else { continue };
            for place in fixtures_in(&self.objects.dotted(file, within, &file.source.text()[span]))
            {
                self.web.unite(Key::Asker(claim.asker), Key::Fixture(place));
                self.web.connect(claim.asker);
                claim.is_met = true;
            }
        }
        self.web.claims.insert(file.source.id, claims);
    }
}

fn is_own_object(receiver: &str) -> bool {
    matches!(receiver.trim(), "self" | "cls")
        || (receiver.starts_with("super(") && receiver.trim_end().ends_with(')'))
}

/// The place of the function that a value is or wraps, if it has an argument `name`.
fn function_with(value: &Value, name: Name) -> Option<Place> {
    let function = match value {
        Value::Fixture(fixture, _) => fixture.function.as_ref()?,
        Value::Partial(bound) => return function_with(&bound.0, name),
        other => other.as_function()?,
    };
    let original = function.original();
    original.code.parameters.iter().any(|it| it.name == name).then(|| original.place())
}

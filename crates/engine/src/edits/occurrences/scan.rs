//! The arguments and strings of one file that ask for a name.

use std::sync::Arc;

use ruff_text_size::TextRange;

use super::askers::{Asker, Claim, Form, Functions};
use super::web::{Change, Key, LooseEnd, Sight, Web};
use super::{File, OccurrenceKind};
use crate::edits::files::{line_before, places_of, spells};
use crate::facts::ParameterKind;
use crate::facts::editing::syntax::{MODULE, Purpose, Role, ScopeId, ScopeKind, Word};
use crate::project::Source;
use crate::project::files::{file_name, parent};
use crate::suite::{NodeId, NodeKind, Suite};

/// The decorators of pytest-bdd's steps, whose arguments are fixtures.
const STEPS: [&str; 4] = ["given", "when", "then", "step"];

struct Scan<'a, 's> {
    web: &'a mut Web<'s>,
    file: &'a File,
    functions: &'a Functions,
    claims: Vec<Claim>,
    node: NodeId,
    sight: Sight,
}

pub(super) fn requests(web: &mut Web, file: &File, functions: &Functions) {
    let (name, id) = (web.name, file.source.id);
    let (node, sight) = viewpoint(web.suite, &file.source);
    let claims = web.claims.remove(&id).unwrap_or_default();
    let mut scan = Scan { web, file, functions, claims, node, sight };
    let stray = scan.stray_definitions();
    let ends = scan.web.loose_ends.len();
    for spelling in file.syntax.spellings(name).iter().filter(|it| it.role == Role::Parameter) {
        scan.parameter(spelling.span, spelling.home);
    }
    file.syntax.words.iter().filter(|it| it.name == name).for_each(|it| scan.word(it));
    for keyword in file.syntax.keywords.iter().filter(|it| it.name == name) {
        let askers =
            scan.meet(|it| it.form == Form::Filter && it.place.span.contains_range(keyword.span));
        askers
            .into_iter()
            .for_each(|it| scan.web.attach(Key::Spot(file.source.at(keyword.span)), it));
    }
    // A helper module that has a fixture of the name means its own, which nothing seems to load.
    if let (Some(own), Sight::Anywhere) = (stray.first(), sight) {
        for end in scan.web.loose_ends.split_off(ends) {
            scan.web.unite(end.key, *own);
        }
    }
    let claims = scan.claims;
    web.claims.insert(id, claims);
}

/// `getfixture("name")` in the examples of a docstring or a text file.
pub(super) fn doctests(web: &mut Web, source: &Arc<Source>) {
    let (text, name) = (source.text(), web.name);
    for span in places_of(text, &name) {
        let before = line_before(text, span.start());
        let is_example = [">>>", "..."].iter().any(|it| before.trim_start().starts_with(it));
        if is_example
            && before.strip_suffix(['"', '\'']).is_some_and(|it| it.ends_with("getfixture("))
            && text[span.end().into()..].starts_with(['"', '\''])
        {
            let (place, node) = (source.at(span), viewpoint(web.suite, source).0);
            web.add(place, Key::Spot(place), OccurrenceKind::String, Change::Replace);
            web.loose_ends.push(LooseEnd { key: Key::Spot(place), node, sight: Sight::Upwards });
        }
    }
}

/// The node of a file, or else of the nearest conftest above it.
pub(in crate::edits) fn viewpoint(suite: &Suite, source: &Source) -> (NodeId, Sight) {
    match suite.nodes().find(|(_, it)| it.place.file == source.id) {
        Some((id, node)) if node.kind == NodeKind::Module => return (id, Sight::Upwards),
        Some((id, _)) => return (id, Sight::AllBelow),
        None => {}
    }
    let above = suite.nodes().filter(|(_, it)| it.kind == NodeKind::Directory);
    let above =
        above.filter(|(_, it)| source.path.starts_with(parent(&suite.source(it.place).path)));
    let nearest = above.max_by_key(|(id, _)| suite.lineage(*id).count());
    let sight = match &source.path {
        path if file_name(path) == "conftest.py" => Sight::AllBelow,
        path if suite.project.collection.is_test_file(path) => Sight::Upwards,
        _ => Sight::Anywhere,
    };
    (nearest.map_or(Suite::SESSION, |(id, _)| id), sight)
}

impl<'a> Scan<'a, '_> {
    /// Marks the claims that `fits` as met, and gives their askers.
    fn meet(&mut self, fits: impl Fn(&Claim) -> bool) -> Vec<Asker> {
        let met = self.claims.iter_mut().filter(|it| fits(it));
        met.map(|it| {
            it.is_met = true;
            it.asker
        })
        .collect()
    }

    fn askers(&self, scope: ScopeId) -> &'a [Asker] {
        self.functions.at(self.file.source.at(self.file.syntax.scopes[scope].anchor))
    }

    fn parameter(&mut self, span: TextRange, scope: ScopeId) {
        let is_lambda = matches!(self.file.syntax.scopes[scope].kind, ScopeKind::Lambda);
        let askers = self.meet(|it| match it.form {
            Form::Argument => it.place.span == span,
            Form::Request | Form::Filter => is_lambda && it.place.span.contains_range(span),
            _ => false,
        });
        let key = self.file.variable(scope);
        if askers.is_empty() && self.askers(scope).is_empty() && self.seems_to_ask(scope) {
            self.leave_loose(key, scope);
            // What is given to `parametrize` above it is the same name.
            let whole = self.file.syntax.scopes[scope].whole;
            for word in &self.file.syntax.words {
                if word.name == self.web.name
                    && word.purpose == Purpose::Parameter
                    && word.reaches(whole)
                {
                    self.web.unite(key, Key::Spot(self.file.source.at(word.span)));
                }
            }
        }
        askers.into_iter().for_each(|it| self.web.attach(key, it));
    }

    /// Whether a function that the suite does not know is a test, fixture or step all the same: in
    /// a branch for another platform, say, or in a class that is switched off.
    fn seems_to_ask(&self, scope: ScopeId) -> bool {
        let (syntax, text, name) = (&self.file.syntax, self.file.source.text(), self.web.name);
        let Some(function) = syntax.function(scope) else { return false };
        let is_required = function.parameters.iter().any(|it| {
            let is_named = matches!(it.kind, ParameterKind::Ordinary | ParameterKind::KeywordOnly);
            it.name == name && is_named && !it.has_default
        });
        let decorators = || function.decorators.iter();
        let is_supplied = (syntax.keywords.iter().filter(|it| it.name == name))
            .any(|keyword| decorators().any(|it| it.span.contains_range(keyword.span)));
        let is_step = spells(text, "pytest_bdd")
            && decorators().any(|it| STEPS.contains(&it.name.as_str()))
            && !decorators().any(|it| is_step_field(&text[it.span], &name));
        let mut outer = syntax.outwards(scope).skip(1);
        let is_test = self.sight == Sight::Upwards
            && self.web.suite.project.collection.is_test_function(&syntax.scopes[scope].name)
            && outer.all(|it| it == MODULE || syntax.is_class(it));
        is_required
            && !is_supplied
            && (is_test || is_step || self.fixture_decorator(scope).is_some())
    }

    fn fixture_decorator(&self, scope: ScopeId) -> Option<TextRange> {
        let mut decorators = self.file.syntax.function(scope)?.decorators.iter();
        Some(decorators.find(|it| it.name == "fixture" || it.name.ends_with("_fixture"))?.span)
    }

    /// The functions that are written as fixtures of the name, though the suite does not know them.
    fn stray_definitions(&mut self) -> Vec<Key> {
        let (File { source, syntax }, name) = (self.file, self.web.name);
        let mut found = Vec::new();
        for (id, scope) in syntax.scopes.iter().enumerate() {
            let Some(decorator) = self.fixture_decorator(id) else { continue };
            let is_within = |span| decorator.contains_range(span);
            let option = syntax.words.iter().find(|it| {
                it.name == name && it.purpose == Purpose::NameOption && is_within(it.span)
            });
            let has_own_name = scope.name == name
                && !syntax.keywords.iter().any(|it| it.name == "name" && is_within(it.span));
            let key = match option {
                _ if !self.askers(id).is_empty() => continue,
                Some(word) => Key::Spot(source.at(word.span)),
                None if has_own_name => self.file.variable(scope.parent.unwrap_or(MODULE)),
                None => continue,
            };
            if self.sight == Sight::Anywhere {
                let reason = "no conftest or plugin seems to load this definition";
                for exposure in self.web.suite.chain(self.node, name).exposures {
                    self.web.suspect(source.at(scope.anchor), self.web.key_of(exposure), reason);
                }
            } else {
                self.web.loose_ends.push(LooseEnd { key, node: self.node, sight: self.sight });
            }
            found.push(key);
        }
        found
    }

    fn word(&mut self, word: &Word) {
        let (suite, place) = (self.web.suite, self.file.source.at(word.span));
        let key = Key::Spot(place);
        let change = match word.is_plain {
            true => Change::Replace,
            false => Change::Report("the name is written in pieces or with escapes"),
        };
        let (purpose, mut kind) = (word.purpose, OccurrenceKind::String);
        let mut askers = self.meet(|it| {
            word.reaches(it.place.span)
                && match it.form {
                    Form::Request => true,
                    Form::Parameter => {
                        matches!(purpose, Purpose::Parameter | Purpose::LeadingArgument)
                    }
                    _ => false,
                }
        });
        let around: Vec<_> = (word.outlets.iter().chain([&word.span]))
            .flat_map(|it| self.file.syntax.functions_around(*it))
            .collect();
        let known = around.iter().map(|it| self.askers(*it)).find(|it| !it.is_empty());
        match purpose {
            Purpose::NameOption => {
                kind = OccurrenceKind::NameOption;
                for definition in
                    self.web.exposures.clone().into_iter().map(|it| suite.definition(it))
                {
                    if definition.decorator.file == place.file
                        && word.reaches(definition.decorator.span)
                    {
                        self.web.hold(key, definition.place);
                    }
                }
            }
            Purpose::Key => {
                let reason = "this key may be the name of an argument";
                for exposure in suite.chain(self.node, word.name).exposures {
                    if self.sight != Sight::Anywhere || spells(self.file.source.text(), "pytest") {
                        self.web.suspect(place, self.web.key_of(exposure), reason);
                    }
                }
                return;
            }
            Purpose::Request | Purpose::Parameter => {
                match (known, around.first()) {
                    (Some(known), _) if askers.is_empty() => askers = known.to_vec(),
                    (Some(_), _) => {}
                    // The strings of a hook go together, as a condition and what it guards do.
                    (None, Some(&scope)) => {
                        let anchor = self.file.syntax.scopes[scope].anchor;
                        self.web.unite(key, Key::Spot(self.file.source.at(anchor)));
                        self.leave_loose(key, scope);
                    }
                    (None, None) => self.leave_loose(key, MODULE),
                }
            }
            _ if askers.is_empty() => return,
            _ => {}
        }
        self.web.add(place, key, kind, change);
        askers.into_iter().for_each(|it| self.web.attach(key, it));
    }

    fn leave_loose(&mut self, key: Key, scope: ScopeId) {
        let (suite, syntax) = (self.web.suite, &self.file.syntax);
        let mut classes: Vec<_> =
            syntax.outwards(scope).filter(|it| syntax.is_class(*it)).collect();
        let mut node = self.node;
        while let Some(kind) = classes.pop().map(|it| NodeKind::Class(syntax.scopes[it].name)) {
            let inner =
                suite.nodes.iter().position(|it| it.parent == Some(node) && it.kind == kind);
            node = inner.map_or(node, NodeId::at);
        }
        let is_hook =
            syntax.outwards(scope).any(|it| syntax.scopes[it].name.starts_with("pytest_"));
        let sight = if is_hook { Sight::AllBelow } else { self.sight };
        self.web.loose_ends.push(LooseEnd { key, node, sight });
    }
}

/// Whether a step's pattern gives the name its value, as `{name}` and `(?P<name>..)` do.
fn is_step_field(decorator: &str, name: &str) -> bool {
    places_of(decorator, name).any(|it| decorator[..it.start().into()].ends_with(['{', '<']))
}

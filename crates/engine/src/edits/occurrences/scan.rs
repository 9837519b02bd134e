//! The arguments and strings of one file that ask for a name.

use std::sync::Arc;

use ruff_text_size::TextRange;

use super::askers::{Asker, Claim, Form, Functions};
use super::web::{Change, Key, LooseEnd, Sight, Web};
use super::{File, OccurrenceKind};
use crate::edits::files::{line_before, places_of, spells};
use crate::facts::editing::syntax::{
    Keyword, MODULE, Purpose, Role, ScopeId, ScopeKind, Spelling, Word,
};
use crate::project::Source;
use crate::project::files::{file_name, parent};
use crate::suite::{NodeId, NodeKind, Suite};

pub(super) struct Scan<'a, 's> {
    pub(super) web: &'a mut Web<'s>,
    pub(super) file: &'a File,
    functions: &'a Functions,
    claims: Vec<Claim>,
    pub(super) node: NodeId,
    pub(super) sight: Sight,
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
    file.syntax.keywords.iter().filter(|it| it.name == name).for_each(|it| scan.keyword(it));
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

    pub(super) fn askers(&self, scope: ScopeId) -> &'a [Asker] {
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
        let is_stray =
            askers.is_empty() && self.askers(scope).is_empty() && self.seems_to_ask(scope);
        if is_stray && !self.has_plain_decorators(scope) {
            self.suspect(span, "a decorator may fill this argument, or pytest may");
        } else if is_stray {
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
        if askers.is_empty() && self.is_wrapper(scope) {
            self.suspect(span, "this wrapper may be given the fixture by its name");
        }
        askers.into_iter().for_each(|it| self.web.attach(key, it));
    }

    fn keyword(&mut self, keyword: &Keyword) {
        let (File { source, syntax }, span) = (self.file, keyword.span);
        let askers = self.meet(|it| it.form == Form::Filter && it.place.span.contains_range(span));
        // In `@inject(name=..)`, which may pass the argument that we take for a request.
        let may_fill = |scope: ScopeId| {
            let mut decorators = syntax.function(scope).into_iter().flat_map(|it| &it.decorators);
            let is_request =
                |it: &Spelling| self.claims.iter().any(|claim| claim.place.span == it.span);
            decorators
                .any(|it| it.span.contains_range(span) && !source.text()[it.span].contains("mark."))
                && syntax.variable(keyword.name, scope).any(is_request)
        };
        if askers.is_empty() && syntax.functions_around(span).take(1).any(may_fill) {
            self.suspect(span, "this decorator may fill the argument of that name");
        } else if self.is_wrapper(keyword.within) {
            self.suspect(span, "this wrapper may pass the fixture on by its name");
        }
        askers.into_iter().for_each(|it| self.web.attach(Key::Spot(source.at(span)), it));
    }

    /// Reports a place in test code, if the fixture that is visible there is renamed.
    fn suspect(&mut self, span: TextRange, reason: &'static str) {
        let source = &self.file.source;
        let nearest = self.web.suite.chain(self.node, self.web.name).exposures.first().copied();
        if let Some(exposure) =
            nearest.filter(|_| self.sight != Sight::Anywhere || spells(source.text(), "pytest"))
        {
            self.web.suspect(source.at(span), self.web.key_of(exposure), reason);
        }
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
                return self.suspect(word.span, "this key may be the name of an argument");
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

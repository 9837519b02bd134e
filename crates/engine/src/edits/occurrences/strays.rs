//! Functions that the suite does not know, judged by how they are written.

use ruff_text_size::TextRange;

use super::File;
use super::scan::Scan;
use super::web::{Key, LooseEnd, Sight};
use crate::edits::files::{places_of, spells};
use crate::facts::ParameterKind;
use crate::facts::editing::syntax::{MODULE, Purpose, ScopeId};
use crate::project::files::file_name;

/// The decorators of pytest-bdd's steps, whose arguments are fixtures.
const STEPS: [&str; 4] = ["given", "when", "then", "step"];

/// Parts of the names of decorators that pass nothing by keyword.
const PLAIN_DECORATORS: [&str; 7] =
    ["fixture", "patch", "object", "skip", "staticmethod", "classmethod", "case"];

impl Scan<'_, '_> {
    pub(super) fn is_wrapper(&self, scope: ScopeId) -> bool {
        let mut decorators =
            self.file.syntax.function(scope).into_iter().flat_map(|it| &it.decorators);
        decorators.any(|it| it.name == "wraps")
    }

    /// Whether none of a function's decorators passes it an argument by keyword.
    pub(super) fn has_plain_decorators(&self, scope: ScopeId) -> bool {
        let mut decorators =
            self.file.syntax.function(scope).into_iter().flat_map(|it| &it.decorators);
        decorators.all(|it| {
            self.file.source.text()[it.span].contains("mark.")
                || STEPS.contains(&it.name.as_str())
                || PLAIN_DECORATORS.iter().any(|plain| it.name.contains(plain))
        })
    }

    /// Whether a function that the suite does not know is a test, fixture or step all the same: in
    /// a branch for another platform, say, or in a class that is switched off.
    pub(super) fn seems_to_ask(&self, scope: ScopeId) -> bool {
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
        let is_case = syntax.scopes[scope].name.starts_with("case_")
            && (spells(text, "pytest_cases")
                || file_name(&self.file.source.path).contains("cases"));
        is_required
            && !is_supplied
            && (is_test || is_step || is_case || self.fixture_decorator(scope).is_some())
    }

    fn fixture_decorator(&self, scope: ScopeId) -> Option<TextRange> {
        let mut decorators = self.file.syntax.function(scope)?.decorators.iter();
        Some(decorators.find(|it| it.name == "fixture" || it.name.ends_with("_fixture"))?.span)
    }

    /// The functions that are written as fixtures of the name, though the suite does not know them.
    pub(super) fn stray_definitions(&mut self) -> Vec<Key> {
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
}

/// Whether a step's pattern gives the name its value, as `{name}` and `(?P<name>..)` do.
fn is_step_field(decorator: &str, name: &str) -> bool {
    places_of(decorator, name).any(|it| decorator[..it.start().into()].ends_with(['{', '<']))
}

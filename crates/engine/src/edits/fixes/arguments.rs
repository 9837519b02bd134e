//! Fixes of what a function asks for.

use ruff_text_size::{TextRange, TextSize};

use super::excerpt::Excerpt;
use super::spelling::may_rebind;
use super::{Fixer, Plan};
use crate::Name;
use crate::edits::TextEdit;
use crate::edits::files::{line_before, places_of};
use crate::edits::occurrences::{Asker, is_direct};
use crate::facts::ParameterKind;
use crate::facts::editing::is_identifier;
use crate::facts::editing::syntax::{Function, MODULE, Purpose, Role, ScopeId};
use crate::project::{Place, Version};
use crate::suite::Scope;

/// Before this Python a `staticmethod` has no `__name__`, which pytest reads.
const STATIC_FIXTURES_SINCE: Version = Version(3, 10);

/// They reach the instance without spelling `self`.
const IMPLICIT_SELF: [&str; 5] = ["super", "locals", "vars", "eval", "exec"];

/// `@staticmethod` goes beneath the fixture decorator, since pytest 9.2 warns of it above.
pub(super) fn make_static(fixer: &Fixer, place: Place) -> Option<Plan> {
    let (suite, excerpt) = (fixer.suite, fixer.excerpt(place)?);
    let (syntax, text, scope) = (&excerpt.syntax, excerpt.text(), excerpt.scope_named_at(place)?);
    let function = syntax.function(scope).filter(|it| it.decorators.len() == 1)?;
    let receiver = function.parameters.first().filter(|it| it.kind == ParameterKind::Ordinary)?;
    let whole = syntax.scopes[scope].whole;
    let is_within = |name: &&str| {
        syntax.spellings((*name).into()).iter().any(|it| whole.contains_range(it.span))
    };
    let is_too_old = suite.project.environment.python.is_some_and(|it| it < STATIC_FIXTURES_SINCE);
    if syntax.variable(receiver.name, scope).count() > 1
        || IMPLICIT_SELF.iter().any(is_within)
        || may_rebind(excerpt.source.text(), "staticmethod")
        || is_too_old
    {
        return None;
    }
    let indentation = line_before(text, function.start);
    let line_start = function.start - TextSize::of(indentation);
    let above = &text[..line_start.into()];
    let line_end = if above.ends_with("\r\n") { "\r\n" } else { &above[above.len() - 1..] };
    let decorator = excerpt.insert(line_start, &format!("{indentation}@staticmethod{line_end}"));
    let edits =
        vec![decorator, excerpt.replace(with_separator(text, function, receiver.whole)?, "")];
    let is_safe = fixer.oldest_python().is_none_or(|it| it >= STATIC_FIXTURES_SINCE);
    Some(Plan { title: "Make it a static method".into(), is_safe, edits })
}

/// The first argument with its comma, or with its line if nothing else is on that.
fn with_separator(text: &str, function: &Function, first: TextRange) -> Option<TextRange> {
    let end = function.parentheses.end() - TextSize::of(')');
    let inside = TextRange::new(function.parentheses.start() + TextSize::of('('), end);
    if function.parameters.len() == 1 && !text[inside].contains('#') {
        return Some(inside);
    }
    let rest = text[TextRange::new(first.end(), end)].trim_start_matches([' ', '\t']);
    let rest = rest.strip_prefix(',').or((function.parameters.len() == 1).then_some(rest))?;
    let rest = rest.trim_start_matches([' ', '\t']);
    let before = line_before(text, first.start());
    let next_line = ["\r\n", "\n", "\r"].iter().find_map(|it| rest.strip_prefix(it));
    Some(match next_line.filter(|_| before.trim().is_empty()) {
        Some(rest) => {
            TextRange::new(first.start() - TextSize::of(before), end - TextSize::of(rest))
        }
        None => TextRange::new(first.start(), end - TextSize::of(rest)),
    })
}

pub(super) fn respell(fixer: &Fixer, place: Place, to: Name) -> Option<Plan> {
    let excerpt = fixer.excerpt(place)?;
    let (syntax, span) = (&excerpt.syntax, excerpt.inner(place));
    let written = Name::from(&excerpt.text()[span]);
    let argument =
        syntax.spellings(written).iter().find(|it| it.span == span && it.role == Role::Parameter);
    let is_meant = |name: &str| crate::nearest(name, [to.as_str()]).is_some();
    let word = || {
        let mut words =
            syntax.words.iter().filter(|it| it.is_plain && span.contains_range(it.span));
        words.find(|it| is_meant(&it.name))
    };
    let (from, mut edits) = match argument {
        Some(argument) => (written, respell_variable(fixer, &excerpt, written, argument.home, to)?),
        None => word().map(|it| (it.name, vec![excerpt.replace(it.span, &to)]))?,
    };
    let function = syntax.functions_around(span).next();
    let askers = function.map(|it| fixer.functions().at(excerpt.place(syntax.scopes[it].anchor)));
    let is_own_name = |it: &Asker| matches!(*it, Asker::Fixture(it) if fixer.suite[it].name == to && fixer.suite.overridden(it).is_none());
    if askers.unwrap_or_default().iter().any(is_own_name)
        || is_answered_somewhere(fixer, place, from)
    {
        return None;
    }
    // `indirect` names it once more.
    let whole = function.map(|it| syntax.scopes[it].whole).unwrap_or_default();
    let parameters =
        syntax.words.iter().filter(|it| it.name == from && it.purpose == Purpose::Parameter);
    let parameters = parameters.filter(|it| it.is_plain && whole.contains_range(it.span));
    edits.extend(parameters.map(|it| excerpt.replace(it.span, &to)));
    Some(Plan { title: format!("Rename `{from}` to `{to}`"), is_safe: false, edits })
}

fn respell_variable(
    fixer: &Fixer,
    excerpt: &Excerpt,
    from: Name,
    home: ScopeId,
    to: Name,
) -> Option<Vec<TextEdit>> {
    let syntax = &excerpt.syntax;
    let spellings = || syntax.variable(from, home);
    if !is_identifier(&to)
        || spellings().any(|it| matches!(it.role, Role::Imported | Role::Package))
        || is_called(excerpt, home)
    {
        return None;
    }
    // Often only the argument is misspelt, and the body already says what it means.
    let whole = syntax.scopes[home].whole;
    let mut inside = syntax.spellings(to).iter().filter(|it| whole.contains_range(it.span));
    let only_reads = inside.all(|it| it.home == MODULE && it.role == Role::Read);
    let is_free = syntax.clash(from, home, to).is_none()
        || (only_reads && !has_other_meaning(fixer, excerpt, to)?);
    is_free.then(|| spellings().map(|it| excerpt.replace(it.span, &to)).collect())
}

/// Whether the module binds the name to anything but a fixture.
fn has_other_meaning(fixer: &Fixer, excerpt: &Excerpt, name: Name) -> Option<bool> {
    let (suite, whole) = (fixer.suite, fixer.whole(&excerpt.source)?);
    let is_exposed = suite
        .all_exposures()
        .any(|(_, it)| it.name == name && suite[it.node].place.file == whole.source.id);
    Some(!is_exposed && whole.syntax.variable(name, MODULE).any(|it| it.role.binds()))
}

/// Whether the same request serves some test well, as in a fixture or an inherited test.
fn is_answered_somewhere(fixer: &Fixer, place: Place, name: Name) -> bool {
    let suite = fixer.suite;
    let answered = fixer.answered.get_or_init(|| {
        let parameters = suite.tests.iter().flat_map(|it| &it.parameters).flat_map(|it| &it.names);
        suite.all_exposures().map(|(_, it)| it.name).chain(parameters.map(|(it, _)| *it)).collect()
    });
    answered.contains(&name)
        && suite.tests.iter().any(|test| {
            let asks = |it: &crate::suite::Request| it.place == place;
            let mut fixtures =
                suite[test.closure].links.iter().map(|it| suite.definition(it.exposure));
            (test.requests.iter().any(asks)
                || fixtures.any(|it| {
                    it.requests.iter().any(asks)
                        || it.run_time_requests.iter().any(|it| it.place == place)
                }))
                && (is_direct(test, name) || !suite.chain(test.node, name).exposures.is_empty())
        })
}

/// Whether the file calls the function itself, with the arguments that it has now.
fn is_called(excerpt: &Excerpt, function: ScopeId) -> bool {
    let (text, scope) = (excerpt.source.text(), &excerpt.syntax.scopes[function]);
    let is_fixture = excerpt
        .syntax
        .function(function)
        .is_some_and(|it| it.decorators.iter().any(|it| it.name.ends_with("fixture")));
    !is_fixture
        && places_of(text, &scope.name).any(|it| {
            text[it.end().into()..].starts_with('(')
                && !text[..it.start().into()].trim_end().ends_with("def")
        })
}

pub(super) fn add(fixer: &Fixer, within: Place, name: Name) -> Option<Plan> {
    let (suite, excerpt) = (fixer.suite, fixer.excerpt(within)?);
    let (syntax, span) = (&excerpt.syntax, excerpt.inner(within));
    let askers = |scope: ScopeId| fixer.functions().at(excerpt.place(syntax.scopes[scope].anchor));
    let used = syntax.spellings(name).iter().find(|it| it.span == span)?;
    let scope = syntax.outwards(used.within).find(|it| !askers(*it).is_empty())?;
    let can_have_it = |asker: &Asker| {
        let provider = suite.chain(asker.node(suite), name).exposures.first().copied();
        let (own, can_ask) = match *asker {
            Asker::Test(it) => (Scope::Function, !suite[it].is_test_case),
            Asker::Fixture(it) => (suite.definition(it).scope.widest, provider != Some(it)),
            Asker::Config => return false,
        };
        can_ask && provider.is_some_and(|it| suite.definition(it).scope.narrowest >= own)
    };
    let whole = syntax.scopes[scope].whole;
    let is_bound = syntax.spellings(name).iter().any(|it| {
        whole.contains_range(it.span) && (it.role == Role::Declaration || it.home == scope)
    });
    if is_bound || !askers(scope).iter().all(can_have_it) || is_called(&excerpt, scope) {
        return None;
    }
    let (offset, text) = argument_slot(excerpt.text(), syntax.function(scope)?, name)?;
    let title = format!("Add the argument `{name}`");
    Some(Plan { title, is_safe: false, edits: vec![excerpt.insert(offset, &text)] })
}

/// After the required arguments, since `mock.patch` fills the first ones.
fn argument_slot(text: &str, function: &Function, name: Name) -> Option<(TextSize, String)> {
    let parameters = &function.parameters;
    // Hypothesis fills the last ones, and pytest passes nothing to one before a `/`.
    if function.decorators.iter().any(|it| it.name == "given" && !text[it.span].contains('='))
        || parameters.iter().any(|it| it.kind == ParameterKind::PositionalOnly)
    {
        return None;
    }
    let required =
        parameters.iter().take_while(|it| it.kind == ParameterKind::Ordinary && !it.has_default);
    let start = function.parentheses.start() + TextSize::of('(');
    Some(match required.last().map(|it| it.whole) {
        None if parameters.is_empty() => (start, name.to_string()),
        None => (start, format!("{name}, ")),
        Some(last) => {
            let before = line_before(text, last.start());
            let after = text[last.end().into()..].strip_prefix(',').unwrap_or_default();
            let line_end = ["\r\n", "\n", "\r"].into_iter().find(|it| after.starts_with(it));
            match line_end.filter(|_| before.trim().is_empty()) {
                Some(line_end) => (last.end(), format!(",{line_end}{before}{name}")),
                None => (last.end(), format!(", {name}")),
            }
        }
    })
}

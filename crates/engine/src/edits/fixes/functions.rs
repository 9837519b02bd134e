//! Fixes that take a function, or its name, away. Nothing else may refer to it.

use std::rc::Rc;

use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxHashSet;

use super::excerpt::Excerpt;
use super::{Fixer, Plan};
use crate::edits::TextEdit;
use crate::edits::files::{line_before, places_of, spells};
use crate::edits::occurrences::Asker;
use crate::facts::editing::syntax::{MODULE, Purpose, Role, ScopeId};
use crate::project::files::{file_name, parent};
use crate::project::{Place, Source};
use crate::suite::Fault;
use crate::{Name, facts, nearest};

pub(super) fn delete(fixer: &Fixer, place: Place) -> Option<Plan> {
    let excerpt = fixer.excerpt(place)?;
    let (syntax, text, id) = (&excerpt.syntax, excerpt.text(), excerpt.scope_named_at(place)?);
    let (scope, function) = (&syntax.scopes[id], syntax.function(id)?);
    let is_in_factory = syntax.outwards(id).skip(1).any(|it| syntax.function(it).is_some());
    if function.decorators.is_empty()
        || is_in_factory
        || is_missed(fixer, place, scope.name)
        || is_referred_to(fixer, &excerpt, id)?
    {
        return None;
    }
    let indentation = line_before(text, scope.whole.start());
    let start = excerpt.place(scope.whole).span.start() - TextSize::of(indentation);
    let file = excerpt.source.text();
    let end = end_of_block(file, excerpt.place(scope.whole).span.end(), indentation.len());
    let (span, replacement) = if function.is_alone && !indentation.is_empty() {
        let code_end = TextSize::of(file[..end.into()].trim_end_matches(['\n', '\r']));
        (TextRange::new(start + TextSize::of(indentation), code_end), "pass")
    } else {
        (with_blank_lines(file, TextRange::new(start, end), indentation), "")
    };
    let title = format!("Delete the fixture `{}`", scope.name);
    Some(Plan { title, is_safe: false, edits: vec![TextEdit::replace(span, replacement)] })
}

/// With their ends, whichever those are.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let end = rest
            .find(['\n', '\r'])
            .map_or(rest.len(), |at| at + 1 + usize::from(rest[at..].starts_with("\r\n")));
        let line;
        (line, rest) = rest.split_at(end);
        (!line.is_empty()).then_some(line)
    })
}

/// Past the last line of a body, and the comments that are indented as part of it.
fn end_of_block(text: &str, code_end: TextSize, indentation: usize) -> TextSize {
    let mut lines = lines(&text[code_end.into()..]);
    let mut end = code_end + TextSize::of(lines.next().unwrap_or_default());
    let mut passed = end;
    for line in lines {
        let code = line.trim_start();
        passed += TextSize::of(line);
        if code.starts_with('#') && line.len() - code.len() > indentation {
            end = passed;
        } else if !code.is_empty() {
            break;
        }
    }
    end
}

/// The blank lines after a definition go with it; after the last of a block, those before it.
fn with_blank_lines(text: &str, span: TextRange, indentation: &str) -> TextRange {
    let after = &text[span.end().into()..];
    let blank: TextSize =
        lines(after).take_while(|it| it.trim().is_empty()).map(TextSize::of).sum();
    let next = &after[blank.into()..];
    if !next.is_empty() && next.starts_with(indentation) {
        return TextRange::new(span.start(), span.end() + blank);
    }
    let before = &text[..span.start().into()];
    let code = before.trim_end();
    let line_end = lines(&before[code.len()..]).next().filter(|_| !code.is_empty());
    TextRange::new(TextSize::of(code) + TextSize::of(line_end.unwrap_or_default()), span.end())
}

pub(super) fn rename(fixer: &Fixer, place: Place, to: Name) -> Option<Plan> {
    let excerpt = fixer.excerpt(place)?;
    let id = excerpt.scope_named_at(place)?;
    let scope = &excerpt.syntax.scopes[id];
    let is_taken = match scope.parent? {
        MODULE => spells(excerpt.source.text(), &to),
        class => excerpt.syntax.variable(to, class).next().is_some(),
    };
    let (title, edits) =
        (format!("Rename `{}` to `{to}`", scope.name), vec![excerpt.replace(scope.anchor, &to)]);
    (!is_taken && !is_referred_to(fixer, &excerpt, id)?).then_some(Plan {
        title,
        is_safe: false,
        edits,
    })
}

/// Whether code elsewhere may read, import or call the function.
fn is_referred_to(fixer: &Fixer, excerpt: &Excerpt, id: ScopeId) -> Option<bool> {
    let (suite, scope, source) = (fixer.suite, &excerpt.syntax.scopes[id], &excerpt.source);
    let (name, own) = (scope.name, excerpt.place(scope.whole).span);
    let class = scope.parent.filter(|it| *it != MODULE).map(|it| &excerpt.syntax.scopes[it]);
    if places_of(source.text(), &name).any(|it| !own.contains_range(it)) {
        let whole = fixer.whole(source)?;
        let home =
            class.map_or(Some(MODULE), |it| whole.scope_named_at(excerpt.place(it.anchor)))?;
        let is_spelt = whole.syntax.variable(name, home).any(|it| !own.contains_range(it.span));
        let is_listed =
            whole.syntax.words.iter().any(|it| it.name == name && it.purpose == Purpose::Export);
        if is_spelt
            || is_listed
            || class.is_some_and(|it| has_attribute(&whole, name, &it.name, own))
        {
            return Some(true);
        }
    }
    let holders = fixer.functions().at(excerpt.place(scope.anchor)).iter();
    let mut holders = holders.map(|it| suite.source(suite[it.node(suite)].place));
    if class.is_none() && holders.any(|it| it.id != source.id && spells(it.text(), &name)) {
        return Some(true);
    }
    // A module that imports with `*` passes the name on to those that import from it.
    let mut owners = vec![class.map_or(module_name(source), |it| it.name.as_str()).to_owned()];
    let mut searched = 0;
    while let Some(owner) = owners.get(searched).cloned() {
        for other in fixer.files_with(&owner).iter().filter(|it| it.id != source.id) {
            let passes_on = class.is_none() && other.mentions(&format!("{owner} import *"));
            if passes_on && !owners.iter().any(|it| it == module_name(other)) {
                owners.push(module_name(other).into());
            }
            let refers = |file: Rc<Excerpt>| {
                let mut members = file.syntax.imports.iter().filter_map(|it| it.member);
                has_attribute(&file, name, &owner, TextRange::default())
                    || (class.is_none() && members.any(|(it, _)| it == name))
                    || (passes_on && file.syntax.variable(name, MODULE).next().is_some())
            };
            if spells(other.text(), &name) && fixer.whole(other).is_none_or(refers) {
                return Some(true);
            }
        }
        searched += 1;
    }
    Some(false)
}

/// Whether a request that fails, or that pytest ignores, may be meant for the fixture.
fn is_missed(fixer: &Fixer, place: Place, function: Name) -> bool {
    let suite = fixer.suite;
    let missed = fixer.missed.get_or_init(|| {
        let faults = suite.closures.iter().filter(|it| it.is_in_use).flat_map(|it| &it.faults);
        let mut names: FxHashSet<_> = (faults)
            .filter_map(|it| if let Fault::Missing { name, .. } = it { Some(*name) } else { None })
            .collect();
        let marks = suite.tests.iter().flat_map(|it| &it.custom_marks);
        for (_, place) in marks.filter(|(mark, _)| mark.contains("fix") || mark.starts_with("use"))
        {
            let strings = facts::string_literals(
                suite.source(*place).text()[place.span].trim_start_matches('@'),
            );
            names.extend(strings.iter().map(|it| Name::from(it.as_str())));
        }
        names
    });
    let exposed = fixer.functions().at(place).iter().filter_map(|it| match *it {
        Asker::Fixture(it) => Some(suite[it].name),
        _ => None,
    });
    let is_meant =
        |name: Name| missed.iter().any(|it| *it == name || nearest(it, [name.as_str()]).is_some());
    exposed.chain([function]).any(is_meant)
}

/// Whether a file has `self.name`, `super().name` or `owner.name` outside of `own`.
fn has_attribute(file: &Excerpt, name: Name, owner: &str, own: TextRange) -> bool {
    let mut found = file.syntax.attributes.iter().filter(|it| it.name == name && it.is_read);
    found.any(|it| {
        let receiver = &file.text()[it.receiver];
        let is_module =
            file.syntax.spellings(receiver.into()).iter().any(|it| it.role == Role::Alias);
        let is_own_object = matches!(receiver, "self" | "cls") || receiver.starts_with("super(");
        !own.contains_range(it.span) && (is_own_object || is_module || receiver.ends_with(owner))
    })
}

fn module_name(source: &Source) -> &str {
    match file_name(&source.path).trim_end_matches(".py") {
        "__init__" => file_name(parent(&source.path)),
        stem => stem,
    }
}

//! Reading the arguments of `parametrize`.

mod ids;

use super::marks::skip_condition;
use crate::facts::{Reach, SequenceKind};
use crate::interpreter::{Args, Interpreter, Rest, Value};
use crate::models::pytest::marks::marks_in;
use crate::names::{name, unknown_word};
use crate::project::{Behaviour, Place};
use crate::suite::{Misuse, OneShot, Parametrization, Scope, Scopes};
use crate::truth::{Truth, all, any};
use crate::{Name, NamePattern, plural};

const KEYWORDS: [&str; 5] = ["argnames", "argvalues", "indirect", "ids", "scope"];

/// How deep lazy fixtures and fixture functions are looked for inside a value.
const NESTING: usize = 4;

/// How many values are looked at for them, since a few lists can hold each other very often.
const SEARCH_LIMIT: usize = 1 << 18;

pub(super) fn parametrization(
    python: &mut Interpreter,
    args: &Args,
    place: Place,
) -> Parametrization {
    let mut it = Parametrization {
        names: Vec::new(),
        count: None,
        place,
        origin: args.place,
        other_names: None,
        scope: None,
        is_certain: true,
        is_checked: true,
        is_mark: true,
        misspelling: None,
        problems: Default::default(),
        skips: Some(false),
        row_marks: Default::default(),
        strings: Vec::new(),
        lazy_fixtures: Default::default(),
        fixture_values: Default::default(),
        one_shot: None,
        stray_comma: None,
        instability: None,
    };
    let takes_bare_values = read_names(python, args, &mut it);
    if let Some((key, _)) = args.keywords.iter().find(|(key, _)| !KEYWORDS.contains(&key.as_str()))
    {
        it.refuse(unknown_word("argument", key, &KEYWORDS), None);
    }
    if let (Value::Str(second), Value::Sequence(_)) = (args.get(1, "argvalues"), args.get(2, ""))
        && second.chars().all(|it| it.is_alphanumeric() || it == '_')
        && strings(python, args.get(2, "")).is_none()
    {
        it.refuse("the names go in one string, separated by commas".into(), None);
        it.names.push((second, Some(false)));
        return it;
    }
    if let Some(third) = args.positional.get(2)
        && python.project.pytest_has(Behaviour::ParametrizeWantsKeywords)
        // It replaces `Metafunc.parametrize` with a function of its own.
        && !python.project.environment.has("pytest-cases")
    {
        it.refuse(
            "`indirect`, `ids` and `scope` must be given by keyword".into(),
            Some(third.place),
        );
    }
    read_rows(python, args, takes_bare_values, &mut it);
    let ids = python.settle(args.get(3, "ids"));
    if let (Value::Sequence(ids), Some(rows @ 1..)) = (&ids, it.count)
        && ids.kind != SequenceKind::Iterator
        && let Some(ids) = ids.length().filter(|ids| *ids != rows && *ids != 0)
    {
        it.refuse(
            format!("{} for {}", plural(ids as usize, "id"), plural(rows as usize, "row")),
            None,
        );
    }
    match python.force(args.get(4, "scope")) {
        Value::None => {}
        Value::Str(scope) if Scope::parse(&scope).is_none() => {
            it.refuse(format!("`{scope}` is no scope"), None)
        }
        scope => it.scope = Some(scopes(&scope)),
    }
    it
}

/// Returns whether a row is a bare value, not a sequence of values.
fn read_names(python: &mut Interpreter, args: &Args, it: &mut Parametrization) -> bool {
    let given = python.force(args.get(0, "argnames"));
    let names = match &given {
        Value::Str(text) => {
            Some(text.split(',').map(str::trim).filter(|it| !it.is_empty()).map(name).collect())
        }
        other => strings(python, other.clone()),
    };
    let Some(names): Option<Vec<Name>> = names else {
        let is_one_name = matches!(given, Value::Text(prefix, suffix) if !prefix.contains(',') && !suffix.contains(','));
        it.other_names = Some(if is_one_name { given.text() } else { NamePattern::any() });
        return true;
    };
    let indirect = python.force(args.get(2, "indirect"));
    let listed = matches!(indirect, Value::Sequence(_)).then(|| strings(python, indirect.clone()));
    for (index, &name) in names.iter().enumerate() {
        let is_indirect = match &listed {
            Some(listed) => listed.as_ref().map(|it| it.contains(&name)),
            None => indirect.truth(),
        };
        it.names.push((name, is_indirect));
        if name == "request" {
            it.refuse("`request` is reserved and cannot be parametrized".into(), None);
        } else if names[..index].contains(&name) {
            it.refuse(format!("`{name}` is parametrized twice"), None);
        }
    }
    for stray in listed.into_iter().flatten().flatten().filter(|it| !names.contains(it)) {
        it.refuse(format!("`{stray}` is listed as indirect, but is not among the names"), None);
    }
    let wants_rows = |text: Name| {
        text.trim_end().ends_with(',')
            && python.project.pytest_has(Behaviour::TrailingCommaMakesRows)
    };
    names.len() == 1 && given.as_str().is_some_and(|text| !wants_rows(text))
}

/// The items of a sequence, if all are known strings.
fn strings(python: &mut Interpreter, sequence: Value) -> Option<Vec<Name>> {
    let items = python.items(sequence).exact()?;
    items.into_iter().map(|item| python.force(item).as_str()).collect()
}

fn read_rows(
    python: &mut Interpreter,
    args: &Args,
    takes_bare_values: bool,
    it: &mut Parametrization,
) {
    let given = args.find(1, "argvalues");
    if given.is_none() && !args.is_open() {
        return it.refuse("no values are given".into(), None);
    }
    let mut steps = SEARCH_LIMIT;
    let given_at = given.map(|arg| arg.place);
    let value = python.settle(args.get(1, "argvalues"));
    if let Value::Fixture(..) = value {
        find_fixtures(&value, 0, true, &mut steps, it);
    }
    let iterator = python.meet_iterator(&value);
    let (rows, order) = python.iterate(value);
    it.count = rows.length();
    it.strings = vec![rows.is_exact().then(Vec::new); it.names.len()];
    // Rows that we cannot see are taken to exist, and to run.
    it.skips = Some(rows.rest == Rest::NONE);
    for (index, row) in rows.listed.iter().enumerate() {
        let skipped =
            if let Value::Row(param) = row { row_skips(python, param, it) } else { Some(false) };
        it.skips = all([it.skips, skipped]);
        find_fixtures(row, 0, skipped == Some(false) && !row.may_be_unbound(), &mut steps, it);
        for (column, strings) in it.strings.iter_mut().enumerate() {
            match strings
                .as_mut()
                .and_then(|all| Some((all, string_at(row, column, takes_bare_values)?)))
            {
                Some((all, text)) => all.extend((skipped == Some(false)).then_some(text)),
                None => *strings = None,
            }
        }
        if it.other_names.is_none()
            && rows.rest == Rest::NONE
            && it.problems.is_empty()
            && let Some(problem) = misfit(row, it.names.len(), takes_bare_values)
        {
            it.refuse(format!("row {} {problem}", index + 1), given_at);
            // One name in a string takes rows only because of a comma.
            let is_one_string = it.names.len() == 1
                && !takes_bare_values
                && python.force(args.get(0, "argnames")).as_str().is_some();
            it.stray_comma = is_one_string.then(|| it.names[0].0);
        }
    }
    let place = given_at.unwrap_or(args.place);
    if let Some(met) = iterator {
        // An earlier test has had its rows, if that test was collected at all.
        it.skips = it.skips.filter(|_| met.is_first_meeting);
        let (number, made_at, must_wait) = (met.number, met.made_at, met.must_wait);
        it.one_shot = Some(Box::new(OneShot { number, given_at: place, made_at, must_wait }));
    }
    if it.other_names.is_none() && it.problems.is_empty() {
        ids::check(
            python,
            args,
            &ids::Rows { items: &rows, order, are_bare: takes_bare_values, place },
            it,
        );
    }
}

fn row_skips(python: &mut Interpreter, param: &Args, it: &mut Parametrization) -> Truth {
    let marks = marks_in(python, param.keyword("marks"), param.place);
    it.row_marks.extend(marks.iter().map(|applied| applied.mark.name));
    any(marks.iter().map(|applied| skip_condition(python, applied)).collect::<Vec<_>>())
}

impl Parametrization {
    fn refuse(&mut self, problem: String, detail: Option<Place>) {
        self.problems.push((problem, detail.unwrap_or(self.origin)));
    }
}

fn string_at(row: &Value, column: usize, takes_bare_values: bool) -> Option<Name> {
    match row {
        Value::Row(param) => param.positional.get(column)?.value.as_str(),
        _ if takes_bare_values => row.as_str(),
        Value::Sequence(cells) => {
            cells.is_positional().then_some(())?;
            cells.items.borrow().listed.get(column)?.as_str()
        }
        _ => None,
    }
}

/// Why a row does not fit the number of names.
fn misfit(row: &Value, names: usize, takes_bare_values: bool) -> Option<String> {
    let width = match row {
        Value::Row(param) => Some(param.positional.len()).filter(|_| !param.has_more_positional)?,
        _ if takes_bare_values => return None,
        _ if row.is_number() || matches!(row, Value::None) => {
            return Some(format!("is a bare value, not a sequence of {}", plural(names, "value")));
        }
        _ => row.length()? as usize,
    };
    (width != names)
        .then(|| format!("has {} for {}", plural(width, "value"), plural(names, "name")))
}

fn find_fixtures(
    value: &Value,
    depth: usize,
    runs: bool,
    steps: &mut usize,
    found: &mut Parametrization,
) {
    *steps = steps.saturating_sub(1);
    let is_too_far = depth > NESTING || (*steps == 0 && depth > 0);
    let mut inside = |inner: &Value, runs| find_fixtures(inner, depth + 1, runs, steps, found);
    match value {
        _ if is_too_far => {}
        Value::Sequence(sequence) => {
            sequence.items.borrow().listed.iter().for_each(|it| inside(it, runs))
        }
        Value::Dict(dict) => dict.entries.borrow().iter().for_each(|(_, it)| inside(it, runs)),
        Value::Row(args) => args.positional.iter().for_each(|arg| inside(&arg.value, runs)),
        Value::Either(all) => all.iter().for_each(|it| inside(it, false)),
        Value::LazyFixture(lazy) => found.lazy_fixtures.push((lazy.clone(), runs)),
        Value::Fixture(fixture, place) => {
            let Some(name) = fixture.declared_name() else { return };
            found.fixture_values.push(Misuse {
                name,
                place: *place,
                definition: fixture.place,
                is_call: false,
                reach: Reach::Always,
            });
        }
        _ => {}
    }
}

/// The scopes that a value may name.
pub(super) fn scopes(value: &Value) -> Scopes {
    let each = value.alternatives().iter().map(|it| Scope::parse(&it.as_str()?).map(Scopes::only));
    let widen = |a: Scopes, b: Scopes| Scopes {
        narrowest: a.narrowest.min(b.narrowest),
        widest: a.widest.max(b.widest),
    };
    each.map(|it| it.unwrap_or(Scopes::ANY)).reduce(widen).unwrap_or(Scopes::ANY)
}

//! Our own plugin: contracts leave a fixture as it is, and the helpers parametrize.

use std::rc::Rc;

use super::Model;
use super::lazy_fixtures::lazy;
use crate::facts::SequenceKind;
use crate::interpreter::{
    Arg, Args, Decorator, Fixture, FlawKind, Interpreter, Items, Mark, Rest, Value,
};
use crate::models::pytest::marks::marks_in;
use crate::models::pytest::{define_fixture, fixture_decorator};
use crate::project::Place;
use crate::suite::Group;

pub(super) static MODEL: Model = Model {
    packages: &["pytest_fixturecheck"],
    covers_submodules: true,
    call,
    is_transparent: is_contract,
    hook_packages: &["pytest_fixturecheck"],
    ..Model::NONE
};

/// pytest-params has the same `params` and `params_values`.
pub(super) static PARAMS: Model =
    Model { packages: &["pytest_params"], call, hook_packages: &["pytest_params"], ..Model::NONE };

/// Stands for `only` and `only_if`; its arguments are the names that they filter by.
pub(crate) const FILTER_MARK: &str = "<only>";

pub(crate) fn is_contract(function: &str) -> bool {
    let last = function.rsplit('.').next().unwrap_or_default();
    last == "fixturecheck" || last.starts_with("with_")
}

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        _ if is_contract(function) => Decorator::transparent(args.place),
        "lazy_fixture" => {
            let arg = args.find(0, "fixture")?;
            lazy(python, arg.value.clone(), arg.place)
        }
        "params" => {
            let names = python.force(args.get(0, "argnames"));
            let width = names
                .as_str()
                .map(|it| it.split(',').filter(|it| !it.trim().is_empty()).count() as u64)
                .or(names.length());
            let rows = python.items(args.get(1, "name_values"));
            let mut marked =
                Args::of([names, named_rows(python, rows, width, args.place)], args.place);
            marked.keywords.extend(
                args.keywords
                    .iter()
                    .filter(|(key, _)| key == "indirect" || key == "scope")
                    .cloned(),
            );
            marked.has_more_keywords = args.has_more_keywords;
            Mark::value("parametrize", marked)
        }
        "params_values" => {
            let rest = if args.is_open() { Rest::Unknown } else { Rest::NONE };
            named_rows(
                python,
                Items { listed: args.values().cloned().collect(), rest },
                None,
                args.place,
            )
        }
        "only" => {
            // `missing_ok` is an option, unless it is given values as a parameter is.
            let names = (args.keywords.iter()).filter(|(key, arg)| {
                *key != "missing_ok" || matches!(arg.value, Value::Sequence(_))
            });
            Mark::value(FILTER_MARK, Args::of(names.map(|(key, _)| Value::Str(*key)), args.place))
        }
        "only_if" => {
            let condition = python.force(args.get(0, "condition"));
            let code = condition.as_function().map(|it| it.original().code.clone());
            let required =
                code.iter().flat_map(|it| &it.parameters).filter(|it| it.is_required_by_keyword());
            Mark::value(FILTER_MARK, Args::of(required.map(|it| Value::Str(it.name)), args.place))
        }
        "stream" => Mark::value(
            "parametrize",
            Args::of([args.get(0, "argnames"), Value::Opaque], args.place),
        ),
        "group_fixture" => fixture_decorator(python, args, group_fixture),
        _ => return None,
    })
}

fn group_fixture(python: &mut Interpreter, options: &Args, target: Value, place: Place) -> Value {
    let is_by_round = options.keyword("by").as_str().is_some_and(|by| by == "repeat");
    let group = Some(if is_by_round { Group::Round } else { Group::Function });
    match target {
        Value::Fixture(fixture, _) => Fixture::clone(&fixture).in_group(group).into_value(),
        function => {
            define_fixture(python, options, function, place, |fixture| fixture.group = group)
        }
    }
}

/// Turns rows of the form `(id, *values, *marks)` into `pytest.param`s, and reports the bad ones.
fn named_rows(
    python: &mut Interpreter,
    mut rows: Items,
    width: Option<u64>,
    place: Place,
) -> Value {
    let mut problems = Vec::new();
    if rows.length() == Some(0) {
        problems.push("no rows are given".to_owned());
    }
    for (index, row) in rows.listed.iter_mut().enumerate() {
        *row = named_row(python, row, width, place).unwrap_or_else(|problem| {
            problems.push(format!("entry {index} {problem}"));
            Value::Opaque
        });
    }
    if !problems.is_empty() {
        python.fail(FlawKind::BadParameters(problems.join("; ")), place);
    }
    python.sequence(SequenceKind::List, rows)
}

fn named_row(
    python: &mut Interpreter,
    row: &Value,
    width: Option<u64>,
    place: Place,
) -> Result<Value, String> {
    let cells = match row {
        Value::Row(_) => Some(vec![row.clone()]),
        Value::Sequence(_) => python.items(row.clone()).exact(),
        _ if row.is_vague() => None,
        _ => return Err("is not a tuple or a list".into()),
    };
    // An unknown item could be a mark, which would change the count.
    let Some(cells) =
        cells.filter(|it| !it.iter().any(|it| matches!(it, Value::Unknown | Value::Either(_))))
    else {
        return Ok(Value::Opaque);
    };
    let has_id = cells
        .first()
        .is_some_and(|it| it.is_vague() || matches!(it, Value::Str(_) | Value::Text(..)));
    let (mut marks, values): (Vec<_>, Vec<_>) =
        cells.into_iter().skip(has_id.into()).partition(|it| matches!(it, Value::Mark(_)));
    let mut param = match &values[..] {
        [Value::Row(inner)] => Args::clone(inner),
        _ if values.iter().any(|it| matches!(it, Value::Row(_))) => {
            return Err("has other values beside its `pytest.param`".into());
        }
        _ if has_id => Args::of(values, place),
        _ => return Err("does not begin with a string for its id".into()),
    };
    let count = param.positional.len() as u64;
    if !param.has_more_positional && (count == 0 || width.is_some_and(|width| width != count)) {
        let names = width
            .map(|it| format!(" for {}", crate::plural(it as usize, "name")))
            .unwrap_or_default();
        return Err(format!("has {}{names}", crate::plural(count as usize, "value")));
    }
    marks.extend(
        marks_in(python, param.keyword("marks"), place).into_iter().map(|it| Value::Mark(it.mark)),
    );
    param.keywords.push(("marks".into(), Arg { value: python.list(marks), place }));
    param.keywords.push(("id".into(), Arg { value: Value::Opaque, place }));
    Ok(Value::Row(Rc::new(param)))
}

//! pytest-cases: its own fixture and parametrize decorators, unions, and case functions.

use std::rc::Rc;

use super::Model;
use crate::facts::SequenceKind;
use crate::interpreter::{
    Args, Decorator, Fixture, Function, Interpreter, Items, LazyFixture, Mark, Opening, Rest, Value,
};
use crate::models::pytest::{define_fixture, fixture_decorator};
use crate::names::name;
use crate::project::Place;
use crate::project::files::{file_name, parent};
use crate::suite::Reason;
use crate::{Name, NamePattern};

pub(super) static MODEL: Model =
    Model { packages: &["pytest_cases"], call, hook_packages: &["pytest_cases"], ..Model::NONE };

/// The keywords of `parametrize` that are no parameter names.
const OPTIONS: [&str; 10] = [
    "argnames",
    "argvalues",
    "indirect",
    "ids",
    "idstyle",
    "idgen",
    "auto_refs",
    "scope",
    "hook",
    "debug",
];

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "fixture" | "fixture_plus" => fixture_decorator(python, args, fixture),
        "parametrize" | "parametrize_plus" => Decorator::with(parametrize, args.clone()),
        "parametrize_with_cases" => Decorator::with(with_cases, args.clone()),
        "case" => Decorator::transparent(args.place),
        "fixture_ref" => {
            let name = mention(python, args.get(0, "fixture"));
            reference(name, args.place)
        }
        "param_fixture" | "fixture_union" => {
            for member in python
                .items(args.get(1, "fixtures"))
                .listed
                .into_iter()
                .filter(|_| function == "fixture_union")
            {
                mention(python, member);
            }
            define(python, args.keyword("unpack_into"), args);
            let named = args.find(0, "name").or(args.find(0, "argname"))?;
            define(python, named.value.clone(), args).pop()?
        }
        "param_fixtures" | "unpack_fixture" => {
            if function == "unpack_fixture" {
                mention(python, args.get(1, "fixture"));
            }
            let fixtures = define(python, args.get(0, "argnames"), args);
            python.tuple(fixtures)
        }
        _ => return None,
    })
}

fn reference(name: NamePattern, place: Place) -> Value {
    Value::LazyFixture(Rc::new(LazyFixture { name, place, is_optional: false }))
}

/// The plugin rewrites closures in ways of its own, so whatever it refers to counts as used.
fn mention(python: &mut Interpreter, fixture: Value) -> NamePattern {
    let names = match python.force(fixture) {
        Value::Fixture(it, _) => it.declared_name().map_or(NamePattern::any(), NamePattern::Exact),
        other => other.text(),
    };
    python.mentions.insert(names);
    names
}

fn split(python: &mut Interpreter, names: Value) -> Option<Vec<Name>> {
    match python.force(names) {
        Value::None => Some(Vec::new()),
        Value::Str(text) => {
            Some(text.split(',').map(str::trim).filter(|it| !it.is_empty()).map(name).collect())
        }
        list => python.items(list).exact()?.iter().map(Value::as_str).collect(),
    }
}

/// Binds a generated fixture under each of the names, in the calling module.
fn define(python: &mut Interpreter, names: Value, options: &Args) -> Vec<Value> {
    let Some(names) = split(python, names) else {
        python.open_current_scope(Opening::any(Reason::ComputedName, options.place));
        return Vec::new();
    };
    let make = |it: Name| {
        let mut fixture = Fixture::generated(Vec::new(), options.place);
        // An unpacked fixture has the scope of its source, which is not followed.
        (fixture.name, fixture.scope) = (Value::Str(it), Value::Opaque);
        let value = fixture.into_value();
        python.bind(it, value.clone());
        value
    };
    names.into_iter().map(make).collect()
}

/// `@fixture` takes the `parametrize` marks beneath it as its own parameters.
fn fixture(python: &mut Interpreter, options: &Args, target: Value, place: Place) -> Value {
    let unpacked = !define(python, options.keyword("unpack_into"), options).is_empty();
    let Value::Function(function) = &target else {
        return define_fixture(python, options, target, place, |_| {});
    };
    let marks = function.traits.borrow().marks.clone();
    let names = marks
        .iter()
        .filter(|it| it.mark.name == "parametrize")
        .map(|it| split(python, it.mark.args.get(0, "argnames")));
    let names: Option<Vec<_>> = names.collect();
    let plain = python.derive(function, |traits| {
        traits.marks.clear();
        traits.unknown_decorator = traits.unknown_decorator.or(names.is_none().then_some(place));
        traits.supplied.extend(names.into_iter().flatten().flatten());
    });
    let defined = define_fixture(python, options, Value::Function(plain), place, |_| {});
    if unpacked {
        mention(python, defined.clone());
    }
    defined
}

fn parametrize(python: &mut Interpreter, options: &Args, target: Value, place: Place) -> Value {
    let by_keyword = options.keywords.iter().filter(|(key, _)| !OPTIONS.contains(&key.as_str()));
    let mut columns: Vec<_> =
        by_keyword.map(|(key, arg)| (Value::Str(*key), arg.value.clone())).collect();
    columns.extend(
        options.find(0, "argnames").map(|it| (it.value.clone(), options.get(1, "argvalues"))),
    );
    columns.extend(options.is_open().then_some((Value::Unknown, Value::Unknown)));
    columns.into_iter().fold(target, |target, (names, rows)| {
        // A fixture function among the values is a reference to it.
        for row in python.items(rows.clone()).listed {
            let cells =
                if let Value::Sequence(_) = row { python.items(row).listed } else { vec![row] };
            cells
                .into_iter()
                .filter(|it| matches!(it, Value::Fixture(..)))
                .for_each(|it| _ = mention(python, it));
        }
        let mut args = Args::of([names, rows], place);
        args.keywords.extend(
            options.keywords.iter().filter(|(key, _)| key == "indirect" || key == "scope").cloned(),
        );
        python.call(Mark::lenient(args), Args::of([target], place))
    })
}

fn with_cases(python: &mut Interpreter, options: &Args, target: Value, place: Place) -> Value {
    let prefix = options.keyword("prefix").as_str().unwrap_or(name("case_"));
    let mut functions = Vec::new();
    let is_whole = case_functions(python, options.get(1, "cases"), prefix, 0, &mut functions);
    let mut requested = Vec::new();
    for function in &functions {
        let marks = function.traits.borrow().marks.clone();
        let own = marks
            .iter()
            .filter(|it| it.mark.name == "parametrize")
            .filter_map(|it| split(python, it.mark.args.get(0, "argnames")));
        let own: Vec<Name> = own.flatten().chain([name("self"), name("cls")]).collect();
        let original = function.original();
        let parameters = original
            .code
            .parameters
            .iter()
            .filter(|it| it.is_required_by_keyword() && !own.contains(&it.name));
        requested.extend(
            parameters.map(|it| {
                reference(NamePattern::Exact(it.name), original.module.source.at(it.span))
            }),
        );
    }
    requested.extend((!is_whole).then(|| reference(NamePattern::any(), place)));
    let rows = Items { listed: vec![python.bundle(requested)], rest: Rest::Unknown };
    let mut args =
        Args::of([options.get(0, "argnames"), python.sequence(SequenceKind::List, rows)], place);
    args.keywords.extend(options.keywords.iter().filter(|(key, _)| key == "scope").cloned());
    python.call(Mark::lenient(args), Args::of([target], place))
}

/// Gathers the case functions of a `cases=` value, and says whether those are all.
fn case_functions(
    python: &mut Interpreter,
    cases: Value,
    prefix: Name,
    depth: usize,
    found: &mut Vec<Rc<Function>>,
) -> bool {
    let here = python.current_module();
    let members = match python.force(cases) {
        _ if depth > 4 => return false,
        Value::Function(function) => {
            found.push(function);
            return true;
        }
        Value::Class(class) => {
            python.lineage(&class).order(&class).flat_map(|it| it.scope.entries()).collect()
        }
        Value::Module(module) => python.import_file(module.source.clone()).scope.entries(),
        Value::Str(dot) if dot == "." => here.scope.entries(),
        Value::Str(dotted) if !dotted.starts_with('.') => {
            let module = python.module_named(dotted);
            return case_functions(python, module, prefix, depth + 1, found);
        }
        list @ Value::Sequence(_) => {
            let Some(all) = python.items(list).exact() else { return false };
            return all.into_iter().all(|it| case_functions(python, it, prefix, depth + 1, found));
        }
        default
            if matches!(default, Value::None | Value::Str(_))
                || default.is_known("pytest_cases.AUTO") =>
        {
            let stem = file_name(&here.source.path).trim_end_matches(".py");
            let relative = default.as_str().map(|it| format!("{}.py", &it[1..]));
            let names = relative.map_or(
                vec![
                    format!("{stem}_cases.py"),
                    format!("cases_{}.py", stem.trim_start_matches("test_")),
                ],
                |it| vec![it],
            );
            let mut paths = names.iter().map(|it| parent(&here.source.path).join(it));
            let Some(path) = paths.find(|it| python.project.files.is_file(it)) else {
                return false;
            };
            python.import_file(python.project.sources.open(&path)).scope.entries()
        }
        _ => return false,
    };
    let is_case = |member: Name, value: &Value| {
        member.starts_with(prefix.as_str())
            || (member.contains("Case") && value.as_class().is_some())
    };
    let mut cases = members.into_iter().filter(|(member, value)| is_case(*member, value));
    cases.all(|(_, it)| case_functions(python, it, prefix, depth + 1, found))
}

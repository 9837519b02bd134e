//! parameterized: `expand` and `parameterized_class` bind one copy for each row beside the original.

use std::rc::Rc;

use super::Model;
use crate::Name;
use crate::interpreter::{Args, Decorator, Interpreter, Value};
use crate::names::name;
use crate::project::Place;

pub(super) static MODEL: Model =
    Model { packages: &["parameterized"], covers_submodules: true, call, ..Model::NONE };

fn call(_: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function.rsplit('.').next()? {
        "expand" => Decorator::with(expand, args.clone()),
        "parameterized_class" => Decorator::with(expand_class, args.clone()),
        "param" => Value::Record("param".into(), Rc::new(args.clone())),
        _ => return None,
    })
}

/// The copies take `*args` and `**kwargs`, so they ask for no fixture.
fn expand(python: &mut Interpreter, options: &Args, target: Value, _: Place) -> Value {
    let Value::Function(function) = &target else { return target };
    let parameters = function.parameters();
    let copy = python.derive(function, |traits| {
        traits.supplied.extend(parameters.iter().map(|it| it.name));
        (traits.is_wrapped, traits.mocks, traits.unknown_decorator) = (true, 0, None);
    });
    let has_usual_names = matches!(options.get(1, "name_func"), Value::None);
    // Where the names are unknown, the function stands for its copies.
    let Some(rows) = python.items(options.get(0, "input")).exact().filter(|_| has_usual_names)
    else {
        return Value::Function(copy);
    };
    let digits = rows.len().saturating_sub(1).to_string().len();
    for (number, row) in rows.into_iter().enumerate() {
        let first = match row {
            Value::Record(_, args) => args.first(),
            Value::Sequence(_) => {
                python.items(row).listed.into_iter().next().unwrap_or(Value::None)
            }
            single => single,
        };
        let copy_name = format!(
            "{}_{number:0digits$}{}",
            function.original().code.name,
            suffix(first.as_str())
        );
        python.bind(name(&copy_name), Value::Function(copy.clone()));
    }
    python.set_attribute(
        target.clone(),
        &Value::str("__test__"),
        Value::Bool(false),
        options.place,
    );
    target
}

/// Each subclass gets the tests, and the class itself loses those that it defines.
fn expand_class(python: &mut Interpreter, options: &Args, target: Value, _: Place) -> Value {
    let Value::Class(class) = &target else { return target };
    let rows = options.find(1, "input_values").or(options.find(0, "attrs"));
    let rows = rows.and_then(|it| python.items(it.value.clone()).exact());
    let Some(rows) =
        rows.filter(|_| options.keywords.iter().all(|(key, _)| !key.ends_with("_func")))
    else {
        return target;
    };
    let mut tests = class.scope.entries();
    tests.retain(|(member, _)| member.starts_with("test"));
    for (number, row) in rows.into_iter().enumerate() {
        let label = match &row {
            Value::Dict(dict) => {
                let entries = dict.entries.borrow();
                let named =
                    entries.iter().filter(|(key, _)| key.as_str().is_some_and(|it| it == "name"));
                named.chain(entries.iter()).find_map(|(_, value)| value.as_str())
            }
            _ => python.items(row).listed.iter().find_map(Value::as_str),
        };
        let copy_name = name(&format!("{}_{number}{}", class.name, suffix(label)));
        let copy = python.make_class(copy_name, class.place, vec![target.clone()], None);
        tests.iter().for_each(|(member, test)| python.bind_in(&copy.scope, *member, test.clone()));
        python.bind(copy_name, Value::Class(copy));
    }
    tests.iter().for_each(|(member, _)| python.bind_in(&class.scope, *member, Value::Unbound));
    target
}

/// Each run of other characters becomes one underscore.
fn suffix(label: Option<Name>) -> String {
    let Some(label) = label else { return String::new() };
    let (mut safe, mut is_in_run) = (String::from("_"), false);
    for letter in label.chars() {
        let is_kept = letter.is_ascii_alphanumeric() || letter == '_';
        safe.extend(if is_kept { Some(letter) } else { (!is_in_run).then_some('_') });
        is_in_run = !is_kept;
    }
    safe
}

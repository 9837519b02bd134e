//! ddt: `@ddt` replaces each method that has `@data` by one copy for each value.

use super::Model;
use crate::facts::SequenceKind;
use crate::interpreter::{Args, Decorator, Interpreter, Items, Rest, Value};
use crate::names::name;
use crate::project::Place;

pub(super) static MODEL: Model = Model { packages: &["ddt"], call, ..Model::NONE };

const VALUES: &str = "%values";

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "data" => Decorator::with(
            |python, args, method, place| {
                let rest = if args.is_open() { Rest::Unknown } else { Rest::NONE };
                let values = Items { listed: args.values().cloned().collect(), rest };
                let values = python.sequence(SequenceKind::Tuple, values);
                with_values(python, method, values, place)
            },
            args.clone(),
        ),
        "idata" => Decorator::with(
            |python, args, method, place| with_values(python, method, args.first(), place),
            args.clone(),
        ),
        "file_data" | "named_data" => Decorator::with(
            |python, _, method, place| with_values(python, method, Value::Opaque, place),
            args.clone(),
        ),
        "unpack" => args.first(),
        "ddt" if args.only().is_some() => expand(python, args, args.first(), args.place),
        "ddt" => Decorator::with(expand, args.clone()),
        _ => return None,
    })
}

fn with_values(python: &mut Interpreter, method: Value, values: Value, place: Place) -> Value {
    python.set_attribute(method.clone(), &Value::str(VALUES), values, place);
    method
}

fn expand(python: &mut Interpreter, options: &Args, target: Value, _: Place) -> Value {
    let Value::Class(class) = &target else { return target };
    let has_values_in_names = options
        .find(Args::KEYWORD, "testNameFormat")
        .is_none_or(|it| !it.value.is_known("ddt.TestNameFormat.INDEX_ONLY"));
    for (member, method) in class.scope.entries() {
        let Some(values) = method.as_function().and_then(|it| it.attribute(VALUES)) else {
            continue;
        };
        let copy = python.wrap(method);
        // Where the values are unknown, the method stands for its copies.
        let Some(values) = python.items(values).exact() else {
            python.bind_in(&class.scope, member, copy);
            continue;
        };
        let digits = values.len().to_string().len();
        python.bind_in(&class.scope, member, Value::Unbound);
        for (number, value) in (1..).zip(&values) {
            let shown = shown(python, value, false).filter(|_| has_values_in_names);
            let suffix =
                shown.map(|it| format!("_{}", it.replace(|it: char| !it.is_alphanumeric(), "_")));
            let copy_name = format!("{member}_{number:0digits$}{}", suffix.unwrap_or_default());
            python.bind_in(&class.scope, name(&copy_name), copy.clone());
        }
    }
    target
}

/// `str(value)`, for the values that ddt puts into a name. Punctuation need only have its length.
fn shown(python: &mut Interpreter, value: &Value, is_item: bool) -> Option<String> {
    Some(match value {
        Value::None => "None".into(),
        Value::Bool(it) => if *it { "True" } else { "False" }.into(),
        Value::Int(it) => it.to_string(),
        Value::Str(it) if is_item => format!("'{it}'"),
        Value::Str(it) => it.to_string(),
        Value::Sequence(sequence) if !is_item => {
            let items = python.items(value.clone()).exact()?;
            let items: Vec<_> =
                items.iter().map(|it| shown(python, it, true)).collect::<Option<_>>()?;
            let has_comma = items.len() == 1 && sequence.kind == SequenceKind::Tuple;
            format!("({}{})", items.join(", "), if has_comma { "," } else { "" })
        }
        _ => return None,
    })
}

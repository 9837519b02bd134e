//! Python's built-in functions.

use super::paths::open_file;
use super::{chance, iteration};
use crate::Name;
use crate::facts::SequenceKind;
use crate::interpreter::{ABSTRACT_PROPERTY, Args, Binding, Interpreter, Opening, Reason, Value};
use crate::models::pytest::rebind_fixture;
use crate::project::Place;
use crate::truth::{Truth, any};

const NAMES: &str = "Ellipsis Exception BaseException NotImplemented __import__ abs all any ascii \
    bin bool bytearray bytes callable chr classmethod complex delattr dict dir divmod enumerate \
    eval exec filter float format frozenset getattr globals hasattr hash hex id int isinstance \
    issubclass iter len list locals map max memoryview min next object oct open ord pow print \
    property range repr reversed round set setattr slice sorted staticmethod str sum super tuple \
    type vars zip";

pub(crate) fn named(name: Name) -> Option<Value> {
    static ALL: std::sync::LazyLock<rustc_hash::FxHashSet<Name>> =
        std::sync::LazyLock::new(|| NAMES.split(' ').map(crate::names::name).collect());
    let is_exception = || name.ends_with("Error") || name.ends_with("Warning");
    (ALL.contains(&name) || is_exception()).then_some(Value::Known(name))
}

pub(crate) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    let first = python.settle(args.first());
    let is_bare = args.positional.is_empty() && !args.is_open();
    Some(match function {
        _ if let Value::Volatile(it) = &first
            && let Some(result) = chance::convert(function, **it) =>
        {
            result
        }
        "staticmethod" | "classmethod" => rebind(
            python,
            first,
            if function == "classmethod" { Binding::Class } else { Binding::Static },
            args.place,
        ),
        "dict" => {
            let dict = python.dict(Vec::new(), false);
            python.dict_method(&dict, "update", args);
            Value::Dict(dict)
        }
        "len" => first.length().and_then(|it| it.try_into().ok()).map_or(Value::Number, Value::Int),
        "str" if args.only().is_some() => match first {
            Value::None => Value::str("None"),
            Value::Bool(truth) => Value::str(if truth { "True" } else { "False" }),
            other => Value::from_pattern(other.text()),
        },
        "str" => Value::from_pattern(crate::NamePattern::any()),
        "bool" => Value::from_truth(first.truth()),
        "callable" => Value::from_truth(is_callable(&first)),
        "isinstance" => Value::from_truth(is_instance(python, &first, args.get(1, ""))),
        "hasattr" => Value::from_truth(
            args.get(1, "").as_str().and_then(|it| python.has_attribute(first, it)),
        ),
        "getattr" => get_attribute(python, first, args),
        "setattr" | "delattr" => {
            let value = if function == "setattr" { args.get(2, "") } else { Value::Unbound };
            python.set_attribute(first, &args.get(1, ""), value, args.place);
            Value::None
        }
        "globals" => Value::Namespace(python.current_module().scope.clone()),
        "locals" | "vars" if is_bare => Value::Namespace(python.current_scope()),
        "vars" => python.attribute(first, crate::names::name("__dict__")),
        "eval" => Value::Unknown,
        "__import__" => first
            .as_str()
            .filter(|it| !it.contains('.'))
            .map_or(Value::Unknown, |it| python.module_named(it)),
        "dir" => directory_of(python, first)?,
        "open" => open_file(python, first.as_path()?, args.get(1, "mode"))?,
        "exec" => {
            let scope = if let Value::Namespace(given) = args.get(1, "globals") {
                Some(given)
            } else {
                (args.positional.len() < 2).then(|| python.current_scope())
            };
            scope?.open(Opening::any(Reason::ExecutedCode, args.place));
            Value::None
        }
        "type" if args.positional.len() == 3 => call_type(python, args)?,
        "repr" if let Some(text) = first.as_str().filter(|it| is_own_repr(it)) => {
            Value::str(&format!("'{text}'"))
        }
        "print" | "repr" | "id" => Value::Opaque,
        "min" | "max" | "sum" => {
            python.items(first);
            Value::Opaque
        }
        _ => return iteration::call(python, function, args),
    })
}

fn is_own_repr(text: &str) -> bool {
    text.bytes().all(|it| matches!(it, b' '..=b'~') && it != b'\'' && it != b'\\')
}

fn rebind(python: &mut Interpreter, target: Value, binding: Binding, place: Place) -> Value {
    match target {
        Value::Function(function) => {
            Value::Function(python.derive(&function, |it| it.binding = binding))
        }
        Value::Fixture(fixture, _) => rebind_fixture(python, &fixture, binding, place),
        other => other,
    }
}

fn get_attribute(python: &mut Interpreter, owner: Value, args: &Args) -> Value {
    let Some(member) = args.get(1, "").as_str() else { return Value::Unknown };
    let default = args.positional.get(2).map(|arg| arg.value.clone());
    let value = python.attribute(owner.clone(), member);
    match (default, python.has_attribute(owner, member)) {
        (None, _) | (_, Some(true)) => value,
        (Some(default), Some(false)) => default,
        (Some(default), None) => Value::either([value, default]),
    }
}

/// `dir(value)`, without the special names.
fn directory_of(python: &mut Interpreter, value: Value) -> Option<Value> {
    let (own, class) = match &value {
        Value::Module(module) if python.thoroughly(|python| python.read(module)) => {
            (Some(module.scope.clone()), None)
        }
        Value::Instance(instance) => (Some(instance.scope.clone()), Some(&instance.class)),
        other => (None, Some(other.as_class()?)),
    };
    let mut scopes = Vec::from_iter(own);
    if let Some(class) = class {
        let lineage = Some(python.thoroughly(|python| python.lineage(class)))
            .filter(|it| it.unknown_base.is_none())?;
        scopes.extend(lineage.order(class).map(|it| it.scope.clone()));
    }
    scopes.iter().all(|it| it.openings.borrow().is_empty()).then_some(())?;
    let names: std::collections::BTreeSet<_> =
        scopes.iter().flat_map(|it| it.entries()).map(|(name, _)| name).collect();
    Some(python.list(names.into_iter().map(Value::Str).collect()))
}

fn call_type(python: &mut Interpreter, args: &Args) -> Option<Value> {
    let bases = python.items(args.get(1, "")).exact().unwrap_or(vec![Value::Unknown]);
    let class = python.make_class(args.first().as_str()?, args.place, bases, None);
    python.namespace_method(&class.scope, "update", &Args::of([args.get(2, "")], args.place));
    Some(Value::Class(class))
}

pub(crate) fn is_instance(python: &mut Interpreter, value: &Value, class: Value) -> Truth {
    let class = python.settle(class);
    if let Value::Sequence(_) = class {
        let each = python.items(class).exact()?;
        let each = each.into_iter().map(|it| {
            (!matches!(it, Value::Sequence(_))).then(|| is_instance(python, value, it))?
        });
        return any(each.collect::<Vec<_>>());
    }
    let own_type = match value {
        Value::None => "NoneType",
        Value::Bool(_) => {
            return Some(class.is_known("bool") || class.is_known("int")).filter(|it| *it);
        }
        Value::Int(_) => "int",
        Value::Str(_) | Value::Text(..) => "str",
        Value::Dict(_) => "dict",
        Value::Sequence(it) if it.kind == SequenceKind::Tuple => "tuple",
        Value::Class(_) => "type",
        Value::Function(it) => match it.traits.borrow().binding {
            Binding::Instance => "types.FunctionType",
            Binding::Static => "staticmethod",
            Binding::Class => "classmethod",
        },
        _ => return None,
    };
    const DISJOINT: [&str; 12] = [
        "bool",
        "bytes",
        "classmethod",
        "dict",
        "int",
        "list",
        "property",
        "staticmethod",
        "str",
        "tuple",
        "type",
        "types.FunctionType",
    ];
    match class {
        Value::Known(dotted) if dotted == own_type => Some(true),
        Value::Known(dotted) if DISJOINT.contains(&dotted.as_str()) => Some(false),
        Value::Class(_) if own_type != "type" => Some(false),
        _ => None,
    }
}

fn is_callable(value: &Value) -> Truth {
    match value {
        Value::Function(_)
        | Value::Class(_)
        | Value::Partial(_)
        | Value::Mark(_)
        | Value::Decorator(_) => Some(true),
        Value::None
        | Value::Bool(_)
        | Value::Int(_)
        | Value::Number
        | Value::Numeral(_)
        | Value::Str(_)
        | Value::Text(..) => Some(false),
        Value::Sequence(_) | Value::Dict(_) | Value::Path(_) => Some(false),
        _ => None,
    }
}

/// `@property` and its kin, whose result is never a test or fixture.
pub(crate) fn property(decorator: &str, target: &Value) -> Option<Value> {
    match decorator {
        "property" | "functools.cached_property" if !target.is_abstract() => Some(Value::Opaque),
        "property" | "functools.cached_property" | ABSTRACT_PROPERTY => {
            Some(Value::known(ABSTRACT_PROPERTY))
        }
        _ => None,
    }
}

//! What the standard library, pytest and each plugin do, for the names that bear on collection.

pub(crate) mod plugins;
pub(crate) mod pytest;
mod standard;

use rustc_hash::FxHashMap;

use self::pytest::{marks, stand_ins};
use self::standard::{builtins, paths, signature, unittest};
use crate::Name;
use crate::interpreter::{Args, Interpreter, Library, Value};
use crate::names::name;

pub(crate) static LIBRARY: Library = Library {
    module,
    alias,
    builtin: builtins::named,
    attribute,
    item,
    store: stand_ins::store,
    inherited: unittest::inherited,
    call,
    call_method,
    decorate,
    wrap: pytest::wrap,
    marks_in: marks::marks_in,
    escape: stand_ins::note_escape,
    is_skip: |class| class.is_known("unittest.SkipTest") || class.is_known("pytest.skip.Exception"),
    suppresses: |callee| callee.is_known("contextlib.suppress") || callee.is_known("pytest.raises"),
};

fn module(dotted: &str) -> Option<Value> {
    match dotted {
        "mock" | "mock.mock" | "unittest.mock" => Some(Value::known("unittest.mock")),
        "typing_extensions" => Some(Value::known("typing")),
        "pytest" | "sys" | "os" | "typing" | "functools" | "__future__" => {
            Some(Value::known(dotted))
        }
        _ => plugins::is_modelled_module(dotted).then(|| Value::known(dotted)),
    }
}

fn alias(module: &str, member: &str) -> Option<Value> {
    pytest::public_name(module, member)
        .or_else(|| plugins::public_name(module, member))
        .map(Value::known)
}

fn attribute(python: &mut Interpreter, owner: Value, member: Name) -> Value {
    match owner {
        Value::Known(owner) => known_member(python, owner, member),
        Value::Fixture(fixture, _) => pytest::fixture_attribute(&fixture, &member),
        Value::Record(class, fields) => {
            signature::record_attribute(python, &class, &fields, &member).unwrap_or(Value::Opaque)
        }
        Value::Mark(mark) => marks::mark_attribute(python, &mark, &member),
        Value::Path(path) => paths::path_attribute(python, &path, &member),
        // As in Hypothesis's `example(1).via("...")`.
        Value::Decorator(_) if member == "via" || member == "xfail" => {
            Value::known("hypothesis.example")
        }
        _ => Value::Opaque,
    }
}

/// Spares putting the same dotted names together again.
#[derive(Default)]
struct KnownMembers(FxHashMap<(Name, Name), Value>);

fn known_member(python: &mut Interpreter, owner: Name, member: Name) -> Value {
    if owner == "pytest.mark" {
        return marks::bare_mark(python, member);
    }
    if let Some(value) = stand_ins::member(python, owner, member) {
        return value;
    }
    if let Some(value) = python.memory::<KnownMembers>().0.get(&(owner, member)) {
        return value.clone();
    }
    let dotted = if owner == "builtins" { member.to_string() } else { format!("{owner}.{member}") };
    let value = standard::constant(python, &dotted).unwrap_or_else(|| Value::Known(name(&dotted)));
    python.memory::<KnownMembers>().0.insert((owner, member), value.clone());
    value
}

fn item(python: &mut Interpreter, owner: Name, key: &Value) -> Option<Value> {
    match key {
        Value::Str(module) if owner == "sys.modules" => Some(python.module_named(*module)),
        // A generic class with its arguments.
        _ if owner.starts_with("typing") || owner.starts_with("collections.abc") => {
            Some(Value::Known(owner))
        }
        _ => stand_ins::member(python, owner, Name::default()),
    }
}

fn call(python: &mut Interpreter, callee: Value, args: Args) -> Value {
    match callee {
        Value::Known(dotted) => call_known(python, dotted, args),
        Value::Mark(mark) => marks::call_mark(python, &mark, args),
        Value::Fixture(fixture, _) => pytest::call_fixture(python, &fixture, &args),
        _ => python.call_unseen(&args, false),
    }
}

fn call_known(python: &mut Interpreter, dotted: Name, args: Args) -> Value {
    let modelled = match dotted.split_once('.') {
        _ if stand_ins::is_stand_in(&dotted) => return stand_ins::call(python, &dotted, args),
        None => builtins::call(python, &dotted, &args),
        Some(("os", "getenv" | "environ.get")) => stand_ins::environment_variable(python, &args),
        // Our own plugin puts it there.
        Some(("pytest", "lazy_fixture")) => {
            plugins::call(python, "pytest_fixturecheck", "lazy_fixture", &args)
        }
        Some(("pytest", function)) => pytest::call(python, function, &args),
        Some((
            "inspect",
            function @ ("signature" | "Signature" | "Signature.bind_partial" | "Parameter"),
        )) => signature::call(python, function, &args),
        Some(("unittest", function)) => unittest::call(python, function, &args),
        Some(("os" | "glob" | "pathlib", _)) => paths::call(python, &dotted, &args),
        Some((package, function)) => standard::call(python, &dotted, &args)
            .or_else(|| plugins::call(python, package, function, &args)),
    };
    modelled.unwrap_or_else(|| python.call_unseen(&args, true))
}

fn call_method(python: &mut Interpreter, owner: Value, method: Name, args: Args) -> Value {
    match owner {
        Value::Path(path) => paths::path_method(python, &path, &method, &args),
        Value::Mark(mark) if method == "with_args" => mark.with(args),
        _ => {
            let callee = attribute(python, owner, method);
            python.call(callee, args)
        }
    }
}

fn decorate(decorator: Name, target: &Value) -> Option<Value> {
    if plugins::is_transparent(&decorator) {
        return Some(target.clone());
    }
    builtins::property(&decorator, target)
}

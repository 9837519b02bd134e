//! Following a hook or fixture, with stand-ins for the objects that pytest passes to it.

use std::path::Path;
use std::rc::Rc;

use super::stand_ins::{Interest, Observed, Run, StandIns, Subject, stand_in_for};
use crate::interpreter::{Arg, Args, Interpreter, Value};
use crate::truth::{Truth, any};
use crate::{Name, facts};

/// Follows code for one kind of run, and perhaps one test.
fn observe(
    python: &mut Interpreter,
    run: Run,
    subject: Option<&Rc<Subject>>,
    code: impl FnOnce(&mut Interpreter) -> Value,
) -> Observed {
    let stand_ins = python.memory::<StandIns>();
    (stand_ins.run, stand_ins.subject) = (run, subject.cloned());
    stand_ins.observed = Observed::default();
    let (result, raises_skip) = python.probe(code);
    let stand_ins = python.memory::<StandIns>();
    (stand_ins.run, stand_ins.subject) = (Run::Any, None);
    let observed = std::mem::take(&mut stand_ins.observed);
    Observed { result, skips: any([observed.skips, raises_skip]), ..observed }
}

/// Calls a function as pytest does, by the names of its parameters.
fn call_by_names(
    python: &mut Interpreter,
    callable: &Value,
    argument: &dyn Fn(&str) -> Option<Value>,
) -> Value {
    let callable = python.force(callable.clone());
    if let Value::Either(all) = &callable {
        return python.each(all, |python, it| call_by_names(python, &it, argument));
    }
    let (function, mut args) = match &callable {
        Value::Partial(method) => (method.0.as_function(), method.1.clone()),
        other => (other.as_function(), Args::of([], python.current_module().start())),
    };
    let Some(function) = function.filter(|it| !it.traits.borrow().is_replaced) else {
        return python.call_unseen(&Args::of(argument("metafunc"), args.place), false);
    };
    let original = function.original();
    let value = |name: Name| argument(&name).unwrap_or_else(|| stand_in_for(&name));
    let values =
        original.code.parameters.iter().skip(args.positional.len()).map(|it| value(it.name));
    args = args.then(Args::of(values, original.place()));
    python.follow_call(&original, args)
}

/// Follows a `pytest_generate_tests` hook.
pub(crate) fn generate_tests(
    python: &mut Interpreter,
    hook: &Value,
    subject: &Rc<Subject>,
) -> Observed {
    let argument = |_: &str| Some(Value::known("<metafunc>"));
    observe(python, Run::Any, Some(subject), |python| {
        python.thoroughly(|python| call_by_names(python, hook, &argument))
    })
}

/// Follows a hook that runs before collection, or a `scope=` callable.
pub(crate) fn start_up(python: &mut Interpreter, hook: &Value) -> Observed {
    observe(python, Run::Any, None, |python| call_by_names(python, hook, &|_| None))
}

/// Follows `pytest_pycollect_makeitem`.
pub(crate) fn make_item(
    python: &mut Interpreter,
    hook: &Value,
    name: Name,
    object: &Value,
) -> Value {
    let argument = |parameter: &str| match parameter {
        "name" => Some(Value::Str(name)),
        "obj" => Some(object.clone()),
        _ => None,
    };
    observe(python, Run::Any, None, |python| call_by_names(python, hook, &argument)).result
}

/// Follows a hook that is asked about a file or directory.
pub(crate) fn ask_about_path(python: &mut Interpreter, hook: &Value, path: &Path) -> Value {
    let argument = |parameter: &str| parameter.ends_with("path").then(|| Value::Path(path.into()));
    observe(python, Run::Plain, None, |python| call_by_names(python, hook, &argument)).result
}

/// Follows a hook, fixture or setup method that a test is subject to before it runs.
/// Without a subject, the result holds for any test unless it has [`Interest::Objects`].
pub(crate) fn prepare_test(
    python: &mut Interpreter,
    callable: &Value,
    subject: Option<&Rc<Subject>>,
) -> Observed {
    observe(python, Run::Plain, subject, |python| {
        let mut is_kept = keeps_item(python, callable);
        if is_kept.is_none() {
            // A hook that sorts the items into several lists, and joins those, drops none.
            let observed = std::mem::take(&mut python.memory::<StandIns>().observed);
            let keeps = |python: &mut Interpreter| keeps_item(python, callable) == Some(true);
            is_kept = python.on_every_path(keeps).then_some(true);
            python.memory::<StandIns>().observed = observed;
        }
        let observed = &mut python.memory::<StandIns>().observed;
        observed.skips = any([observed.skips, is_kept.map(|it| !it)]);
        Value::None
    })
}

/// Calls it, and tells whether the test is still among the `items` that it may have taken.
fn keeps_item(python: &mut Interpreter, callable: &Value) -> Truth {
    let items = python.list(vec![Value::known("<item>")]);
    let is_given_items = std::cell::Cell::new(false);
    call_by_names(python, callable, &|it| {
        (it == "items").then(|| items.clone()).inspect(|_| is_given_items.set(true))
    });
    if is_given_items.get() {
        python.memory::<StandIns>().observed.note(Interest::File);
    }
    python.compare(facts::Comparison::In, &Value::known("<item>"), &items)
}

/// The truth of a `skipif` condition, which may be code in a string.
pub(crate) fn condition(python: &mut Interpreter, condition: &Arg) -> Truth {
    let code = match python.force(condition.value.clone()) {
        Value::Str(code) => code,
        other => return other.truth(),
    };
    let expression = facts::expression(&code)?;
    python.within_file(condition.place.file, &["os", "sys", "platform"], |python| {
        python.test(&expression)
    })?
}

//! pytest-lazy-fixtures and pytest-lazy-fixture: parameter values that name fixtures.

use std::rc::Rc;

use super::Model;
use crate::NamePattern;
use crate::interpreter::{Args, Interpreter, LazyFixture, Value};
use crate::project::Place;

pub(super) static MODEL: Model = Model {
    packages: &["pytest_lazy_fixtures", "pytest_lazyfixture"],
    call,
    aliases: &[
        ("pytest_lazy_fixtures.lazy_fixture", &["lf"], "pytest_lazy_fixtures.lf"),
        ("pytest_lazy_fixtures.lazy_fixture_callable", &["lfc"], "pytest_lazy_fixtures.lfc"),
    ],
    hook_packages: &["pytest_lazy_fixtures", "pytest_lazyfixture"],
    ..Model::NONE
};

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    let first = args.positional.first()?;
    match function {
        "lf" | "lazy_fixture" => Some(lazy(python, first.value.clone(), first.place)),
        "lfc" => {
            let mut parts: Vec<_> = args.values().skip(1).cloned().collect();
            match python.settle(first.value.clone()) {
                named @ Value::Str(_) => parts.push(lazy(python, named, first.place)),
                // The parameters that it is not given are filled from fixtures.
                callable => {
                    parts.extend(python.as_callable(&callable).iter().flat_map(|function| {
                        let given =
                            Args { positional: args.positional[1..].to_vec(), ..args.clone() };
                        let is_optional =
                            args.is_open() || function.traits.borrow().unknown_decorator.is_some();
                        function.unbound_parameters(&given).into_iter().map(move |it| {
                            // A lambda's parameter stands in the call; another function may serve many.
                            let is_within = it.place.file == first.place.file
                                && first.place.span.contains_range(it.place.span);
                            let place = if is_within { it.place } else { first.place };
                            Value::LazyFixture(Rc::new(LazyFixture {
                                name: NamePattern::Exact(it.name),
                                place,
                                is_optional,
                            }))
                        })
                    }))
                }
            }
            parts.retain(|it| {
                matches!(it, Value::LazyFixture(_) | Value::Sequence(_) | Value::Dict(_))
            });
            Some(python.bundle(parts))
        }
        _ => None,
    }
}

/// The lazy value of a name, of `name.attribute`, of a fixture function, or of a list of these.
pub(super) fn lazy(python: &mut Interpreter, fixture: Value, place: Place) -> Value {
    let name = match python.force(fixture) {
        list @ Value::Sequence(_) => {
            let mut items = python.items(list);
            for item in items.listed.iter_mut().filter(|it| !matches!(it, Value::Sequence(_))) {
                *item = lazy(python, item.clone(), place);
            }
            return python.sequence(crate::facts::SequenceKind::List, items);
        }
        Value::Str(text) => NamePattern::Exact(text.split('.').next().unwrap_or_default().into()),
        Value::Fixture(fixture, _) => {
            fixture.declared_name().map_or(NamePattern::any(), NamePattern::Exact)
        }
        other => other.text(),
    };
    // It may end up inside an object that we cannot look into.
    python.mentions.insert(name);
    Value::LazyFixture(Rc::new(LazyFixture { name, place, is_optional: false }))
}

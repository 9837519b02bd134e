//! `unittest` and `unittest.mock`: decorators that skip a test or fill its arguments.

use crate::Name;
use crate::interpreter::{Args, Decorator, Interpreter, Mark, Value};
use crate::project::Place;

pub(crate) fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    let mark = |name: &str, values: Vec<Value>| Mark::value(name, Args::of(values, args.place));
    let first = if function.starts_with("skip") { python.force(args.first()) } else { Value::None };
    Some(match function {
        "mock.patch" => Decorator::with(
            |python, args, target, place| patch(python, target, Fill::at(1, args), place),
            args.clone(),
        ),
        "mock.patch.object" => Decorator::with(
            |python, args, target, place| patch(python, target, Fill::at(2, args), place),
            args.clone(),
        ),
        "mock.patch.multiple" => Decorator::with(
            |python, args, target, place| patch(python, target, Fill::Keywords(args), place),
            args.clone(),
        ),
        "mock.patch.dict" => Decorator::transparent(args.place),
        "skip" if first.as_function().is_none() => mark("skip", Vec::new()),
        "skip" | "expectedFailure" => python.call(mark("skip", Vec::new()), args.clone()),
        "skipIf" => mark("skipif", vec![Value::from_truth(first.truth())]),
        "skipUnless" => mark("skipif", vec![Value::from_truth(first.truth().map(|it| !it))]),
        _ => return None,
    })
}

fn patch(python: &mut Interpreter, target: Value, fill: Fill, place: Place) -> Value {
    match target {
        Value::Function(function) => {
            // `mock` adds to the patches of a function that has some, without wrapping it again.
            let is_patched = function.traits.borrow().is_patched;
            let patched = if is_patched {
                function
            } else {
                python.derive(&function, |it| it.is_patched = true)
            };
            let mut traits = patched.traits.borrow_mut();
            match fill {
                Fill::Leading => traits.mocks += 1,
                Fill::Nothing => {}
                Fill::Keywords(args) => {
                    traits.keyword_mocks.extend(args.keywords.iter().map(|(key, _)| *key))
                }
                Fill::Unknown => traits.unknown_decorator = Some(place),
            }
            drop(traits);
            Value::Function(patched)
        }
        Value::Class(class) => {
            let lineage = python.lineage(&class);
            let members =
                lineage.order(&class).flat_map(|it| it.scope.entries()).map(|(name, _)| name);
            let tests: indexmap::IndexSet<_> =
                members.filter(|name| name.starts_with("test")).collect();
            for name in tests {
                if let Some(method @ Value::Function(_)) = lineage.find(&class, name) {
                    let patched = patch(python, method, fill, place);
                    python.bind_in(&class.scope, name, patched);
                }
            }
            Value::Class(class)
        }
        other => python.wrap(other),
    }
}

/// Which arguments a patch passes to the function.
#[derive(Clone, Copy)]
enum Fill<'a> {
    Leading,
    Keywords(&'a Args),
    Nothing,
    Unknown,
}

impl Fill<'_> {
    /// For a patch whose replacement, if given, stands at `position`.
    fn at(position: usize, args: &Args) -> Self {
        match args.find(position, "new") {
            Some(new) if new.value.is_known("unittest.mock.DEFAULT") => Self::Leading,
            Some(_) => Self::Nothing,
            None if args.is_open() => Self::Unknown,
            None => Self::Leading,
        }
    }
}

pub(crate) fn inherited(member: Name) -> Option<Value> {
    (member == "skipTest").then(|| Value::known("pytest.skip"))
}

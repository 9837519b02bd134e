//! factory_boy: the declarations that pytest-factoryboy looks at.

use std::rc::Rc;

use super::Model;
use crate::interpreter::{Args, Decorator, Interpreter, Value};
use crate::names::name;

pub(super) static MODEL: Model =
    Model { packages: &["factory"], covers_submodules: true, call, ..Model::NONE };

/// Keeps the declarations that name another factory.
fn call(_: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    let kind = function.rsplit('.').next()?;
    Some(match kind {
        "SubFactory" | "RelatedFactory" | "RelatedFactoryList" => {
            Value::Record(name(kind), Rc::new(args.clone()))
        }
        // As decorators, these turn a method into a declaration.
        _ if kind.starts_with(char::is_lowercase)
            && args.only().is_some_and(|it| it.as_function().is_some()) =>
        {
            Value::known("factory.declaration")
        }
        "mute_signals" => Decorator::transparent(args.place),
        _ => return None,
    })
}

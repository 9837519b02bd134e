//! The table through which the interpreter reaches all that is modelled and not read.

use std::any::Any;

use super::{Applied, Args, Interpreter, Value};
use crate::Name;
use crate::project::Place;

/// A *modelled* value is a [`Value::Known`], a path, a record, or one of [`super::objects`].
pub(crate) struct Library {
    /// A module that is modelled and never read.
    pub(crate) module: fn(&str) -> Option<Value>,
    /// The public name of a modelled member of a module that is read.
    pub(crate) alias: fn(&str, &str) -> Option<Value>,
    pub(crate) builtin: fn(Name) -> Option<Value>,
    /// `owner.member`, where the owner is modelled.
    pub(crate) attribute: fn(&mut Interpreter, Value, Name) -> Value,
    /// `owner[...]`, where the owner is known; `None` if it is not modelled.
    pub(crate) item: fn(&mut Interpreter, Name, &Value) -> Option<Value>,
    /// `owner.member = value`, or with an empty member `owner[...] = value`.
    pub(crate) store: fn(&mut Interpreter, Name, Name, Value),
    /// An attribute that a class has from a base that is not read.
    pub(crate) inherited: fn(Name) -> Option<Value>,
    /// A call of a modelled value.
    pub(crate) call: fn(&mut Interpreter, Value, Args) -> Value,
    /// A call of a method of a modelled value.
    pub(crate) call_method: fn(&mut Interpreter, Value, Name, Args) -> Value,
    /// A known name as a bare decorator; `None` if it is called like any other.
    pub(crate) decorate: fn(Name, &Value) -> Option<Value>,
    /// A modelled value, beneath a wrapper that keeps the signature.
    pub(crate) wrap: fn(&mut Interpreter, Value) -> Value,
    /// The marks that a value holds, for assigning it to a function.
    pub(crate) marks_in: fn(&mut Interpreter, Value, Place) -> Vec<Applied>,
    /// A known name is passed, with these arguments, to code that is not followed.
    pub(crate) escape: fn(&mut Interpreter, Name, &Args),
    /// Whether raising this class skips tests instead of failing.
    pub(crate) is_skip: fn(&Value) -> bool,
    /// Whether the context manager that this makes may swallow an exception.
    pub(crate) suppresses: fn(&Value) -> bool,
}

/// What models remember during a run, each in a type of its own.
#[derive(Default)]
pub(super) struct Memories(Vec<Box<dyn Any>>);

impl Interpreter<'_> {
    pub(crate) fn memory<T: Any + Default>(&mut self) -> &mut T {
        let all = &mut self.memories.0;
        let index = all.iter().position(|it| it.is::<T>()).unwrap_or_else(|| {
            all.push(Box::new(T::default()));
            all.len() - 1
        });
        all[index].downcast_mut().expect("it was found by its type")
    }
}

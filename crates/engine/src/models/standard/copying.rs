//! `copy.copy` and `copy.deepcopy`.

use crate::facts::SequenceKind;
use crate::interpreter::{Args, Interpreter, Value};
use crate::names::name;
use crate::project::Place;

pub(super) fn copy(
    python: &mut Interpreter,
    value: Value,
    is_deep: bool,
    place: Place,
) -> Option<Value> {
    let mut copier = Copier { python, place, made: Vec::new() };
    match value {
        Value::Sequence(_) | Value::Dict(_) => Some(copier.copy(value, is_deep)),
        Value::Instance(_) if !is_deep => Some(copier.copy(value, false)),
        _ => None,
    }
}

/// How many objects a deep copy may hold, which also bounds its depth.
const OBJECTS_LIMIT: usize = 256;

struct Copier<'a, 'p> {
    python: &'a mut Interpreter<'p>,
    place: Place,
    /// Each original with its copy, so that what was shared stays so.
    made: Vec<(Value, Value)>,
}

impl Copier<'_, '_> {
    fn copy(&mut self, value: Value, is_deep: bool) -> Value {
        if let Some((_, copy)) = self.made.iter().find(|(it, _)| it.is(&value)) {
            return copy.clone();
        }
        let copy = match &value {
            Value::Either(all) => {
                return Value::either(all.iter().map(|it| self.copy(it.clone(), true)));
            }
            Value::Sequence(_) | Value::Dict(_) | Value::Instance(_)
                if self.made.len() >= OBJECTS_LIMIT =>
            {
                return Value::Opaque;
            }
            Value::Sequence(it) if it.kind == SequenceKind::Iterator => return Value::Opaque,
            Value::Sequence(_) | Value::Dict(_) => {
                self.python.call_method(value.clone(), name("copy"), Args::of([], self.place))
            }
            Value::Instance(instance) => self.python.blank_instance(&instance.class),
            _ => return value,
        };
        self.made.push((value.clone(), copy.clone()));
        match (&value, &copy) {
            (Value::Instance(original), Value::Instance(new)) => {
                for (name, it) in original.scope.entries() {
                    let it = if is_deep { self.copy(it, true) } else { it };
                    self.python.bind_in(&new.scope, name, it);
                }
            }
            (_, Value::Sequence(new)) if is_deep => {
                let listed = new.items.borrow().listed.clone();
                let listed = listed.into_iter().map(|it| self.copy(it, true)).collect();
                new.items.borrow_mut().listed = listed;
            }
            (_, Value::Dict(new)) if is_deep => {
                let entries = new.entries.borrow().clone();
                let entries = entries.into_iter().map(|(key, it)| (key, self.copy(it, true)));
                new.entries.replace(entries.collect());
            }
            _ => {}
        }
        copy
    }
}

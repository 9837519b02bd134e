//! Values that differ from one process to the next, and what is computed from them.

use std::rc::Rc;

use super::{Args, Interpreter, Value};
use crate::NamePattern;
use crate::project::Place;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Chance {
    Random,
    Uuid,
    Clock,
}

#[derive(Clone, Copy)]
pub(crate) struct Volatile {
    pub(crate) chance: Chance,
    /// The call that it comes from.
    pub(crate) place: Place,
    /// It is a string, bytes or a number, not an object such as a `datetime`.
    pub(crate) is_scalar: bool,
    /// Two processes never agree on it.
    pub(crate) is_unique: bool,
    pub(crate) text: NamePattern,
}

/// The fields of `strftime` that change within a second.
const FINE_FIELDS: [&str; 6] = ["%f", "%S", "%s", "%T", "%X", "%c"];

impl Interpreter<'_> {
    /// A scalar on which two processes may happen to agree.
    pub(crate) fn volatile(&mut self, chance: Chance, place: Place) -> Volatile {
        self.has_volatile_values = true;
        Volatile { chance, place, is_scalar: true, is_unique: false, text: NamePattern::any() }
    }
}

impl Volatile {
    pub(crate) fn value(self) -> Value {
        Value::Volatile(Rc::new(self))
    }

    /// A scalar that holds all of it.
    pub(crate) fn whole(self) -> Value {
        Self { is_scalar: true, text: NamePattern::any(), ..self }.value()
    }

    /// A scalar that holds some of it.
    pub(crate) fn part(self) -> Value {
        Self { is_unique: false, ..self }.whole()
    }

    pub(super) fn attribute(self, member: &str) -> Value {
        match member {
            "hex" | "int" | "bytes" | "urn" => self.whole(),
            "microsecond" | "second" => self.part(),
            _ => Value::Opaque,
        }
    }

    pub(super) fn method(self, method: &str, args: &Args) -> Value {
        match method {
            "hex" | "encode" | "decode" | "lower" | "upper" | "isoformat" | "timestamp" => {
                self.whole()
            }
            "replace" if self.is_scalar => self.part(),
            "astimezone" => self.value(),
            "strftime" if shows_seconds(&args.first()) => self.part(),
            _ => Value::Opaque,
        }
    }
}

fn shows_seconds(format: &Value) -> bool {
    format.as_str().is_some_and(|format| FINE_FIELDS.iter().any(|it| format.contains(it)))
}

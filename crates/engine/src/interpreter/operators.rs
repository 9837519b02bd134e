//! Arithmetic, and what its signs do to strings and collections.

use super::collections::{ITEMS_LIMIT, Items, Sequence};
use super::containers::combined;
use super::{Args, Interpreter, Order, Value, strings};
use crate::facts::{Operator, SequenceKind};
use crate::project::Place;

/// Longer strings are not built, so that doubling in a loop stays harmless.
pub(super) const TEXT_LIMIT: usize = 4096;

impl Interpreter<'_> {
    pub(super) fn binary(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        use Operator::{Add, And, Divide, Modulo, Multiply, Or, Subtract};
        use Value::{Int, Sequence, Str, Text};
        let (left, right) = (self.settle(left), self.settle(right));
        let number = |result: Option<i64>| result.map_or(Value::Number, Int);
        match (operator, &left, &right) {
            (Add, Int(a), Int(b)) => number(a.checked_add(*b)),
            (Subtract, Int(a), Int(b)) => number(a.checked_sub(*b)),
            (Multiply, Int(a), Int(b)) => number(a.checked_mul(*b)),
            (Add, Str(_) | Text(..), _) | (Add, _, Str(_) | Text(..)) => {
                strings::join(&[left, right])
            }
            (Add, Sequence(known), _) | (Add, _, Sequence(known)) => {
                let (mut items, order) = self.iterate(left.clone());
                let (more, own) = self.iterate(right.clone());
                items.extend(more);
                self.ordered(known.kind, items, order.max(own))
            }
            (Multiply, Sequence(sequence), Int(times))
            | (Multiply, Int(times), Sequence(sequence)) => {
                self.ordered(sequence.kind, repeated(sequence, *times), sequence.order())
            }
            (Subtract | Or | And, Sequence(set), _)
                if set.kind.is_set() || set.kind == SequenceKind::View =>
            {
                let kind = if set.kind.is_set() { set.kind } else { SequenceKind::Set };
                let (own, other) = (self.items(left.clone()), self.items(right));
                self.sequence(kind, combined(own, operator, other))
            }
            (Modulo, Str(template), _) => {
                let values = match &right {
                    Sequence(tuple) if tuple.kind == SequenceKind::Tuple => self.in_order(right),
                    single => Some(vec![single.clone()]),
                };
                strings::percent(template, &values.unwrap_or_default())
            }
            (Divide, Value::Path(base), _) => {
                right.as_path().map_or(Value::Opaque, |more| Value::path(&base.join(more)))
            }
            // The difference of two times, for one, may well be steady.
            (Add | Subtract | Multiply | Divide, Value::Volatile(it), other)
            | (Add | Subtract | Multiply, other, Value::Volatile(it))
                if !matches!(other, Value::Volatile(_) | Int(0)) =>
            {
                if it.is_scalar {
                    it.part()
                } else {
                    it.value()
                }
            }
            _ => Value::Opaque,
        }
    }

    /// `target += value` and its kin. Says whether the target is an object that this changes.
    pub(super) fn change_in_place(
        &mut self,
        target: &Value,
        operator: Operator,
        value: &Value,
        place: Place,
    ) -> bool {
        let args = || Args::of([value.clone()], place);
        match (target, operator) {
            (Value::Sequence(it), _)
                if !matches!(it.kind, SequenceKind::List | SequenceKind::Set) =>
            {
                return false;
            }
            (Value::Sequence(list), Operator::Add | Operator::Or) => {
                _ = self.sequence_method(list, "extend", &args())
            }
            (Value::Sequence(sequence), _) => {
                let result = self.binary(operator, target.clone(), value.clone());
                let (items, order) = self.iterate(result);
                let is_list = sequence.kind == SequenceKind::List;
                self.replace_items(sequence, (items, if is_list { order } else { Order::Listed }));
            }
            (Value::Dict(dict), _) => _ = self.dict_method(dict, "update", &args()),
            (path, _) if path.is_known("sys.path") => self.add_all_to_sys_path(value.clone()),
            _ => return false,
        }
        true
    }
}

fn repeated(sequence: &Sequence, times: i64) -> Items {
    let times = u64::try_from(times).unwrap_or(0);
    let length = sequence.length().and_then(|length| length.checked_mul(times));
    match (sequence.items.borrow().clone().exact(), length) {
        (Some(once), Some(length)) if length <= ITEMS_LIMIT as u64 => {
            Items::of(once.into_iter().cycle().take(length as usize).collect())
        }
        _ => Items::counted(length),
    }
}

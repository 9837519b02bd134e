//! Methods of lists and sets.

use super::collections::Sequence;
use super::comparisons::{equal, holds, sorted};
use super::{Args, Interpreter, Items, Order, Value};
use crate::Name;
use crate::facts::{Operator, SequenceKind};

impl Interpreter<'_> {
    pub(super) fn sequence_method(
        &mut self,
        sequence: &Sequence,
        method: &str,
        args: &Args,
    ) -> Value {
        let all = || sequence.items.borrow().clone();
        match method {
            "append" | "add" => self.extend(sequence, Items::of(vec![args.first()])),
            "insert" => self.insert_item(sequence, args.first().as_int(), args.get(1, "")),
            "extend" | "update" => {
                let open = args.is_open().then_some(&Value::Unknown);
                for more in args.values().chain(open) {
                    let (more, order) = self.iterate(more.clone());
                    sequence.disorder(order);
                    self.extend(sequence, more);
                }
            }
            // An open file is the list of its lines.
            "read" if args.positional.is_empty() => {
                let lines = self.sequence(sequence.kind, all());
                return self.string_method(Name::default(), "join", &Args::of([lines], args.place));
            }
            "copy" | "readlines" => return self.ordered(sequence.kind, all(), sequence.order()),
            "union" | "difference" | "intersection" if let Some(other) = args.only() => {
                let operator = match method {
                    "union" => Operator::Or,
                    "difference" => Operator::Subtract,
                    _ => Operator::And,
                };
                let other = self.items(other.clone());
                return self.sequence(sequence.kind, combined(all(), operator, other));
            }
            "index" if let Some(wanted) = args.only() => {
                let items = sequence.peek().unwrap_or_default();
                let at = items.iter().position(|it| equal(it, wanted) != Some(false));
                let at = at.filter(|at| equal(&items[*at], wanted) == Some(true));
                return at.map_or(Value::Number, |at| Value::Int(at as i64));
            }
            "index"
            | "count"
            | "union"
            | "difference"
            | "intersection"
            | "isdisjoint"
            | "issubset"
            | "issuperset"
            | "symmetric_difference" => return Value::Opaque,
            "sort" if self.surely_changes(sequence.born) => {
                let (items, order) = sorted(all(), args);
                sequence.items.replace(items);
                sequence.set_order(order);
            }
            "reverse" if self.can_edit(sequence) => sequence.items.borrow_mut().listed.reverse(),
            "sort" | "reverse" => sequence.disorder(Order::Unknown),
            "clear" => self.replace_items(sequence, (Items::of(Vec::new()), Order::Listed)),
            "remove" | "discard" => self.remove_item(sequence, &args.first()),
            "pop" => {
                let is_bare = args.positional.is_empty() && !args.is_open();
                return self.pop(sequence, &if is_bare { Value::Int(-1) } else { args.first() });
            }
            _ => {
                sequence.thin_out();
                sequence.forget();
                return Value::Opaque;
            }
        }
        Value::None
    }

    fn insert_item(&mut self, sequence: &Sequence, position: Option<i64>, item: Value) {
        let before = sequence.items.borrow().listed.len();
        let is_positional = sequence.is_positional();
        self.extend(sequence, Items::of(vec![item]));
        let listed = &mut sequence.items.borrow_mut().listed;
        match position.filter(|at| (is_positional || *at == 0) && listed.len() > before) {
            Some(at) => listed[super::subscripts::clamped(at, before)..].rotate_right(1),
            None => sequence.disorder(Order::Unknown),
        }
    }

    fn remove_item(&mut self, sequence: &Sequence, unwanted: &Value) {
        let truths: Vec<_> = {
            let items = sequence.items.borrow();
            items.listed.iter().map(|it| equal(&it.clone().bound(), unwanted)).collect()
        };
        let first = truths.iter().position(|it| *it != Some(false));
        let is_sure = match sequence.kind {
            SequenceKind::Set => self.surely_changes(sequence.born),
            _ => self.can_edit(sequence),
        };
        let mut items = sequence.items.borrow_mut();
        if let Some(at) = first.filter(|at| is_sure && truths[*at] == Some(true)) {
            items.listed.remove(at);
            return;
        }
        for (item, _) in items.listed.iter_mut().zip(truths).filter(|(_, it)| *it != Some(false)) {
            *item = Value::either([item.clone(), Value::Unbound]);
        }
        items.rest = items.rest.thinned();
    }

    pub(super) fn pop(&mut self, sequence: &Sequence, index: &Value) -> Value {
        let length = sequence.items.borrow().listed.len();
        match super::subscripts::position(index, length).filter(|_| self.can_edit(sequence)) {
            Some(at) => sequence.items.borrow_mut().listed.remove(at),
            None => {
                sequence.thin_out();
                Value::Unknown
            }
        }
    }
}

/// The items of `left | right`, `left & right` or `left - right`, for sets.
pub(super) fn combined(mut left: Items, operator: Operator, right: Items) -> Items {
    if operator == Operator::Or {
        left.extend(right);
        return left;
    }
    const COMPARISONS_LIMIT: usize = 1 << 16;
    if left.listed.len() * right.listed.len() > COMPARISONS_LIMIT {
        return left.optional();
    }
    let kept = left.listed.into_iter().filter_map(|item| {
        match holds(&right, &item.clone().bound()).map(|it| it == (operator == Operator::And)) {
            Some(is_kept) => is_kept.then_some(item),
            None => Some(Value::either([item, Value::Unbound])),
        }
    });
    Items { listed: kept.collect(), rest: left.rest.thinned() }
}

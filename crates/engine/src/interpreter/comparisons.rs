//! Equality, identity, order and membership.

use std::cmp::Ordering;

use super::{Args, Interpreter, Items, Order, Rest, Truth, Value};
use crate::facts::{Comparison, SequenceKind};
use crate::truth::any;

/// The answer that every alternative gives, if they agree.
fn for_all(all: &[Value], ask: impl Fn(&Value) -> Truth) -> Truth {
    let first = ask(&all[0]);
    all[1..].iter().all(|it| ask(it) == first).then_some(first).flatten()
}

pub(super) fn equal(left: &Value, right: &Value) -> Truth {
    use Value::{Bool, Int, Str, Text};
    match (left, right) {
        (Str(a), Str(b)) => Some(a == b),
        (Value::Either(all), other) | (other, Value::Either(all)) => {
            for_all(all, |it| equal(it, other))
        }
        (Value::Known(a), Value::Known(b)) if a == b => Some(true),
        _ if left.is_vague() || right.is_vague() => None,
        (Str(text), partial @ Text(..)) | (partial @ Text(..), Str(text)) => {
            (!partial.text().matches(*text)).then_some(false)
        }
        (Int(_) | Bool(_), Int(_) | Bool(_)) => scalar_order(left, right).map(Ordering::is_eq),
        (Value::Path(a), Value::Path(b)) => Some(a == b),
        (Value::None, other) | (other, Value::None) => Some(matches!(other, Value::None)),
        (Value::Sequence(_), Value::Sequence(_)) => order(left, right).map(Ordering::is_eq),
        (_, Value::Instance(_)) => None,
        (Value::Function(_) | Value::Class(_) | Value::Module(_), _) => Some(left.is(right)),
        (Str(_), other) | (other, Str(_)) if other.is_number() => Some(false),
        _ => None,
    }
}

/// Whether two keys, or two items of a set, may turn out to be one. We take it that things which
/// were imported under names of their own are not.
pub(super) fn may_coincide(left: &Value, right: &Value) -> bool {
    let is_named = |it: &Value| matches!(it, Value::Lazy(_) | Value::Known(_));
    left.is(right) || (!is_named(left) && !is_named(right) && equal(left, right) != Some(false))
}

fn identical(left: &Value, right: &Value) -> Truth {
    use Value::{Bool, Dict, Instance, Int, Sequence};
    match (left, right) {
        (Value::Either(all), other) | (other, Value::Either(all)) => {
            for_all(all, |it| identical(it, other))
        }
        (Bool(_), Int(_)) | (Int(_), Bool(_)) => Some(false),
        // Python may or may not share equal values that cannot change.
        (Sequence(it), Sequence(_)) => {
            Some(left.is(right)).filter(|same| *same || it.kind == SequenceKind::List)
        }
        (Dict(_), Dict(_)) | (Instance(_), Instance(_)) => Some(left.is(right)),
        (Int(_) | Value::Str(_) | Value::Path(_), _) => equal(left, right).filter(|it| !it),
        _ => equal(left, right),
    }
}

fn scalar_order(left: &Value, right: &Value) -> Option<Ordering> {
    let number = |it: &Value| it.as_int().or(it.as_bool().map(i64::from));
    match (left, right) {
        (Value::Str(a), Value::Str(b)) => Some(a.cmp(b)),
        (Value::Path(a), Value::Path(b)) if a.has_root() == b.has_root() => Some(a.cmp(b)),
        _ => Some(number(left)?.cmp(&number(right)?)),
    }
}

/// Sequences are compared one level deep, which covers version tuples and cannot loop.
fn order(left: &Value, right: &Value) -> Option<Ordering> {
    let (Value::Sequence(a), Value::Sequence(b)) = (left, right) else {
        return scalar_order(left, right);
    };
    let is_ordered = matches!(a.kind, SequenceKind::List | SequenceKind::Tuple);
    (is_ordered && a.kind == b.kind && a.is_positional() && b.is_positional()).then_some(())?;
    let (first, second) = (a.items.borrow(), b.items.borrow());
    let differing = first.listed.iter().zip(&second.listed).map(|(a, b)| scalar_order(a, b));
    let mut differing = differing.filter(|it| *it != Some(Ordering::Equal));
    differing.next().unwrap_or(Some(first.listed.len().cmp(&second.listed.len())))
}

/// `sorted(items, **options)`
pub(crate) fn sorted(mut items: Items, options: &Args) -> (Items, Order) {
    let kind = |it: &Value| match it.clone().bound() {
        Value::Path(path) => Some(usize::from(path.has_root())),
        Value::Str(_) => Some(2),
        Value::Int(_) => Some(3),
        _ => None,
    };
    let first = items.listed.first().and_then(kind);
    let is_comparable = first.is_some() && items.listed.iter().all(|it| kind(it) == first);
    let is_plain = is_comparable && matches!(options.keyword("key"), Value::None);
    let Some(is_reversed) = options.keyword("reverse").truth().filter(|_| is_plain) else {
        let order = if items.listed.len() > 1 { Order::Unknown } else { Order::Listed };
        return (items, order);
    };
    items.listed.sort_by(|a, b| {
        scalar_order(&a.clone().bound(), &b.clone().bound()).unwrap_or(Ordering::Equal)
    });
    if is_reversed {
        items.listed.reverse();
    }
    (items, Order::Listed)
}

pub(super) fn holds(items: &Items, wanted: &Value) -> Truth {
    let each = items.listed.iter().map(|item| match item.may_be_unbound() {
        true => equal(&item.clone().bound(), wanted).filter(|is_equal| !is_equal),
        false => equal(item, wanted),
    });
    any(each.chain([(items.rest == Rest::NONE).then_some(false)]))
}

impl Interpreter<'_> {
    pub(crate) fn compare(&mut self, comparison: Comparison, left: &Value, right: &Value) -> Truth {
        match comparison {
            Comparison::Equal => equal(left, right),
            Comparison::Is => identical(left, right),
            Comparison::Less => order(left, right).map(Ordering::is_lt),
            Comparison::LessOrEqual => order(left, right).map(Ordering::is_le),
            Comparison::Greater => order(left, right).map(Ordering::is_gt),
            Comparison::GreaterOrEqual => order(left, right).map(Ordering::is_ge),
            Comparison::In => self.contains(right, left),
        }
    }

    fn contains(&mut self, container: &Value, wanted: &Value) -> Truth {
        match container {
            Value::Str(text) => wanted.as_str().map(|part| text.contains(part.as_str())),
            Value::Known(known) if known == "os.environ" => {
                let args = Args::of([wanted.clone()], self.frame.module.start());
                let value = self.call(Value::known("os.getenv"), args);
                equal(&value, &Value::None).map(|is_unset| !is_unset)
            }
            Value::Text(prefix, _) => prefix.contains(wanted.as_str()?.as_str()).then_some(true),
            Value::Either(all) => {
                let truths: Vec<_> = all.iter().map(|it| self.contains(it, wanted)).collect();
                truths[0].filter(|_| truths.iter().all(|it| *it == truths[0]))
            }
            _ => holds(&self.items(container.clone()), wanted),
        }
    }
}

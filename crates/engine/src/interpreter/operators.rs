//! Arithmetic, comparison and indexing.

use std::cmp::Ordering;

use super::collections::{ITEMS_LIMIT, Items};
use super::{Args, Interpreter, Rest, Truth, Value};
use crate::facts::{Comparison, Operator, SequenceKind};
use crate::project::absolute;
use crate::truth::any;

/// Longer strings are not built, so that doubling in a loop stays harmless.
pub(super) const TEXT_LIMIT: usize = 4096;

pub(super) fn equal(left: &Value, right: &Value) -> Truth {
    use Value::{Bool, Int, Str, Text};
    match (left, right) {
        (Value::Either(all), other) | (other, Value::Either(all)) => {
            let first = equal(&all[0], other);
            all.iter().all(|it| equal(it, other) == first).then_some(first).flatten()
        }
        (Value::Known(a), Value::Known(b)) if a == b => Some(true),
        _ if left.is_vague() || right.is_vague() => None,
        (Str(a), Str(b)) => Some(a == b),
        (Str(text), partial @ Text(..)) | (partial @ Text(..), Str(text)) => {
            (!partial.text().matches(*text)).then_some(false)
        }
        (Int(a), Int(b)) => Some(a == b),
        (Bool(a), Bool(b)) => Some(a == b),
        (Value::Path(a), Value::Path(b)) => Some(a == b),
        (Value::None, other) | (other, Value::None) => Some(matches!(other, Value::None)),
        (Value::Sequence(_), Value::Sequence(_)) => order(left, right).map(Ordering::is_eq),
        (Value::Function(_) | Value::Class(_) | Value::Module(_), _) => Some(left.is(right)),
        (Str(_), Int(_) | Bool(_) | Value::Number) | (Int(_) | Bool(_) | Value::Number, Str(_)) => {
            Some(false)
        }
        _ => None,
    }
}

/// Sequences are compared one level deep, which covers version tuples and cannot loop.
fn order(left: &Value, right: &Value) -> Option<Ordering> {
    let scalar = |left: &Value, right: &Value| match (left, right) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        (Value::Str(a), Value::Str(b)) => Some(a.cmp(b)),
        _ => None,
    };
    let (Value::Sequence(a), Value::Sequence(b)) = (left, right) else {
        return scalar(left, right);
    };
    let (first, second) = (a.items.borrow(), b.items.borrow());
    (a.kind == b.kind && a.kind != SequenceKind::Set && first.is_exact() && second.is_exact())
        .then_some(())?;
    let differing = first.listed.iter().zip(&second.listed).map(|(a, b)| scalar(a, b));
    let mut differing = differing.filter(|it| *it != Some(Ordering::Equal));
    differing.next().unwrap_or(Some(first.listed.len().cmp(&second.listed.len())))
}

impl Interpreter<'_> {
    pub(crate) fn compare(&mut self, comparison: Comparison, left: &Value, right: &Value) -> Truth {
        match comparison {
            Comparison::Equal => equal(left, right),
            Comparison::Is => match (left, right) {
                (Value::Bool(_), Value::Int(_)) | (Value::Int(_), Value::Bool(_)) => Some(false),
                (Value::Sequence(_), Value::Sequence(_)) => Some(left.is(right)),
                _ => equal(left, right),
            },
            Comparison::Less => order(left, right).map(Ordering::is_lt),
            Comparison::LessOrEqual => order(left, right).map(Ordering::is_le),
            Comparison::Greater => order(left, right).map(Ordering::is_gt),
            Comparison::GreaterOrEqual => order(left, right).map(Ordering::is_ge),
            Comparison::In => self.contains(right, left),
        }
    }

    fn contains(&mut self, container: &Value, wanted: &Value) -> Truth {
        match container {
            Value::Str(text) => return wanted.as_str().map(|part| text.contains(part.as_str())),
            Value::Known(known) if known == "os.environ" => {
                let args = Args::of([wanted.clone()], self.frame.module.start());
                return equal(&self.call(Value::known("os.getenv"), args), &Value::None)
                    .map(|is_unset| !is_unset);
            }
            Value::Text(prefix, _) => {
                return prefix.contains(wanted.as_str()?.as_str()).then_some(true);
            }
            _ => {}
        }
        let items = self.items(container.clone());
        let each = items.listed.iter().map(|item| match item.may_be_unbound() {
            true => equal(&item.clone().bound(), wanted).filter(|is_equal| !is_equal),
            false => equal(item, wanted),
        });
        any(each.chain([(items.rest == Rest::NONE).then_some(false)]))
    }

    pub(super) fn binary(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        use Value::{Int, Sequence, Str, Text};
        let (left, right) = (self.settle(left), self.settle(right));
        let number = |result: Option<i64>| result.map_or(Value::Number, Int);
        match (operator, &left, &right) {
            (Operator::Add, Int(a), Int(b)) => number(a.checked_add(*b)),
            (Operator::Subtract, Int(a), Int(b)) => number(a.checked_sub(*b)),
            (Operator::Multiply, Int(a), Int(b)) => number(a.checked_mul(*b)),
            (Operator::Add, Str(_) | Text(..), _) | (Operator::Add, _, Str(_) | Text(..)) => {
                super::strings::join([left.text(), right.text()])
            }
            (Operator::Add, Sequence(known), _) | (Operator::Add, _, Sequence(known)) => {
                let mut items = self.items(left.clone());
                items.extend(self.items(right.clone()));
                self.sequence(known.kind, items)
            }
            (Operator::Multiply, Sequence(sequence), Int(times))
            | (Operator::Multiply, Int(times), Sequence(sequence)) => {
                let times = u64::try_from(*times).unwrap_or(0);
                let length = sequence.length().and_then(|length| length.checked_mul(times));
                let items = match (sequence.items.borrow().clone().exact(), length) {
                    (Some(once), Some(length)) if length <= ITEMS_LIMIT as u64 => {
                        Items::of(once.into_iter().cycle().take(length as usize).collect())
                    }
                    _ => Items::counted(length),
                };
                self.sequence(sequence.kind, items)
            }
            (Operator::Modulo, Str(template), _) => {
                let values = match &right {
                    Sequence(tuple) if tuple.kind == SequenceKind::Tuple => {
                        self.items(right.clone()).exact()
                    }
                    single => Some(vec![single.clone()]),
                };
                super::strings::percent(template, &values.unwrap_or_default())
            }
            (Operator::Divide, Value::Path(base), _) => right
                .as_path()
                .map_or(Value::Opaque, |more| Value::Path(absolute_if_rooted(base, more).into())),
            _ => Value::Opaque,
        }
    }

    pub(super) fn index(&mut self, owner: &Value, index: &Value) -> Value {
        match (owner, index) {
            (Value::Sequence(sequence), Value::Int(position)) => {
                let items = sequence.items.borrow();
                let at = if *position < 0 {
                    position.saturating_add(items.listed.len() as i64)
                } else {
                    *position
                };
                let found = usize::try_from(at).ok().and_then(|at| items.listed.get(at));
                found.filter(|_| items.is_exact()).cloned().unwrap_or(Value::Unknown)
            }
            (Value::Str(text), Value::Int(0)) => text.get(..1).map_or(Value::Opaque, Value::str),
            (Value::Known(known), _)
                if let Some(item) = (self.library.item)(self, *known, index) =>
            {
                item
            }
            (Value::Dict(dict), key) => dict.get(key).bound(),
            (Value::Namespace(scope), Value::Str(name)) => {
                scope.get(*name).map_or(Value::Unknown, Value::bound)
            }

            // A generic class with its arguments, as in `Base[int]`.
            (Value::Class(_) | Value::Lazy(_), _)
                if !matches!(index, Value::Str(_) | Value::Int(_)) =>
            {
                owner.clone()
            }

            (Value::Opaque | Value::Known(_) | Value::Lazy(_) | Value::Str(_), _) => Value::Opaque,
            _ => Value::Unknown,
        }
    }

    pub(super) fn slice(&mut self, owner: &Value, lower: &Value, upper: &Value) -> Value {
        let range = |length: usize| {
            let bound = |value: &Value, default: usize| match value {
                Value::None => Some(default),
                Value::Int(at) if *at < 0 => {
                    Some(length.saturating_sub(at.unsigned_abs() as usize))
                }
                Value::Int(at) => Some(length.min(*at as usize)),
                _ => None,
            };
            let (start, end) = (bound(lower, 0)?, bound(upper, length)?);
            Some(start..end.max(start))
        };
        match owner {
            Value::Str(text) if text.is_ascii() => {
                range(text.len()).map_or(Value::Opaque, |it| Value::str(&text[it]))
            }
            Value::Sequence(sequence) => {
                let exact = sequence.items.borrow().clone().exact();
                let part = exact.and_then(|all| Some(all[range(all.len())?].to_vec()));
                self.sequence(sequence.kind, part.map_or(Items::counted(None), Items::of))
            }
            _ => Value::Opaque,
        }
    }
}

fn absolute_if_rooted(base: &std::path::Path, more: &std::path::Path) -> std::path::PathBuf {
    if base.is_absolute() { absolute(base, more) } else { base.join(more) }
}

//! Reading and writing by index, key or slice.

use std::ops::Range;

use super::collections::Sequence;
use super::{Interpreter, Items, Opening, Order, Reason, Value};
use crate::Name;
use crate::facts::SequenceKind;
use crate::project::Place;

/// An index as the bound of a slice.
pub(super) fn clamped(index: i64, length: usize) -> usize {
    let distance = usize::try_from(index.unsigned_abs()).unwrap_or(usize::MAX);
    if index < 0 { length.saturating_sub(distance) } else { length.min(distance) }
}

/// `None` if the index is unknown, or out of range.
pub(super) fn position(index: &Value, length: usize) -> Option<usize> {
    let index = index.as_int()?;
    let at = if index < 0 { index.saturating_add(length as i64) } else { index };
    usize::try_from(at).ok().filter(|at| *at < length)
}

fn range([lower, upper]: [&Value; 2], length: usize) -> Option<Range<usize>> {
    let bound = |value: &Value, default| match value {
        Value::None => Some(default),
        other => other.as_int().map(|at| clamped(at, length)),
    };
    let (start, end) = (bound(lower, 0)?, bound(upper, length)?);
    Some(start..end.max(start))
}

impl Interpreter<'_> {
    pub(super) fn index(&mut self, owner: &Value, index: &Value) -> Value {
        match (owner, index) {
            (Value::Sequence(sequence), Value::Int(_)) if sequence.is_positional() => {
                let listed = &sequence.items.borrow().listed;
                position(index, listed.len()).map_or(Value::Unknown, |at| listed[at].clone())
            }
            (Value::Str(text), Value::Int(_)) => position(index, text.chars().count())
                .and_then(|at| text.chars().nth(at))
                .map_or(Value::Opaque, |it| Value::str(it.encode_utf8(&mut [0; 4]))),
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
            (Value::Known(_) | Value::Lazy(_) | Value::Str(_), _) => Value::Opaque,
            _ if owner.is_opaque() => Value::Opaque,
            _ => Value::Unknown,
        }
    }

    pub(super) fn slice(&mut self, owner: &Value, lower: &Value, upper: &Value) -> Value {
        match owner {
            Value::Str(text) => range([lower, upper], text.chars().count())
                .map(|it| text.chars().take(it.end).skip(it.start).collect::<String>())
                .map_or(Value::Opaque, |it| Value::str(&it)),
            Value::Sequence(sequence) => {
                let items = sequence.items.borrow().clone();
                let part = match range([lower, upper], items.listed.len()) {
                    _ if matches!((lower, upper), (Value::None, Value::None)) => items,
                    Some(range) if sequence.is_positional() => {
                        Items::of(items.listed[range].to_vec())
                    }
                    _ if sequence.order() > Order::Unknown => items.optional(),
                    _ => Items::counted(None),
                };
                self.ordered(sequence.kind, part, sequence.order())
            }
            // The start of a time is the same all day.
            Value::Volatile(it) if it.chance != super::Chance::Clock => it.part(),
            _ => Value::Opaque,
        }
    }

    /// `owner[key] = value`, or with an unbound value `del owner[key]`.
    pub(super) fn set_item(&mut self, owner: Value, key: Value, value: Value, place: Place) {
        let is_deletion = matches!(value, Value::Unbound);
        match self.settle(owner) {
            Value::Namespace(scope) => self.bind_computed(&scope, &key, value, place),
            Value::Dict(dict) if is_deletion => self.remove(&dict, &key),
            Value::Dict(dict) => self.insert(&dict, key, value),
            Value::Sequence(list) if is_deletion => _ = self.pop(&list, &key),
            Value::Sequence(list) => {
                let length = list.items.borrow().listed.len();
                match position(&key, length).filter(|_| self.can_edit(&list)) {
                    Some(at) => list.items.borrow_mut().listed[at] = value,
                    None => _ = list.items.replace(Items::counted(None)),
                }
            }
            Value::Either(all) => {
                self.in_each(&all, |this, it| this.set_item(it, key.clone(), value.clone(), place))
            }
            modules if modules.is_known("sys.modules") => {
                let is_own = key.is(&Value::Str(self.frame.module.name));
                let opening = is_own.then(|| Opening::any(Reason::ComputedName, place));
                opening.into_iter().for_each(|it| self.frame.scope.open(it));
            }
            path if path.is_known("sys.path") => self.add_all_to_sys_path(self.list(vec![value])),
            Value::Known(owner) => (self.library.store)(self, owner, Name::default(), value),
            _ => {}
        }
    }

    pub(super) fn set_slice(&mut self, owner: Value, bounds: [&Value; 2], value: Value) {
        match owner {
            Value::Sequence(list) => self.splice(&list, bounds, value),
            Value::Either(all) => {
                self.in_each(&all, |this, it| this.set_slice(it, bounds, value.clone()))
            }
            path if path.is_known("sys.path") => self.add_all_to_sys_path(value),
            _ => {}
        }
    }

    fn splice(&mut self, list: &Sequence, bounds: [&Value; 2], value: Value) {
        let (new, order) = match value {
            Value::Unbound => (Items::of(Vec::new()), Order::Listed),
            given => self.iterate(given),
        };
        let old = list.items.borrow().clone();
        match range(bounds, old.listed.len()) {
            _ if matches!(bounds, [Value::None, Value::None]) => {
                self.replace_items(list, (new, order))
            }
            Some(range) if list.kind == SequenceKind::List && self.can_edit(list) => {
                let mut whole = Items::of(old.listed[..range.start].to_vec());
                whole.extend(new);
                whole.extend(Items::of(old.listed[range.end..].to_vec()));
                self.replace_items(list, (whole, order));
            }
            _ => _ = list.items.replace(Items::counted(None)),
        }
    }

    fn in_each(&mut self, all: &[Value], mut change: impl FnMut(&mut Self, Value)) {
        all.iter().for_each(|it| self.perhaps(|this| change(this, it.clone())));
    }

    pub(crate) fn add_all_to_sys_path(&mut self, entries: Value) {
        self.items(entries).listed.iter().for_each(|it| self.add_to_sys_path(it));
    }
}

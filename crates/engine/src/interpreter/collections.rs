//! Lists, tuples, sets and dicts, of which some items may be unknown.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::heap::Mutable;
use super::{Interpreter, Region, Truth, Value};
use crate::facts::SequenceKind;

/// Past this many items, only their number is kept.
pub(crate) const ITEMS_LIMIT: usize = 4096;

/// The items of a sequence beyond those listed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rest {
    Count(u64),
    Unknown,
}

impl Rest {
    pub(crate) const NONE: Self = Self::Count(0);

    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Count(a), Self::Count(b)) => Self::Count(a.saturating_add(b)),
            _ => Self::Unknown,
        }
    }
}

/// An item that may be unbound may be absent.
#[derive(Clone)]
pub(crate) struct Items {
    pub(crate) listed: Vec<Value>,
    pub(crate) rest: Rest,
}

impl Items {
    pub(crate) fn of(listed: Vec<Value>) -> Self {
        Self { listed, rest: Rest::NONE }
    }

    pub(crate) fn counted(count: Option<u64>) -> Self {
        Self { listed: Vec::new(), rest: count.map_or(Rest::Unknown, Rest::Count) }
    }

    pub(crate) fn length(&self) -> Option<u64> {
        match self.rest {
            Rest::Count(more) if !self.listed.iter().any(Value::may_be_unbound) => {
                Some(more.saturating_add(self.listed.len() as u64))
            }
            _ => None,
        }
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.rest == Rest::NONE && !self.listed.iter().any(Value::may_be_unbound)
    }

    pub(crate) fn exact(self) -> Option<Vec<Value>> {
        self.is_exact().then_some(self.listed)
    }

    pub(super) fn truth(&self) -> Truth {
        let has_one = self.listed.iter().any(|item| !item.may_be_unbound());
        if has_one { Some(true) } else { self.length().map(|length| length > 0) }
    }

    pub(crate) fn extend(&mut self, more: Self) {
        if self.listed.len() + more.listed.len() > ITEMS_LIMIT && !self.listed.is_empty() {
            self.rest = self.rest.and(more.length().map_or(Rest::Unknown, Rest::Count));
        } else {
            self.listed.extend(more.listed);
            self.rest = self.rest.and(more.rest);
        }
    }

    pub(crate) fn optional(self) -> Self {
        let listed = self.listed.into_iter().map(|item| Value::either([item, Value::Unbound]));
        Self {
            listed: listed.collect(),
            rest: if self.rest == Rest::NONE { self.rest } else { Rest::Unknown },
        }
    }
}

pub(crate) struct Sequence {
    pub(crate) kind: SequenceKind,
    born: Region,
    pub(crate) items: RefCell<Items>,
}

impl Sequence {
    pub(crate) fn length(&self) -> Option<u64> {
        self.items.borrow().length()
    }

    pub(super) fn truth(&self) -> Truth {
        self.items.borrow().truth()
    }

    /// Unknown code may have changed it.
    pub(super) fn forget(&self) {
        if self.kind != SequenceKind::Tuple {
            self.items.borrow_mut().rest = Rest::Unknown;
        }
    }

    /// Any item may have been removed.
    pub(super) fn thin_out(&self) {
        let thinned = self.items.borrow().clone().optional();
        self.items.replace(thinned);
    }
}

pub(crate) struct Dict {
    born: Region,
    /// A value that may be unbound may be absent.
    pub(crate) entries: RefCell<Vec<(Value, Value)>>,
    pub(super) has_more: Cell<bool>,
}

impl Dict {
    pub(crate) fn each(&self, item: impl Fn(&Value, Value) -> Value) -> Items {
        let entries = self.entries.borrow();
        let listed = entries.iter().map(|(key, value)| {
            let made = item(key, value.clone().bound());
            if value.may_be_unbound() { Value::either([made, Value::Unbound]) } else { made }
        });
        Items {
            listed: listed.collect(),
            rest: if self.has_more.get() { Rest::Unknown } else { Rest::NONE },
        }
    }

    pub(super) fn keys(&self) -> Items {
        self.each(|key, _| key.clone())
    }

    /// `Unbound` if the key is surely absent.
    pub(super) fn get(&self, key: &Value) -> Value {
        let mut may_be_elsewhere = self.has_more.get();
        for (candidate, value) in self.entries.borrow().iter().rev() {
            match super::operators::equal(candidate, key) {
                Some(true) if !self.has_more.get() => return value.clone(),
                Some(true) => return Value::either([value.clone(), Value::Unknown]),
                Some(false) => {}
                None => may_be_elsewhere = true,
            }
        }
        if may_be_elsewhere {
            Value::either([Value::Unknown, Value::Unbound])
        } else {
            Value::Unbound
        }
    }
}

impl Mutable for Sequence {
    fn clear(&self) {
        self.items.replace(Items::counted(None));
    }
}

impl Mutable for Dict {
    fn clear(&self) {
        self.entries.take();
    }
}

impl Interpreter<'_> {
    pub(crate) fn sequence(&self, kind: SequenceKind, mut items: Items) -> Value {
        if kind == SequenceKind::Set {
            let mut seen = rustc_hash::FxHashSet::default();
            items.listed.retain(|item| item.as_str().is_none_or(|text| seen.insert(text)));
            if items.rest != Rest::NONE || seen.len() < items.listed.len() {
                items.rest = Rest::Unknown;
            }
        }
        Value::Sequence(self.heap.add(Sequence {
            kind,
            born: self.state.region,
            items: RefCell::new(items),
        }))
    }

    pub(crate) fn list(&self, listed: Vec<Value>) -> Value {
        self.sequence(SequenceKind::List, Items::of(listed))
    }

    pub(crate) fn tuple(&self, listed: Vec<Value>) -> Value {
        self.sequence(SequenceKind::Tuple, Items::of(listed))
    }

    pub(crate) fn dict(&self, entries: Vec<(Value, Value)>, has_more: bool) -> Rc<Dict> {
        self.heap.add(Dict {
            born: self.state.region,
            entries: RefCell::new(entries),
            has_more: Cell::new(has_more),
        })
    }

    /// An object of unknown size that holds these values.
    pub(crate) fn bundle(&self, values: Vec<Value>) -> Value {
        Value::Dict(self.dict(values.into_iter().map(|it| (Value::Opaque, it)).collect(), true))
    }

    /// What iterating over the value gives.
    pub(crate) fn items(&mut self, value: Value) -> Items {
        match self.settle(value) {
            Value::Sequence(sequence) => sequence.items.borrow().clone(),
            Value::Dict(dict) => dict.keys(),
            Value::Str(text) => {
                Items::of(text.chars().map(|it| Value::str(it.encode_utf8(&mut [0; 4]))).collect())
            }
            Value::Either(all) => {
                let mut union = Items::of(Vec::new());
                for alternative in all.iter().filter(|it| !matches!(it, Value::Unbound)) {
                    union.extend(self.items(alternative.clone()).optional());
                }
                union
            }
            _ => Items::counted(None),
        }
    }

    pub(crate) fn extend(&mut self, sequence: &Sequence, more: Items) {
        let more = if self.surely_changes(sequence.born) { more } else { more.optional() };
        sequence.items.borrow_mut().extend(more);
        if sequence.kind == SequenceKind::Set {
            sequence.forget();
        }
    }

    pub(super) fn replace_items(&mut self, sequence: &Sequence, items: Items) {
        if self.surely_changes(sequence.born) {
            sequence.items.replace(Items::of(Vec::new()));
        } else {
            sequence.thin_out();
        }
        self.extend(sequence, items);
    }

    pub(super) fn insert(&mut self, dict: &Dict, key: Value, value: Value) {
        let size = dict.entries.borrow().len();
        if !matches!(key, Value::Str(_) | Value::Int(_)) || !self.spend(size / 16) {
            dict.has_more.set(true);
        }
        let mut entries = dict.entries.borrow_mut();
        let position =
            (!dict.has_more.get()).then(|| entries.iter().position(|(it, _)| it.is(&key)));
        let index = position.flatten().unwrap_or_else(|| {
            entries.push((key, Value::Unbound));
            size
        });
        let slot = &mut entries[index].1;
        *slot = if self.surely_changes(dict.born) {
            value
        } else {
            Value::either([slot.clone(), value])
        };
    }

    pub(super) fn remove(&mut self, dict: &Dict, key: Value) {
        if matches!(key, Value::Str(_)) && self.surely_changes(dict.born) {
            dict.entries.borrow_mut().retain(|(it, _)| !it.is(&key));
        } else {
            self.insert(dict, key, Value::Unbound);
        }
    }

    /// The entries of a mapping, and whether there may be more.
    pub(super) fn entries(&mut self, mapping: Value) -> (Vec<(Value, Value)>, bool) {
        match self.settle(mapping) {
            Value::Dict(dict) => (dict.entries.borrow().clone(), dict.has_more.get()),
            Value::Namespace(scope) => {
                let entries =
                    scope.entries().into_iter().map(|(name, value)| (Value::Str(name), value));
                (entries.collect(), !scope.openings.borrow().is_empty())
            }
            pairs => {
                let items = self.items(pairs);
                let mut has_more = !items.is_exact();
                let mut entries = Vec::new();
                for pair in items.listed {
                    match self.items(pair).exact().as_deref() {
                        Some([key, value]) => entries.push((key.clone(), value.clone())),
                        _ => has_more = true,
                    }
                }
                (entries, has_more)
            }
        }
    }
}

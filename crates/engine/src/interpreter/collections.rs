//! Lists, tuples, sets and iterators, of which some items may be unknown.

use std::cell::{Cell, RefCell};

use super::comparisons::may_coincide;
use super::dicts::COMPARED_LIMIT;
use super::heap::Mutable;
use super::iterators::Iteration;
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

    /// What is left once any of them may have been removed.
    pub(super) fn thinned(self) -> Self {
        if self == Self::NONE { self } else { Self::Unknown }
    }

    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Count(a), Self::Count(b)) => Self::Count(a.saturating_add(b)),
            _ => Self::Unknown,
        }
    }
}

/// How the listed items follow each other. Of two, the greater holds for their mixture.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    #[default]
    Listed,
    Unknown,
    /// By the hashes of strings, which differ in each process.
    Hashed,
    Shuffled,
}

/// An item that may be unbound may be absent. If there are more, they may stand anywhere.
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
        Self { listed: listed.collect(), rest: self.rest.thinned() }
    }
}

pub(crate) struct Sequence {
    pub(crate) kind: SequenceKind,
    pub(super) born: Region,
    /// The interpreter's counter when it was made.
    serial: u32,
    order: Cell<Order>,
    pub(crate) items: RefCell<Items>,
    pub(super) iteration: Option<Box<Iteration>>,
}

impl Sequence {
    pub(crate) fn length(&self) -> Option<u64> {
        self.items.borrow().length()
    }

    pub(super) fn truth(&self) -> Truth {
        if self.kind == SequenceKind::Iterator { Some(true) } else { self.items.borrow().truth() }
    }

    pub(super) fn order(&self) -> Order {
        if !self.kind.is_set() {
            return self.order.get();
        }
        // The empty string's hash is always zero.
        let is_text = |it: &Value| match it {
            Value::Str(text) => !text.is_empty(),
            other => matches!(other, Value::Text(..)),
        };
        let has_text = |item: &Value| match &item.clone().bound() {
            Value::Sequence(tuple) => tuple.items.borrow().listed.iter().any(is_text),
            Value::Row(row) => row.values().any(is_text),
            other => other.alternatives().iter().any(is_text),
        };
        match &self.items.borrow().listed[..] {
            [] | [_] => Order::Listed,
            several if several.iter().any(has_text) => Order::Hashed,
            _ => Order::Unknown,
        }
    }

    pub(crate) fn disorder(&self, order: Order) {
        self.order.set(self.order.get().max(order));
    }

    pub(super) fn set_order(&self, order: Order) {
        self.order.set(order);
    }

    /// Whether each item is known, and so is its position.
    pub(crate) fn is_positional(&self) -> bool {
        self.order() == Order::Listed && self.items.borrow().is_exact()
    }

    /// Those items, without using an iterator up.
    pub(crate) fn peek(&self) -> Option<Vec<Value>> {
        self.is_positional().then(|| self.items.borrow().listed.clone())
    }

    /// Unknown code has had it. We take it that such code adds items, and removes none.
    pub(super) fn forget(&self) {
        self.use_up();
        if matches!(self.kind, SequenceKind::List | SequenceKind::Set | SequenceKind::Iterator) {
            self.items.borrow_mut().rest = Rest::Unknown;
        }
    }

    /// Any item may have been removed.
    pub(super) fn thin_out(&self) {
        let thinned = self.items.borrow().clone().optional();
        self.items.replace(thinned);
    }
}

impl Mutable for Sequence {
    fn clear(&self) {
        self.items.replace(Items::counted(None));
    }
}

/// Leaves each item of a set once. One that is no constant may equal another.
fn deduplicate(items: &mut Items) {
    let mut positions = rustc_hash::FxHashMap::default();
    let mut distinct: Vec<Value> = Vec::with_capacity(items.listed.len());
    for item in items.listed.drain(..) {
        let key = Key::of(&item.clone().bound());
        match key.map(|key| *positions.entry(key).or_insert(distinct.len())) {
            Some(at) if at < distinct.len() => {
                if distinct[at].may_be_unbound() && !item.may_be_unbound() {
                    distinct[at] = Value::either([distinct[at].clone().bound(), item]);
                }
            }
            _ => distinct.push(item),
        }
    }
    if items.rest != Rest::NONE || positions.len() < distinct.len() {
        items.rest = Rest::Unknown;
    }
    if positions.len() < distinct.len() && distinct.len() <= COMPARED_LIMIT {
        for at in 0..distinct.len() {
            let item = distinct[at].clone();
            let is_rival = |(index, other): (usize, &Value)| {
                index != at
                    && (index < at || other.clone().bound().is_constant())
                    && may_coincide(other, &item)
            };
            if !item.is_constant() && distinct.iter().enumerate().any(is_rival) {
                distinct[at] = Value::either([item, Value::Unbound]);
            }
        }
    }
    items.listed = distinct;
}

/// A constant, as sets and dicts tell them apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    None,
    Int(i64),
    Str(crate::Name),
}

impl Key {
    pub(super) fn of(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Str(text) => Self::Str(*text),
            Value::Int(number) => Self::Int(*number),
            Value::Bool(truth) => Self::Int((*truth).into()),
            Value::None => Self::None,
            _ => return None,
        })
    }
}

impl Interpreter<'_> {
    pub(crate) fn sequence(&self, kind: SequenceKind, items: Items) -> Value {
        self.ordered(kind, items, Order::Listed)
    }

    pub(crate) fn ordered(&self, kind: SequenceKind, mut items: Items, order: Order) -> Value {
        if kind.is_set() {
            deduplicate(&mut items);
        }
        Value::Sequence(self.heap.add(Sequence {
            kind,
            born: self.state.region,
            serial: self.counter,
            order: Cell::new(order),
            items: RefCell::new(items),
            iteration: (kind == SequenceKind::Iterator).then(Box::default),
        }))
    }

    pub(crate) fn list(&self, listed: Vec<Value>) -> Value {
        self.sequence(SequenceKind::List, Items::of(listed))
    }

    pub(crate) fn tuple(&self, listed: Vec<Value>) -> Value {
        self.sequence(SequenceKind::Tuple, Items::of(listed))
    }

    /// What iterating over the value gives, in any order.
    pub(crate) fn items(&mut self, value: Value) -> Items {
        self.iterate(value).0
    }

    /// Exactly what iterating over the value gives, in its order.
    pub(crate) fn in_order(&mut self, value: Value) -> Option<Vec<Value>> {
        let (items, order) = self.iterate(value);
        items.exact().filter(|it| order == Order::Listed || it.len() < 2)
    }

    pub(crate) fn iterate(&mut self, value: Value) -> (Items, Order) {
        match self.settle(value) {
            Value::Sequence(sequence) => {
                let items = sequence.items.borrow().clone();
                self.spend(items.listed.len() / 64);
                (if sequence.use_up() { items.optional() } else { items }, sequence.order())
            }
            Value::Dict(dict) => (dict.keys(), dict.order()),
            Value::Str(text) => {
                let letters = text.chars().map(|it| Value::str(it.encode_utf8(&mut [0; 4])));
                (Items::of(letters.collect()), Order::Listed)
            }
            Value::Either(all) => {
                let (mut union, mut order) = (Items::of(Vec::new()), Order::Listed);
                for alternative in all.iter().filter(|it| !matches!(it, Value::Unbound)) {
                    let (items, own) = self.iterate(alternative.clone());
                    union.extend(items.optional());
                    order = order.max(own);
                }
                (union, order)
            }
            _ => (Items::counted(None), Order::Listed),
        }
    }

    pub(crate) fn extend(&mut self, sequence: &Sequence, more: Items) {
        let mut more = if self.surely_changes(sequence.born) { more } else { more.optional() };
        if self.may_repeat_for(sequence.born) {
            more.rest = Rest::Unknown;
        }
        sequence.disorder(self.order_of_passes(sequence.serial));
        let mut items = sequence.items.borrow_mut();
        items.extend(more);
        if sequence.kind == SequenceKind::Set {
            let steps = items.listed.len() / 8;
            deduplicate(&mut items);
            drop(items);
            self.spend(steps);
        }
    }

    /// Whether a change can be made to the listed items as Python makes it.
    pub(super) fn can_edit(&self, sequence: &Sequence) -> bool {
        self.surely_changes(sequence.born)
            && self.order_of_passes(sequence.serial) == Order::Listed
            && sequence.is_positional()
    }

    pub(super) fn replace_items(&mut self, sequence: &Sequence, (items, order): (Items, Order)) {
        if self.surely_changes(sequence.born)
            && self.order_of_passes(sequence.serial) == Order::Listed
        {
            sequence.items.replace(Items::of(Vec::new()));
            sequence.order.set(order);
        } else {
            sequence.thin_out();
            sequence.disorder(order);
        }
        self.extend(sequence, items);
    }
}

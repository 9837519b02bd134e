//! Dicts and namespaces, of which some entries may be unknown.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::collections::Key;
use super::comparisons::{equal, may_coincide};
use super::heap::Mutable;
use super::{Args, Interpreter, Items, Opening, Order, Reason, Region, Rest, Scope, Value};
use crate::facts::{Expr, SequenceKind};

/// Further entries are not kept, so that doubling in a loop stays harmless.
const ENTRIES_LIMIT: usize = 4 * super::ITEMS_LIMIT;

/// Among more keys than this, one that is no constant is taken to differ from the others.
pub(super) const COMPARED_LIMIT: usize = 32;

/// A value that may be unbound may be absent.
type Entries = Vec<(Value, Value)>;

pub(crate) struct Dict {
    born: Region,
    /// The interpreter's counter when it was made.
    serial: u32,
    order: Cell<Order>,
    pub(crate) entries: RefCell<Entries>,
    has_more: Cell<bool>,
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

    pub(super) fn order(&self) -> Order {
        self.order.get()
    }

    fn disorder(&self, order: Order) {
        self.order.set(self.order.get().max(order));
    }

    /// Unknown code has had it. We take it that such code removes no key.
    pub(super) fn forget(&self) {
        self.has_more.set(true);
    }

    /// `Unbound` if the key is surely absent.
    pub(super) fn get(&self, key: &Value) -> Value {
        let mut may_be_elsewhere = self.has_more.get();
        for (candidate, value) in self.entries.borrow().iter().rev() {
            match equal(candidate, key) {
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

    /// Stores under a key that is found `at` that position. A value that may be unbound may not be
    /// stored.
    fn store(&self, at: Option<usize>, key: Value, mut value: Value) {
        let mut entries = self.entries.borrow_mut();
        let count = entries.len();
        let Some(at) = at.filter(|at| *at < count) else {
            if count >= ENTRIES_LIMIT {
                return self.forget();
            }
            self.has_more.set(self.has_more.get() || !key.is_constant());
            let is_compared = self.has_more.get() && count <= COMPARED_LIMIT;
            let others = entries.iter_mut().take(if is_compared { count } else { 0 });
            for (_, old) in others.filter(|(it, _)| may_coincide(it, &key)) {
                // If they are one, it has the new value. A constant stays the one that is surely there.
                let absence = key.is_constant().then_some(Value::Unbound);
                *old =
                    Value::either([old.clone(), value.clone().bound()].into_iter().chain(absence));
                if !key.is_constant() {
                    value = Value::either([value, Value::Unbound]);
                }
            }
            return entries.push((key, value));
        };
        if self.has_more.get() && count <= COMPARED_LIMIT {
            let others = entries.iter_mut();
            for (_, old) in others.filter(|(it, _)| !it.is_constant() && may_coincide(it, &key)) {
                *old = Value::either([old.clone(), value.clone().bound()]);
            }
        }
        let slot = &mut entries[at].1;
        // A key that is given again keeps its place, but one that was absent goes last.
        if slot.may_be_unbound() && at + 1 < count {
            self.disorder(Order::Unknown);
        }
        *slot = match value.may_be_unbound() {
            true => Value::either([slot.clone(), value.bound()]),
            false => value,
        };
    }

    /// Any entry that `key` may name may have been removed.
    fn thin_out(&self, key: &Value) {
        let mut entries = self.entries.borrow_mut();
        for (_, value) in entries.iter_mut().filter(|(it, _)| equal(it, key) != Some(false)) {
            *value = Value::either([value.clone(), Value::Unbound]);
        }
    }
}

/// For when entries that we cannot see are stored over these.
fn doubt_constants(entries: &mut Entries) {
    for (_, value) in
        entries.iter_mut().filter(|(_, it)| it.alternatives().iter().any(Value::is_constant))
    {
        *value = Value::either([value.clone(), Value::Opaque]);
    }
}

impl Mutable for Dict {
    fn clear(&self) {
        self.entries.take();
    }
}

impl Interpreter<'_> {
    pub(crate) fn dict(&self, entries: Entries, has_more: bool) -> Rc<Dict> {
        self.heap.add(Dict {
            born: self.state.region,
            serial: self.counter,
            order: Cell::default(),
            entries: RefCell::new(entries),
            has_more: Cell::new(has_more),
        })
    }

    /// An object of unknown size that holds these values.
    pub(crate) fn bundle(&self, values: Vec<Value>) -> Value {
        Value::Dict(self.dict(values.into_iter().map(|it| (Value::Opaque, it)).collect(), true))
    }

    /// A new dict of entries among which a key may come again.
    fn merged(&self, entries: Entries, has_more: bool, order: Order) -> Value {
        let dict = self.dict(Vec::with_capacity(entries.len()), has_more);
        dict.disorder(order);
        let mut positions = rustc_hash::FxHashMap::default();
        for (key, mut value) in entries {
            let count = dict.entries.borrow().len();
            let at = Key::of(&key).map(|key| *positions.entry(key).or_insert(count));
            if let Some(at) = at.filter(|at| *at < count && order != Order::Listed) {
                value = Value::either([dict.entries.borrow()[at].1.clone(), value]);
            }
            dict.store(at, key, value);
        }
        Value::Dict(dict)
    }

    pub(super) fn dict_display(&mut self, written: &[(Option<Expr>, Expr)]) -> Value {
        let mut entries = Vec::with_capacity(written.len());
        let (mut has_more, mut order) = (false, Order::Listed);
        for (key, value) in written {
            match (key.as_ref().map(|key| self.evaluate(key)), self.evaluate(value)) {
                (Some(key), value) => entries.push((key, value)),
                (None, mapping) => {
                    let (more, is_open, own) = self.ordered_entries(mapping);
                    if is_open {
                        doubt_constants(&mut entries);
                    }
                    entries.extend(more);
                    (has_more, order) = (has_more || is_open, order.max(own));
                }
            }
        }
        let dict = self.merged(entries, has_more, Order::Listed);
        if let Value::Dict(dict) = &dict {
            dict.disorder(order);
        }
        dict
    }

    pub(crate) fn dict_of_pairs(&mut self, pairs: Items, order: Order) -> Value {
        let (entries, has_more) = self.pairs(pairs);
        self.merged(entries, has_more, order)
    }

    fn pairs(&mut self, pairs: Items) -> (Entries, bool) {
        let mut has_more = pairs.rest != Rest::NONE;
        let mut entries = Vec::new();
        for pair in pairs.listed {
            let absence = pair.may_be_unbound().then_some(Value::Unbound);
            match (self.in_order(pair.bound()).as_deref(), absence) {
                (Some([key, value]), None) => entries.push((key.clone(), value.clone())),
                (Some([key, value]), Some(absence)) => {
                    entries.push((key.clone(), Value::either([value.clone(), absence])))
                }
                _ => has_more = true,
            }
        }
        if has_more {
            doubt_constants(&mut entries);
        }
        (entries, has_more)
    }

    /// The entries of a mapping, and whether there may be more.
    pub(super) fn entries(&mut self, mapping: Value) -> (Entries, bool) {
        let (entries, has_more, _) = self.ordered_entries(mapping);
        (entries, has_more)
    }

    fn ordered_entries(&mut self, mapping: Value) -> (Entries, bool, Order) {
        match self.settle(mapping) {
            Value::Dict(dict) => {
                let entries = dict.entries.borrow().clone();
                self.spend(entries.len() / 16);
                (entries, dict.has_more.get(), dict.order())
            }
            Value::Namespace(scope) => {
                let entries =
                    scope.entries().into_iter().map(|(name, value)| (Value::Str(name), value));
                (entries.collect(), !scope.openings.borrow().is_empty(), Order::Listed)
            }
            Value::Either(all) => {
                let (mut union, mut has_more) = (Vec::new(), false);
                for alternative in all.iter() {
                    let (entries, is_open) = self.entries(alternative.clone());
                    let optional = |(key, it)| (key, Value::either([it, Value::Unbound]));
                    union.extend(entries.into_iter().map(optional));
                    has_more |= is_open;
                }
                (union, has_more, Order::Unknown)
            }
            pairs => {
                let (pairs, order) = self.iterate(pairs);
                let (entries, has_more) = self.pairs(pairs);
                (entries, has_more, order)
            }
        }
    }

    /// A value that may be unbound may not be stored.
    pub(super) fn insert(&mut self, dict: &Dict, key: Value, mut value: Value) {
        let size = dict.entries.borrow().len();
        let wanted = Key::of(&key).filter(|_| self.spend(size / 16) || size < 64);
        let at = wanted
            .and_then(|_| dict.entries.borrow().iter().position(|(it, _)| Key::of(it) == wanted));
        if wanted.is_none() {
            dict.has_more.set(true);
        }
        let order = self.order_of_passes(dict.serial);
        let old = at.map(|at| dict.entries.borrow()[at].1.clone());
        if let Some(old) = old.filter(|_| self.may_repeat_for(dict.born)) {
            value = self.widened(&old, value);
        }
        if !self.surely_changes(dict.born) || (at.is_some() && order != Order::Listed) {
            value = Value::either([value, Value::Unbound]);
        }
        if at.is_none() {
            dict.disorder(order);
            // The next pass finds the key.
            self.widenings += u32::from(wanted.is_some() && self.may_repeat_for(dict.born));
        }
        dict.store(at, key, value);
    }

    pub(super) fn remove(&mut self, dict: &Dict, key: &Value) {
        dict.thin_out(key);
        if let Some(key) = Key::of(key).filter(|_| self.surely_changes(dict.born)) {
            dict.entries.borrow_mut().retain(|(it, _)| Key::of(it) != Some(key));
        }
    }

    pub(crate) fn dict_method(&mut self, dict: &Rc<Dict>, method: &str, args: &Args) -> Value {
        let items = match method {
            "keys" => dict.keys(),
            "values" => dict.each(|_, value| value),
            "items" => dict.each(|key, value| self.tuple(vec![key.clone(), value])),
            "copy" => {
                let copy = self.dict(dict.entries.borrow().clone(), dict.has_more.get());
                copy.disorder(dict.order());
                return Value::Dict(copy);
            }
            "get" | "pop" | "setdefault" => {
                let key = self.settle(args.first());
                let found = dict.get(&key);
                let default = found.may_be_unbound().then(|| args.get(1, "default"));
                let is_absent = default.is_some();
                let value = Value::either([found].into_iter().chain(default)).bound();
                match method {
                    "pop" => self.remove(dict, &key),
                    "setdefault" if is_absent => self.insert(dict, key, value.clone()),
                    _ => {}
                }
                return value;
            }
            "update" => {
                let (entries, has_more, order) = self.updates(args);
                if has_more {
                    doubt_constants(&mut dict.entries.borrow_mut());
                }
                let outer = self.begin_passes(order);
                entries.into_iter().for_each(|(key, value)| self.insert(dict, key, value));
                self.state.looping = outer;
                dict.has_more.set(dict.has_more.get() || has_more);
                return Value::None;
            }
            "clear" if self.surely_changes(dict.born) => {
                dict.entries.take();
                return Value::None;
            }
            "clear" | "popitem" | "__delitem__" => {
                dict.thin_out(&Value::Unknown);
                return Value::Unknown;
            }
            "__setitem__" => {
                self.insert(dict, args.first(), args.get(1, ""));
                return Value::None;
            }
            _ => {
                dict.forget();
                return Value::Unknown;
            }
        };
        self.ordered(SequenceKind::View, items, dict.order())
    }

    pub(crate) fn namespace_method(
        &mut self,
        scope: &Rc<Scope>,
        method: &str,
        args: &Args,
    ) -> Value {
        match method {
            "update" => {
                let (entries, has_more, _) = self.updates(args);
                for (key, value) in entries {
                    let is_optional = value.may_be_unbound();
                    let bind = |this: &mut Self| {
                        this.bind_computed(scope, &key, value.bound(), args.place)
                    };
                    if is_optional { self.perhaps(bind) } else { bind(self) }
                }
                if has_more {
                    scope.open(Opening::any(Reason::ComputedName, args.place));
                }
            }
            "__setitem__" | "setdefault" => {
                let old = args.first().as_str().filter(|_| method == "setdefault");
                let old = old.and_then(|it| scope.get(it)).unwrap_or(Value::Unbound);
                let new = old.may_be_unbound().then(|| args.get(1, ""));
                let value = Value::either([old].into_iter().chain(new)).bound();
                self.bind_computed(scope, &args.first(), value, args.place)
            }
            "pop" => self.bind_computed(scope, &args.first(), Value::Unbound, args.place),
            _ => {
                let (entries, has_more) = self.entries(Value::Namespace(scope.clone()));
                return self.dict_method(&self.dict(entries, has_more), method, args);
            }
        }
        Value::Unknown
    }

    /// The entries that `update(...)` is given.
    fn updates(&mut self, args: &Args) -> (Entries, bool, Order) {
        let (mut entries, has_more, order) = match args.positional.first() {
            Some(mapping) => self.ordered_entries(mapping.value.clone()),
            None => (Vec::new(), false, Order::Listed),
        };
        entries
            .extend(args.keywords.iter().map(|(key, arg)| (Value::Str(*key), arg.value.clone())));
        (entries, has_more || args.is_open(), order)
    }
}

//! Methods of lists, dicts and namespaces.

use std::rc::Rc;

use super::collections::{Dict, Sequence};
use super::operators::equal;
use super::{Args, Interpreter, Items, Opening, Reason, Scope, Value};
use crate::Name;
use crate::facts::SequenceKind;

impl Interpreter<'_> {
    pub(super) fn sequence_method(
        &mut self,
        sequence: &Sequence,
        method: &str,
        args: &Args,
    ) -> Value {
        match method {
            "append" | "add" => self.extend(sequence, Items::of(vec![args.first()])),
            "insert" => {
                self.extend(sequence, Items::of(vec![args.get(1, "")]));
                if args.first().as_int() == Some(0) {
                    sequence.items.borrow_mut().listed.rotate_right(1);
                }
            }
            "extend" | "update" => {
                let more = self.items(args.first());
                self.extend(sequence, more);
            }
            // An open file is the list of its lines.
            "read" => {
                let lines = self.sequence(sequence.kind, sequence.items.borrow().clone());
                return self.string_method(Name::default(), "join", &Args::of([lines], args.place));
            }
            "copy" | "readlines" => {
                return self.sequence(sequence.kind, sequence.items.borrow().clone());
            }
            "index" if args.only().is_some() => {
                let (items, wanted) = (sequence.items.borrow(), args.first());
                let found = items
                    .listed
                    .iter()
                    .enumerate()
                    .find(|(_, it)| equal(it, &wanted) != Some(false));
                let found =
                    found.filter(|(_, it)| items.is_exact() && equal(it, &wanted) == Some(true));
                return found.map_or(Value::Number, |(at, _)| Value::Int(at as i64));
            }
            "index" | "count" | "union" | "difference" | "intersection" => {}
            "sort" | "reverse" => {
                if sequence.length().is_none_or(|length| length > 1) {
                    sequence.forget();
                }
            }
            "pop" => {
                sequence.thin_out();
                return Value::Unknown;
            }
            _ => sequence.thin_out(),
        }
        Value::Opaque
    }

    pub(crate) fn dict_method(&mut self, dict: &Rc<Dict>, method: &str, args: &Args) -> Value {
        let items = match method {
            "keys" => dict.keys(),
            "values" => dict.each(|_, value| value),
            "items" => dict.each(|key, value| self.tuple(vec![key.clone(), value])),
            "copy" => {
                return Value::Dict(self.dict(dict.entries.borrow().clone(), dict.has_more.get()));
            }
            "get" | "pop" | "setdefault" => {
                let key = self.settle(args.first());
                let found = dict.get(&key);
                let default = found.may_be_unbound().then(|| args.get(1, "default"));
                let value = Value::either([found].into_iter().chain(default)).bound();
                match method {
                    "pop" => self.remove(dict, key),
                    "setdefault" => self.insert(dict, key, value.clone()),
                    _ => {}
                }
                return value;
            }
            "update" => {
                let (entries, has_more) = self.updates(args);
                entries.into_iter().for_each(|(key, value)| self.insert(dict, key, value));
                dict.has_more.set(dict.has_more.get() || has_more);
                return Value::None;
            }
            _ => {
                dict.has_more.set(true);
                return Value::Unknown;
            }
        };
        self.sequence(SequenceKind::List, items)
    }

    pub(crate) fn namespace_method(
        &mut self,
        scope: &Rc<Scope>,
        method: &str,
        args: &Args,
    ) -> Value {
        match method {
            "update" => {
                let (entries, has_more) = self.updates(args);
                entries
                    .into_iter()
                    .for_each(|(key, value)| self.bind_computed(scope, &key, value, args.place));
                if has_more {
                    scope.open(Opening::any(Reason::ComputedName, args.place));
                }
            }
            "__setitem__" | "setdefault" => {
                self.bind_computed(scope, &args.first(), args.get(1, ""), args.place)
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
    fn updates(&mut self, args: &Args) -> (Vec<(Value, Value)>, bool) {
        let (mut entries, has_more) = match args.positional.first() {
            Some(mapping) => self.entries(mapping.value.clone()),
            None => (Vec::new(), false),
        };
        entries
            .extend(args.keywords.iter().map(|(key, arg)| (Value::Str(*key), arg.value.clone())));
        (entries, has_more || args.is_open())
    }
}

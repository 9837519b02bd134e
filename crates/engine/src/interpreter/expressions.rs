//! Expressions.

use super::collections::Items;
use super::{Frame, Interpreter, Rest, Scope, Value};
use crate::facts::{Clause, Comprehension, Expr, SequenceKind};

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, expression: &Expr) -> Value {
        match expression {
            Expr::Unknown | Expr::Star(_) => Value::Unknown,
            Expr::Data => Value::Opaque,
            Expr::Number => Value::Number,
            Expr::None => Value::None,
            Expr::Bool(value) => Value::Bool(*value),
            Expr::Int(value) => Value::Int(*value),
            Expr::Str(text) => Value::Str(*text),
            Expr::Join(parts) => {
                super::strings::join(parts.iter().map(|part| self.settled(part).text()))
            }
            Expr::Name(name, _)
                if self.state.presumes
                    && let Some(value) = self.presumed_variable(*name) =>
            {
                value
            }
            Expr::Name(name, span) => {
                let value = self.look_up_from(&self.frame.scope.clone(), *name);
                self.named_at(value, *span)
            }
            Expr::Attribute(owner, name, span) => {
                let owner = self.evaluate(owner);
                let value = self.attribute(owner, *name);
                self.named_at(value, *span)
            }
            Expr::Call(call) => self.evaluate_call(call),
            Expr::Sequence(kind, elements) => {
                let mut items = Items::of(Vec::with_capacity(elements.len()));
                for element in elements {
                    match element {
                        Expr::Star(inner) => {
                            let inner = self.evaluate(inner);
                            items.extend(self.items(inner));
                        }
                        single => items.listed.push(self.evaluate(single)),
                    }
                }
                self.sequence(*kind, items)
            }
            Expr::Dict(entries) => self.dict_display(entries),
            Expr::Index(parts) => {
                let [owner, index] = parts.each_ref().map(|part| self.settled(part));
                self.index(&owner, &index)
            }
            Expr::Slice(parts) => {
                let [owner, lower, upper] = parts.each_ref().map(|part| self.settled(part));
                self.slice(&owner, &lower, &upper)
            }
            Expr::Binary(operator, parts) => {
                let [left, right] = parts.each_ref().map(|part| self.evaluate(part));
                self.binary(*operator, left, right)
            }
            Expr::Compare(comparison, parts) => {
                let [left, right] = parts.each_ref().map(|part| self.decisive(part));
                Value::from_truth(self.compare(*comparison, &left, &right))
            }
            Expr::Not(operand) => Value::from_truth(self.test(operand).map(|truth| !truth)),
            Expr::And(operands) => self.short_circuit(operands, false),
            Expr::Or(operands) => self.short_circuit(operands, true),
            Expr::Choose(parts) => match self.test(&parts[0]) {
                Some(truth) => self.evaluate(&parts[if truth { 1 } else { 2 }]),
                None => {
                    Value::either([1, 2].map(|it| self.perhaps(|this| this.evaluate(&parts[it]))))
                }
            },
            Expr::Lambda(code) => Value::Function(self.make_function(code)),
            Expr::Comprehension(comprehension) => self.comprehension(comprehension),
            Expr::Suspend(operand) => {
                let value = self.evaluate(operand);
                self.yielded.extend(self.state.managed.and(Some(value)));
                Value::Unknown
            }
            Expr::Walrus(name, value) => {
                let value = self.evaluate(value);
                self.bind(*name, value.clone());
                value
            }
        }
    }

    pub(crate) fn settled(&mut self, expression: &Expr) -> Value {
        let value = self.evaluate(expression);
        self.settle(value)
    }

    /// A fixture remembers where it was last named, for a report of its use as a value.
    fn named_at(&mut self, value: Value, span: ruff_text_size::TextRange) -> Value {
        let value = if self.frame.module.is_owned { self.settle(value) } else { value };
        match value {
            Value::Fixture(fixture, _) => Value::Fixture(fixture, self.place(span)),
            other => other,
        }
    }

    /// `or` stops at a true operand, `and` at a false one.
    fn short_circuit(&mut self, operands: &[Expr], stops_at: bool) -> Value {
        let outer = self.state.region;
        let mut results = Vec::new();
        for (index, operand) in operands.iter().enumerate() {
            let value = self.decisive(operand);
            let truth = value.truth();
            if truth == Some(stops_at) || index + 1 == operands.len() {
                // Whichever operand it stopped at, its truth is the same.
                let is_decided = truth == Some(stops_at) && !results.is_empty() && !stops_at;
                results = if is_decided {
                    vec![Value::Bool(false)]
                } else {
                    [results, vec![value]].concat()
                };
                break;
            } else if truth.is_none() {
                results.push(value);
                self.enter_new_region();
            }
        }
        self.state.region = outer;
        match results.last() {
            Some(Value::Bool(true)) if stops_at => Value::Bool(true),
            _ => Value::either(results),
        }
    }

    fn dict_display(&mut self, written: &[(Option<Expr>, Expr)]) -> Value {
        let dict = self.dict(Vec::with_capacity(written.len()), false);
        let mut positions = rustc_hash::FxHashMap::default();
        for (key, value) in written {
            let key = key.as_ref().map(|key| self.evaluate(key));
            let value = self.evaluate(value);
            let (more, is_open) =
                if key.is_some() { (Vec::new(), false) } else { self.entries(value.clone()) };
            let mut entries = dict.entries.borrow_mut();
            for (key, value) in key.map(|key| (key, value)).into_iter().chain(more) {
                // A key that is given again keeps its place. One that is no string may equal another.
                let at = key.as_str().map(|text| *positions.entry(text).or_insert(entries.len()));
                dict.has_more.set(dict.has_more.get() || at.is_none());
                match at.and_then(|at| entries.get_mut(at)) {
                    Some(entry) if value.may_be_unbound() => {
                        entry.1 = Value::either([entry.1.clone(), value.bound()])
                    }
                    Some(entry) => entry.1 = value,
                    None => entries.push((key, value)),
                }
            }
            dict.has_more.set(dict.has_more.get() || is_open);
        }
        Value::Dict(dict)
    }

    fn comprehension(&mut self, comprehension: &Comprehension) -> Value {
        let scope = Scope::new(&self.heap, Some(self.frame.scope.clone()), self.state.region);
        let frame = Frame::new(&self.frame.module, scope.clone(), scope);
        let (items, _) =
            self.in_frame(frame, |this| this.clauses(comprehension, &comprehension.clauses));
        if comprehension.key.is_none() {
            return self.sequence(SequenceKind::List, items);
        }
        let is_exact = items.is_exact();
        let pairs = self.list(items.listed.into_iter().map(Value::bound).collect());
        let (entries, has_more) = self.entries(pairs);
        Value::Dict(self.dict(entries, has_more || !is_exact))
    }

    fn clauses(&mut self, whole: &Comprehension, clauses: &[Clause]) -> Items {
        let Some((clause, inner)) = clauses.split_first() else {
            let key = whole.key.as_ref().map(|key| self.evaluate(key));
            let element = self.evaluate(&whole.element);
            return Items::of(vec![if let Some(key) = key {
                self.tuple(vec![key, element])
            } else {
                element
            }]);
        };
        let iterable = self.evaluate(&clause.items);
        let source = self.items(iterable);
        let mut unvisited = source.length();
        let mut result = Items::of(Vec::new());
        let mut is_complete = source.rest == Rest::NONE;
        for item in source.listed {
            if !self.spend(4) {
                is_complete = false;
                break;
            }
            unvisited = unvisited.map(|count| count - 1);
            result.extend(self.pass(whole, clause, inner, item));
        }
        if !is_complete {
            // One pass with an unknown item shows what the others look like.
            let sample = self.perhaps(|this| this.pass(whole, clause, inner, Value::Unknown));
            match unvisited.zip(sample.length()) {
                Some((passes, each)) => result.extend(Items::counted(passes.checked_mul(each))),
                None => result.extend(Items { rest: Rest::Unknown, ..sample.optional() }),
            }
        }
        result
    }

    fn pass(
        &mut self,
        whole: &Comprehension,
        clause: &Clause,
        inner: &[Clause],
        item: Value,
    ) -> Items {
        let is_optional = item.may_be_unbound();
        self.frame.scope.region.set(self.state.region);
        self.assign(&clause.target, item.bound());
        let conditions: Vec<_> =
            clause.conditions.iter().map(|condition| self.test(condition)).collect();
        match crate::truth::all(conditions) {
            Some(false) => Items::of(Vec::new()),
            Some(true) if !is_optional => self.clauses(whole, inner),
            _ => self.perhaps(|this| this.clauses(whole, inner)).optional(),
        }
    }
}

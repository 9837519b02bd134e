//! Expressions.

use super::{Interpreter, Items, Order, Value};
use crate::facts::{Expr, SequenceKind};

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, expression: &Expr) -> Value {
        match expression {
            Expr::Unknown | Expr::Star(_) => Value::Unknown,
            Expr::Data => Value::Opaque,
            Expr::Literal(span) => Value::Literal(self.place(*span)),
            Expr::Number(span) => Value::Numeral(self.place(*span)),
            Expr::None => Value::None,
            Expr::Bool(value) => Value::Bool(*value),
            Expr::Int(value) => Value::Int(*value),
            Expr::Str(text) => Value::Str(*text),
            Expr::Join(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.settled(part)).collect();
                super::strings::join(&parts)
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
            Expr::Sequence(kind, elements) => self.display(*kind, elements),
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
                match self.frame.host.clone() {
                    Some(host) => self.bind_in(&host, *name, value.clone()),
                    None => self.bind(*name, value.clone()),
                }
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

    fn display(&mut self, kind: SequenceKind, elements: &[Expr]) -> Value {
        let mut items = Items::of(Vec::with_capacity(elements.len()));
        let mut order = Order::Listed;
        for element in elements {
            match element {
                Expr::Star(inner) => {
                    let inner = self.evaluate(inner);
                    let (more, own) = self.iterate(inner);
                    items.extend(more);
                    order = order.max(own);
                }
                single => items.listed.push(self.evaluate(single)),
            }
        }
        self.ordered(kind, items, order)
    }

    /// `or` stops at a true operand, `and` at a false one.
    fn short_circuit(&mut self, operands: &[Expr], stops_at: bool) -> Value {
        let outer = self.state.region;
        let mut results = Vec::new();
        for (index, operand) in operands.iter().enumerate() {
            let value = self.decisive(operand);
            let truth = value.truth();
            if truth == Some(stops_at) || index + 1 == operands.len() {
                self.state.region = outer;
                // Whichever operand it stopped at, its truth is the same.
                let is_decided =
                    truth == Some(stops_at) && (!stops_at || matches!(value, Value::Bool(_)));
                return match (results.is_empty(), is_decided) {
                    (true, _) => value,
                    (false, true) => Value::OfTruth(stops_at),
                    (false, false) => Value::either(results.into_iter().chain([value])),
                };
            } else if truth.is_none() {
                results.push(value);
                self.enter_new_region();
            }
        }
        Value::Unknown
    }
}

//! Statements that run straight through.

use super::branches::Flow;
use super::{Interpreter, Value};
use crate::facts::{Expr, ModulePath, Operator, Statement};

impl Interpreter<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) -> Flow {
        for statement in statements {
            self.spend(1);
            let flow = self.statement(statement);
            if flow != Flow::Next {
                return flow;
            }
        }
        Flow::Next
    }

    pub(super) fn statement(&mut self, statement: &Statement) -> Flow {
        match statement {
            Statement::Import { bound, module, .. } => {
                let value = self.import_module(ModulePath { level: 0, name: *module });
                self.bind(*bound, value);
            }
            Statement::ImportFrom { from, names } => {
                let module = self.import_module(*from);
                for (member, bound) in names {
                    let value = self.import_member(module.clone(), *member);
                    self.bind(*bound, value);
                }
            }
            Statement::ImportAll(from) => self.import_all(*from),
            Statement::Function(code) => self.define_function(code),
            Statement::Class(code) => self.define_class(code),
            Statement::Assign { targets, value } => {
                self.note_presumed(targets, value);
                let value = self.evaluate(value);
                targets.iter().for_each(|target| self.assign(target, value.clone()));
            }
            Statement::Update(operator, parts) => self.update(&parts[0], *operator, &parts[1]),
            Statement::Delete(targets) => {
                targets.iter().for_each(|it| self.assign(it, Value::Unbound))
            }
            Statement::Evaluate(expression) => _ = self.evaluate(expression),
            Statement::Global(names) => self.frame.outer_names.extend(names),
            Statement::Branch(branches) => return self.branch(branches),
            Statement::Loop(repeat) => return self.repeat(repeat),
            Statement::Try(attempt) => return self.attempt(attempt),
            Statement::With { items, body } => return self.with(items, body),
            Statement::Return(value) => {
                let value = self.evaluate(value);
                self.frame.returns.push(value);
                return Flow::Return;
            }
            Statement::Raise(exception) => return self.raise(exception),
            Statement::Break => {
                self.frame.breaks += 1;
                return Flow::Break;
            }
            Statement::Continue => return Flow::Continue,
        }
        Flow::Next
    }

    fn raise(&mut self, exception: &Expr) -> Flow {
        let class = if let Expr::Call(call) = exception { &call.callee } else { exception };
        let place = self.place(span_of(class));
        let is_named_so = matches!(class, Expr::Name(name, _) | Expr::Attribute(_, name, _) if name.contains("Skip"));
        let class = self.settled(class);
        let is_sure = (self.library.is_skip)(&class);
        if is_sure || is_named_so {
            self.skip_import(is_sure.then_some(true), Some(place));
            return Flow::Next;
        }
        Flow::Raise
    }

    pub(super) fn assign(&mut self, target: &Expr, value: Value) {
        match target {
            Expr::Name(name, _) => self.bind(*name, value),
            Expr::Attribute(owner, name, span) => {
                let owner = self.evaluate(owner);
                self.set_attribute(owner, &Value::Str(*name), value, self.place(*span));
            }
            Expr::Index(parts) => {
                let owner = self.evaluate(&parts[0]);
                let key = self.settled(&parts[1]);
                self.set_item(owner, key, value, self.place(span_of(&parts[0])));
            }
            Expr::Slice(parts) => {
                let [owner, lower, upper] = parts.each_ref().map(|part| self.settled(part));
                self.set_slice(owner, [&lower, &upper], value);
            }
            Expr::Sequence(_, targets) if matches!(value, Value::Unbound) => {
                targets.iter().for_each(|it| self.assign(it, Value::Unbound))
            }
            Expr::Sequence(_, targets) => {
                let star = targets.iter().position(|it| matches!(it, Expr::Star(_)));
                let mut values = self.in_order(value).unwrap_or_default();
                if let Some(at) = star.filter(|_| values.len() >= targets.len()) {
                    let gathered = values.drain(at..=at + values.len() - targets.len()).collect();
                    values.insert(at, self.list(gathered));
                }
                let mut values = (values.len() == targets.len()).then(|| values.into_iter());
                for target in targets {
                    match (target, values.as_mut().and_then(Iterator::next)) {
                        (Expr::Star(inner), value) => {
                            self.assign(inner, value.unwrap_or(Value::Opaque))
                        }
                        (single, value) => self.assign(single, value.unwrap_or(Value::Unknown)),
                    }
                }
            }
            _ => {}
        }
    }

    fn update(&mut self, target: &Expr, operator: Operator, value: &Expr) {
        let (current, value) = (self.settled(target), self.settled(value));
        let place = self.place(span_of(target));
        let mut apply = |this: &mut Self, current: Value| {
            if this.change_in_place(&current, operator, &value, place) {
                return current;
            }
            this.binary(operator, current, value.clone())
        };
        let is_container = |it: &Value| matches!(it, Value::Sequence(_) | Value::Dict(_));
        let result = match &current {
            Value::Either(all) if all.iter().any(is_container) => self.each(all, &mut apply),
            _ => apply(self, current.clone()),
        };
        if !result.is(&current) || current.is_vague() && !current.is_known("sys.path") {
            self.assign(target, result);
        }
    }
}

fn span_of(expression: &Expr) -> ruff_text_size::TextRange {
    match expression {
        Expr::Name(_, span) | Expr::Attribute(_, _, span) => *span,
        Expr::Call(call) => call.span,
        _ => ruff_text_size::TextRange::default(),
    }
}

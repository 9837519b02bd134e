//! Statements that run straight through.

use super::branches::Flow;
use super::collections::Items;
use super::{Interpreter, Opening, Reason, Value};
use crate::Name;
use crate::facts::{Expr, ModulePath, Operator, SequenceKind, Statement};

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
                let key = self.evaluate(&parts[1]);
                match self.settle(owner) {
                    Value::Namespace(scope) => {
                        let place = self.place(span_of(&parts[0]));
                        self.bind_computed(&scope, &key, value, place);
                    }
                    Value::Dict(dict) if matches!(value, Value::Unbound) => self.remove(&dict, key),
                    Value::Dict(dict) => self.insert(&dict, key, value),
                    modules if modules.is_known("sys.modules") => {
                        if key.is(&Value::Str(self.frame.module.name)) {
                            self.frame.scope.open(Opening::any(
                                Reason::ComputedName,
                                self.place(span_of(&parts[0])),
                            ));
                        }
                    }
                    Value::Known(owner) if owner != "sys.path" => {
                        (self.library.store)(self, owner, Name::default(), value)
                    }
                    other => self.overwrite_items(&other, value),
                }
            }
            Expr::Slice(parts) => match (self.evaluate(&parts[0]), &parts[1..]) {
                (Value::Sequence(list), [Expr::None, Expr::None]) => {
                    let items = self.items(value);
                    self.replace_items(&list, items);
                }
                (owner, _) => self.overwrite_items(&owner, value),
            },
            Expr::Sequence(_, targets) => {
                let has_star = targets.iter().any(|it| matches!(it, Expr::Star(_)));
                let values =
                    self.items(value).exact().filter(|it| it.len() == targets.len() && !has_star);
                for (index, target) in targets.iter().enumerate() {
                    self.assign(
                        target,
                        values.as_ref().map_or(Value::Unknown, |it| it[index].clone()),
                    );
                }
            }
            Expr::Star(inner) => self.assign(inner, Value::Opaque),
            _ => {}
        }
    }

    fn overwrite_items(&mut self, owner: &Value, value: Value) {
        if owner.is_known("sys.path") {
            self.items(value).listed.iter().for_each(|it| self.add_to_sys_path(it));
        } else if let Value::Sequence(sequence) = owner {
            sequence.items.replace(Items::counted(None));
        }
    }

    fn update(&mut self, target: &Expr, operator: Operator, value: &Expr) {
        let (current, value) = (self.evaluate(target), self.evaluate(value));
        match self.settle(current) {
            Value::Sequence(list)
                if operator == Operator::Add && list.kind == SequenceKind::List =>
            {
                let more = self.items(value);
                self.extend(&list, more);
            }
            path if path.is_known("sys.path") => self.overwrite_items(&path, value),
            current => {
                let result = self.binary(operator, current, value);
                self.assign(target, result);
            }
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

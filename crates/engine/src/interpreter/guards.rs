//! `try` and `with`, which mostly guard optional imports.

use std::rc::Rc;

use super::branches::Flow;
use super::scope::Names;
use super::{Args, Function, Interpreter, Scope, Truth, Value};
use crate::Name;
use crate::facts::{Expr, Handler, Statement, Try};
use crate::truth::all;

impl Interpreter<'_> {
    pub(super) fn attempt(&mut self, Try { body, handlers, otherwise, finally }: &Try) -> Flow {
        let flow = self.catch(body, handlers, otherwise);
        match self.block(finally) {
            Flow::Next => flow,
            left => left,
        }
    }

    fn catch(&mut self, body: &[Statement], handlers: &[Handler], otherwise: &[Statement]) -> Flow {
        let imports = self.import_outcomes(body);
        let failing = imports.iter().position(|it| *it == Some(false));
        let succeed = |this: &mut Self| match this.guarded(!handlers.is_empty(), body) {
            Flow::Next => this.inner_block(otherwise),
            left => left,
        };
        if let (Some(at), Some(handler)) =
            (failing, handlers.iter().find(|it| it.catches_import_error))
        {
            // A `yield` hands its value over before the import fails.
            let at = at + usize::from(!body[at].is_import());
            self.guarded(true, &body[..at]);
            [&body[at..], otherwise].into_iter().for_each(|it| self.leave_out(it));
            self.inner_block(&handler.body)
        } else if handlers.is_empty()
            || (handlers.iter().all(|it| it.catches_nothing_else) && all(imports) == Some(true))
        {
            handlers.iter().for_each(|handler| self.leave_out(&handler.body));
            succeed(self)
        } else {
            let mut passing = Names::default();
            self.alternatives_from(handlers.len(), handlers.len() + 1, |this, index| {
                let Some(handler) = handlers.get(index) else {
                    this.attempts.push((this.frame.scope.clone(), Names::default()));
                    let flow = succeed(this);
                    passing = this.attempts.pop().map(|(_, it)| it).unwrap_or_default();
                    return flow;
                };
                // The body may have stopped anywhere.
                for (name, value) in &passing {
                    let scope = this.frame.scope.clone();
                    this.perhaps(|this| this.bind_in(&scope, *name, value.clone()));
                }
                this.inner_block(&handler.body)
            })
        }
    }

    /// Notes a binding for the handlers of each `try` around it. A definition or an import is left
    /// out: it is what a handler stands in for.
    pub(super) fn note_attempted(&mut self, scope: &Scope, name: Name, value: &Value) {
        let is_definition = |it: &Value| {
            it.is_modelled()
                || matches!(
                    it,
                    Value::Lazy(_) | Value::Module(_) | Value::Function(_) | Value::Class(_)
                )
        };
        for (_, seen) in self.attempts.iter_mut().filter(|(it, _)| std::ptr::eq(&**it, scope)) {
            if !value.alternatives().iter().any(is_definition) {
                let so_far = seen.get(&name).cloned();
                seen.insert(name, Value::either(so_far.into_iter().chain([value.clone()])));
            }
        }
    }

    fn guarded(&mut self, is_guarded: bool, statements: &[Statement]) -> Flow {
        self.guarded_by(is_guarded, |this| this.inner_block(statements))
    }

    fn guarded_by<T>(&mut self, is_guarded: bool, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.state.is_guarded;
        self.state.is_guarded |= is_guarded;
        let result = run(self);
        self.state.is_guarded = outer;
        result
    }

    pub(super) fn with(&mut self, items: &[(Expr, Option<Expr>)], body: &[Statement]) -> Flow {
        let mut handlers = Vec::new();
        for (manager, target) in items {
            let mut entered = None;
            if let Expr::Call(call) = manager {
                let has_imports = body.iter().any(Statement::is_import);
                let callee = if has_imports {
                    self.decisive(&call.callee)
                } else {
                    self.evaluate(&call.callee)
                };
                let callee = self.settle(callee);
                if (self.library.suppresses)(&callee) {
                    let args = self.arguments(call);
                    handlers.push(suppressing(
                        args.values().map(|it| is_import_error(it, args.is_open())),
                    ));
                } else if let Some(function) =
                    callee.as_function().filter(|it| has_imports && catches_imports(it))
                {
                    let (args, succeeds) = (self.arguments(call), all(self.import_outcomes(body)));
                    entered = Some(self.manage(function, args, succeeds));
                    handlers.push(suppressing([Some(true)].into_iter()));
                }
            }
            if let Some(target) = target {
                let entered = entered.or_else(|| {
                    Some(self.guarded_by(true, |this| this.evaluate(manager)))
                        .filter(|it| matches!(it, Value::Sequence(_)))
                });
                self.assign(target, entered.unwrap_or(Value::Opaque));
            }
        }
        if handlers.is_empty() { self.block(body) } else { self.catch(body, &handlers, &[]) }
    }

    /// Runs a generator that manages a block to its end, and returns what it has yielded. So what
    /// it notes of the block's imports is known before the block has run.
    fn manage(&mut self, function: &Rc<Function>, args: Args, succeeds: Truth) -> Value {
        let outer = (self.state.managed.replace(succeeds), std::mem::take(&mut self.yielded));
        self.follow_call(function, args);
        self.state.managed = outer.0;
        Value::either(std::mem::replace(&mut self.yielded, outer.1)).bound()
    }
}

/// A context manager with an `except ImportError` around its `yield`, which does not raise again.
fn catches_imports(function: &Function) -> bool {
    let swallows = |it: &Handler| {
        it.catches_nothing_else && !matches!(it.body.last(), Some(Statement::Raise(_)))
    };
    let guards_yield = |statement: &Statement| {
        matches!(statement, Statement::Try(it)
            if matches!(it.body[..], [Statement::Evaluate(Expr::Suspend(_))]) && it.handlers.iter().any(swallows))
    };
    function.traits.borrow().is_context_manager
        && function.code.statements.iter().flatten().any(guards_yield)
}

/// `None` for a class that may be any, or is wider.
fn is_import_error(class: &Value, has_others: bool) -> Truth {
    match class {
        _ if has_others => None,
        Value::Known(name) if name == "ImportError" || name == "ModuleNotFoundError" => Some(true),
        Value::Known(name) if name.ends_with("Error") => Some(false),
        _ => None,
    }
}

/// The `except ...: pass` for these classes.
fn suppressing(classes: impl Iterator<Item = Truth>) -> Handler {
    let classes: Vec<_> = classes.collect();
    Handler {
        catches_import_error: classes.iter().any(|it| *it != Some(false)),
        catches_nothing_else: !classes.is_empty() && all(classes) == Some(true),
        body: Box::default(),
    }
}

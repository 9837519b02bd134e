//! Conditions, loops and `try`. Where the path is unknown, each is tried and the results merged.

use super::scope::Names;
use super::{Interpreter, Rest, Truth, Value};
use crate::facts::{Block, Decorator, Expr, Loop, ModulePath, Statement, Try};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flow {
    Next,
    Return,
    Raise,
    Break,
    Continue,
}

impl Interpreter<'_> {
    pub(crate) fn test(&mut self, condition: &Expr) -> Truth {
        self.decisive(condition).truth()
    }

    /// A value that a condition rests on. In test code it is worth following any import for.
    pub(super) fn decisive(&mut self, expression: &Expr) -> Value {
        let value = self.evaluate(expression);
        let module = &self.frame.module;
        if module.is_owned && module.is_test_code(self.project) {
            self.force(value)
        } else {
            self.settle(value)
        }
    }

    pub(super) fn branch(&mut self, branches: &[(Expr, Block)]) -> Flow {
        let mut possible: Vec<&[Statement]> = Vec::new();
        let mut is_decided = false;
        for (condition, body) in branches {
            let truth = if is_decided { Some(false) } else { self.test(condition) };
            match truth {
                Some(false) => self.leave_out(body),
                _ => possible.push(body),
            }
            is_decided |= truth == Some(true);
        }
        if !is_decided {
            possible.push(&[]);
        }
        match possible[..] {
            [only] => self.inner_block(only),
            _ => self.alternatives(possible.len(), |this, index| this.inner_block(possible[index])),
        }
    }

    fn inner_block(&mut self, statements: &[Statement]) -> Flow {
        let number = self.next_number();
        let outer = std::mem::replace(&mut self.state.block, number);
        let flow = self.block(statements);
        self.state.block = outer;
        flow
    }

    /// Exactly one of `count` paths runs. One that raises is taken not to be the one.
    fn alternatives(
        &mut self,
        count: usize,
        mut run: impl FnMut(&mut Self, usize) -> Flow,
    ) -> Flow {
        if self.state.follows_route {
            let index = self.route.choose(count);
            return run(self, index);
        }
        let scope = self.frame.scope.clone();
        let (outer, scope_region) = (self.state.region, scope.region.get());
        let returns = self.frame.returns.len();
        let mut ends: Vec<Names> = Vec::new();
        let (mut goes_on, mut may_leave, mut may_jump) = (false, false, false);
        for index in 0..count {
            self.enter_new_region();
            let region = self.state.region;
            scope.region.set(region);
            let (flow, changes) = scope.try_out(|| run(self, index));
            let jumps = matches!(flow, Flow::Break | Flow::Continue);
            goes_on |= flow == Flow::Next;
            may_jump |= jumps || self.state.region != scope.region.get();
            may_leave |= jumps || flow == Flow::Return || self.state.region != region;
            if jumps || flow == Flow::Next {
                ends.push(changes);
            }
        }
        self.state.region = outer;
        scope.region.set(scope_region);

        let changed: indexmap::IndexSet<_> =
            ends.iter().flat_map(|end| end.keys().copied()).collect();
        for name in changed {
            let old = scope.get(name).unwrap_or(Value::Unbound);
            let merged =
                Value::either(ends.iter().map(|end| end.get(&name).unwrap_or(&old).clone()));
            self.bind_in(&scope, name, merged);
        }
        if may_leave {
            // What follows runs only on the paths that stayed. After a `return`, the others have
            // no use for the local variables.
            self.enter_new_region();
            if !may_jump && scope_region == outer {
                scope.region.set(self.state.region);
            }
        }
        match (goes_on, may_jump) {
            (true, _) => Flow::Next,
            (false, true) => Flow::Continue,
            (false, false) if self.frame.returns.len() > returns => Flow::Return,
            (false, false) => Flow::Raise,
        }
    }

    pub(super) fn repeat(&mut self, Loop { target, items, body, otherwise }: &Loop) -> Flow {
        let iterable = self.evaluate(items);
        let items = self.items(iterable);
        let (start, returns, breaks) =
            (self.state.region, self.frame.returns.len(), self.frame.breaks);
        let some_more = Value::either([Value::Unknown, Value::Unbound]);
        let mut passes =
            items.listed.into_iter().chain((items.rest != Rest::NONE).then(|| some_more.clone()));
        let mut flow = Flow::Next;
        while let (Some(mut item), Flow::Next | Flow::Continue) = (passes.next(), flow) {
            let is_last = !self.spend(1);
            if is_last {
                item = some_more.clone();
            }
            let before = (self.state.region, self.frame.returns.len(), self.frame.breaks);
            let pass = |this: &mut Self| {
                this.assign(target, item.clone().bound());
                this.inner_block(body)
            };
            flow = match item.may_be_unbound() {
                true => self.alternatives(
                    2,
                    |this, index| if index == 0 { pass(this) } else { Flow::Next },
                ),
                false => pass(self),
            };
            if (self.frame.returns.len(), self.frame.breaks) == (before.1, before.2) {
                self.state.region = before.0;
            }
            if is_last {
                break;
            }
        }
        if matches!(flow, Flow::Next | Flow::Continue) {
            let may_have_broken = self.frame.breaks > breaks;
            flow = self.block(otherwise);
            if may_have_broken {
                flow = Flow::Next;
            }
        }
        self.frame.breaks = breaks;
        if self.frame.returns.len() == returns {
            self.state.region = start;
        }
        if flow == Flow::Break { Flow::Next } else { flow }
    }

    pub(super) fn attempt(&mut self, attempt: &Try) -> Flow {
        let Try { body, handlers, otherwise, finally } = attempt;
        let imports: Vec<Truth> = body.iter().map(|it| self.succeeds(it)).collect();
        let failing = imports.iter().position(|it| *it == Some(false));
        let succeed = |this: &mut Self| match this.guarded(!handlers.is_empty(), body) {
            Flow::Next => this.inner_block(otherwise),
            left => left,
        };
        let flow = if let (Some(at), Some(handler)) =
            (failing, handlers.iter().find(|it| it.catches_import_error))
        {
            self.guarded(true, &body[..at]);
            [&body[at..], otherwise].into_iter().for_each(|it| self.leave_out(it));
            self.inner_block(&handler.body)
        } else if handlers.is_empty()
            || (handlers.iter().all(|it| it.catches_nothing_else)
                && imports.iter().all(|it| *it == Some(true)))
        {
            handlers.iter().for_each(|handler| self.leave_out(&handler.body));
            succeed(self)
        } else {
            self.alternatives(handlers.len() + 1, |this, index| match handlers.get(index) {
                Some(handler) => this.inner_block(&handler.body),
                None => succeed(this),
            })
        };
        match self.block(finally) {
            Flow::Next => flow,
            left => left,
        }
    }

    /// Whether a statement is free of `ImportError`.
    fn succeeds(&mut self, statement: &Statement) -> Truth {
        match statement {
            Statement::Import { whole, .. } => {
                self.can_import(ModulePath { level: 0, name: *whole }, None)
            }
            Statement::ImportAll(from) => self.can_import(*from, None),
            Statement::ImportFrom { from, names } => {
                let each: Vec<_> =
                    names.iter().map(|(it, _)| self.can_import(*from, Some(*it))).collect();
                crate::truth::all(each)
            }
            Statement::Assign { value: Expr::Call(_), .. } => None,
            Statement::Update(_, parts) => (!matches!(parts[1], Expr::Call(_))).then_some(true),
            Statement::Assign { .. } | Statement::Function(_) | Statement::Class(_) => Some(true),
            _ => None,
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
        let mut suppresses = false;
        for (manager, target) in items {
            let callee = if let Expr::Call(call) = manager {
                self.evaluate(&call.callee)
            } else {
                Value::Unknown
            };
            suppresses |= (self.library.suppresses)(&callee);
            if let Some(target) = target {
                let entered = Some(self.guarded_by(true, |this| this.evaluate(manager)))
                    .filter(|it| matches!(it, Value::Sequence(_)));
                self.assign(target, entered.unwrap_or(Value::Opaque));
            }
        }
        if !suppresses {
            return self.block(body);
        }
        self.alternatives(
            2,
            |this, index| if index == 0 { this.guarded(true, body) } else { Flow::Next },
        )
    }

    /// Code that does not run here may run on another platform, so what it asks for is in use.
    fn leave_out(&mut self, statements: &[Statement]) {
        if !self.frame.module.is_owned || self.state.call_depth > 0 {
            return;
        }
        for statement in statements {
            match statement {
                Statement::Function(code) => {
                    self.mention_parameters(code);
                    self.mention_marked_names(&code.decorators);
                }
                Statement::Class(code) => {
                    self.leave_out(&code.statements);
                    self.mention_marked_names(&code.decorators);
                }
                Statement::ImportFrom { names, .. } => {
                    names.iter().for_each(|(it, _)| self.mention(*it))
                }
                Statement::Branch(branches) => {
                    branches.iter().for_each(|(_, it)| self.leave_out(it))
                }
                Statement::Try(attempt) => self.leave_out(&attempt.body),
                Statement::Loop(repeat) => self.leave_out(&repeat.body),
                Statement::With { body, .. } => self.leave_out(body),
                _ => {}
            }
        }
    }

    fn mention_marked_names(&mut self, decorators: &[Decorator]) {
        for decorator in decorators {
            let Expr::Call(call) = &decorator.value else { continue };
            for argument in &call.arguments {
                if let Expr::Str(text) = argument.value {
                    self.mention(text);
                }
            }
        }
    }
}

//! Conditions. Where the path is unknown, each is tried and the results merged.

use super::scope::Names;
use super::{Interpreter, Truth, Value};
use crate::facts::{Block, Expr, Statement};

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
        // Each with whether a plain run here may take it.
        let mut possible: Vec<(&[Statement], bool)> = Vec::new();
        let (mut is_decided, mut is_presumed) = (false, false);
        for (condition, body) in branches {
            let truth = match (is_decided, possible.is_empty()) {
                (true, _) => Some(false),
                (false, true) => self.test(condition),
                (false, false) => self.perhaps(|this| this.test(condition)),
            };
            if truth == Some(false) {
                self.leave_out(body);
            } else {
                let presumed = truth.or_else(|| self.presume(condition));
                possible.push((body, !is_presumed && presumed != Some(false)));
                is_presumed |= presumed == Some(true);
            }
            is_decided |= truth == Some(true);
        }
        if !is_decided {
            possible.push((&[], true));
        }
        match possible[..] {
            [(only, _)] => self.inner_block(only),
            _ => self.alternatives(possible.len(), |this, index| {
                let (body, is_likely) = possible[index];
                this.with_likelihood(is_likely, |this| this.inner_block(body))
            }),
        }
    }

    pub(super) fn inner_block(&mut self, statements: &[Statement]) -> Flow {
        let number = self.next_number();
        let outer = std::mem::replace(&mut self.state.block, number);
        let flow = self.block(statements);
        self.state.block = outer;
        flow
    }

    /// Exactly one of `count` paths runs. One that raises is taken not to be the one.
    pub(super) fn alternatives(
        &mut self,
        count: usize,
        run: impl FnMut(&mut Self, usize) -> Flow,
    ) -> Flow {
        self.alternatives_from(0, count, run)
    }

    /// The path `first` is tried before the others, so that they see what it may have changed.
    pub(super) fn alternatives_from(
        &mut self,
        first: usize,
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
        let mut ends: Vec<(usize, Names)> = Vec::new();
        let (mut goes_on, mut may_leave, mut may_jump) = (false, false, false);
        for index in (first..count).chain(0..first) {
            self.enter_new_region();
            let region = self.state.region;
            scope.region.set(region);
            let (flow, changes) = scope.try_out(|| run(self, index));
            let jumps = matches!(flow, Flow::Break | Flow::Continue);
            goes_on |= flow == Flow::Next;
            may_jump |= jumps || self.state.region != scope.region.get();
            may_leave |= jumps || flow == Flow::Return || self.state.region != region;
            if jumps || flow == Flow::Next {
                ends.push((index, changes));
            }
        }
        self.state.region = outer;
        scope.region.set(scope_region);

        ends.sort_by_key(|(index, _)| *index);
        let changed: indexmap::IndexSet<_> =
            ends.iter().flat_map(|(_, end)| end.keys().copied()).collect();
        for name in changed {
            let old = scope.get(name).unwrap_or(Value::Unbound);
            let merged =
                Value::either(ends.iter().map(|(_, end)| end.get(&name).unwrap_or(&old).clone()));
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
}

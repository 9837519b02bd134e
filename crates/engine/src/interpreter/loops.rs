//! Loops, of which the number of passes or their order may be unknown.

use std::rc::Rc;

use super::branches::Flow;
use super::{Interpreter, Order, Region, Rest, Scope, Value};
use crate::Name;
use crate::facts::{Loop, Statement};

/// How often the pass that stands for all others is run, while it makes values less known.
const PASS_LIMIT: usize = 4;

/// What is unknown about the loops around the code that is running.
#[derive(Clone, Copy, Default)]
pub(super) struct Looping {
    /// Where the innermost loop of unknown length began.
    open_since: Region,
    /// The counter when the innermost loop of unknown order began.
    unordered_since: u32,
    order: Order,
}

impl Interpreter<'_> {
    pub(super) fn repeat(&mut self, repeat: &Loop) -> Flow {
        let iterable = self.evaluate(&repeat.items);
        let (mut items, mut order) = self.iterate(iterable);
        if items.rest != Rest::NONE && !items.listed.is_empty() {
            order = order.max(Order::Unknown);
        }
        let (start, returns, breaks) =
            (self.state.region, self.frame.returns.len(), self.frame.breaks);
        let mut flow = if order == Order::Listed {
            self.passes(repeat, items.listed, items.rest)
        } else {
            // Any item may come after the one that ends the loop.
            if can_break(&repeat.body) {
                items = items.optional();
            }
            self.in_any_order(order, |this| this.passes(repeat, items.listed, items.rest))
        };
        let may_have_broken = std::mem::replace(&mut self.frame.breaks, breaks) > breaks;
        if flow == Flow::Next {
            // A jump in here belongs to the loop around this one.
            flow = match may_have_broken {
                true => self.or_not(|this| this.block(&repeat.otherwise)),
                false => self.block(&repeat.otherwise),
            };
        } else if flow == Flow::Break || may_have_broken {
            flow = Flow::Next;
        }
        if (self.frame.returns.len(), self.frame.breaks) == (returns, breaks)
            && !can_continue(&repeat.otherwise)
        {
            self.state.region = start;
        }
        flow
    }

    fn or_not(&mut self, mut run: impl FnMut(&mut Self) -> Flow) -> Flow {
        self.alternatives(2, |this, index| if index == 0 { run(this) } else { Flow::Next })
    }

    /// Gives [`Flow::Next`] if the items may have run out.
    fn passes(&mut self, repeat: &Loop, listed: Vec<Value>, rest: Rest) -> Flow {
        let mut has_more = rest != Rest::NONE;
        for item in listed {
            if !self.spend(1) {
                has_more = true;
                break;
            }
            match self.one_pass(repeat, item) {
                Flow::Next => {}
                left => return left,
            }
        }
        if !has_more {
            return Flow::Next;
        }
        let some_item = Value::either([Value::Unknown, Value::Unbound]);
        self.any_number_of_times(|this| this.one_pass(repeat, some_item.clone()))
    }

    fn one_pass(&mut self, repeat: &Loop, item: Value) -> Flow {
        let before = (self.state.region, self.frame.returns.len(), self.frame.breaks);
        let pass = |this: &mut Self| {
            this.assign(&repeat.target, item.clone().bound());
            this.inner_block(&repeat.body)
        };
        let flow = if item.may_be_unbound() { self.or_not(pass) } else { pass(self) };
        let has_left = (self.frame.returns.len(), self.frame.breaks) != (before.1, before.2);
        // A path that has gone on to the next item meets those that have not.
        let is_alone = self.state.region == before.0;
        if !has_left {
            self.state.region = before.0;
        }
        match flow {
            Flow::Continue => Flow::Next,
            _ if !is_alone && can_continue(&repeat.body) => Flow::Next,
            other => other,
        }
    }

    /// Runs a pass that may not run, so that it stands for any number of them.
    pub(super) fn any_number_of_times<T>(&mut self, mut pass: impl FnMut(&mut Self) -> T) -> T {
        let outer = self.state.looping;
        self.state.looping.open_since = Region(self.next_number());
        let mut count = 0;
        loop {
            let widenings = self.widenings;
            let result = pass(self);
            count += 1;
            if self.widenings == widenings || count == PASS_LIMIT || !self.spend(1) {
                self.state.looping = outer;
                return result;
            }
        }
    }

    /// Gives what to restore after the passes.
    pub(super) fn begin_passes(&mut self, order: Order) -> Looping {
        let outer = self.state.looping;
        if order != Order::Listed {
            self.state.looping = Looping { unordered_since: self.next_number(), order, ..outer };
        }
        outer
    }

    /// Runs passes of which any may be the first or the last.
    fn in_any_order(&mut self, order: Order, passes: impl FnOnce(&mut Self) -> Flow) -> Flow {
        let (scope, returns) = (self.frame.scope.clone(), self.frame.returns.len());
        let outer = self.begin_passes(order);
        let (flow, changes) = scope.try_out(|| passes(self));
        self.state.looping = outer;
        for (name, value) in changes {
            scope.set(name, if is_data(&value) { blurred(value) } else { value });
        }
        let is_verdict = |it: &Value| matches!(it, Value::Bool(_) | Value::None);
        if !self.frame.returns[returns..].iter().all(is_verdict) {
            self.frame.returns.push(Value::Opaque);
        }
        flow
    }

    /// Whether a change to an object from that region may be made again and again.
    pub(super) fn may_repeat_for(&self, born: Region) -> bool {
        born < self.state.looping.open_since
    }

    /// The order in which passes come, for an object that was made when the counter stood so.
    pub(super) fn order_of_passes(&self, serial: u32) -> Order {
        let Looping { unordered_since, order, .. } = self.state.looping;
        if serial < unordered_since { order } else { Order::Listed }
    }

    /// What replaces `old` in a loop of unknown length. Further passes may compute yet other data.
    pub(super) fn widened(&mut self, old: &Value, new: Value) -> Value {
        let is_among_old = |it: &Value| old.alternatives().iter().any(|old| old.is(it));
        let is_final = |it: &Value| matches!(it, Value::Opaque | Value::Unknown);
        if matches!(old, Value::Unbound)
            || old.alternatives().iter().any(is_final)
            || new.alternatives().iter().all(is_among_old)
        {
            return new;
        }
        let is_computed = |it: &Value| is_data(it) && !matches!(it, Value::Bool(_) | Value::None);
        let is_news = |it: &&Value| !is_among_old(it);
        self.widenings += u32::from(old.alternatives().iter().any(is_data));
        match new.alternatives().iter().filter(is_news).any(is_computed) {
            true => blurred(new),
            false => new,
        }
    }

    /// What a variable holds once it is given `value`, in whatever loops are running.
    pub(super) fn as_rebound(&mut self, scope: &Scope, name: Name, value: Value) -> Value {
        if self.may_repeat_for(scope.region.get()) {
            return self.widened(&scope.get(name).unwrap_or(Value::Unbound), value);
        }
        // The loop's own variables are seen to when it ends.
        let is_outer = || !std::ptr::eq(Rc::as_ptr(&self.frame.scope), scope);
        match self.state.looping.order != Order::Listed && is_outer() && is_data(&value) {
            true if scope.get(name).is_some_and(|old| !old.is(&value)) => blurred(value),
            _ => value,
        }
    }
}

/// Whether it is a value that is computed with, as opposed to an object that is defined.
fn is_data(value: &Value) -> bool {
    value.alternatives().iter().any(|it| {
        it.is_constant()
            || matches!(
                it,
                Value::Text(..) | Value::OfTruth(_) | Value::Sequence(_) | Value::Path(_)
            )
    })
}

fn blurred(value: Value) -> Value {
    Value::either([value, Value::Opaque])
}

fn can_break(body: &[Statement]) -> bool {
    has_jump(body, |it| matches!(it, Statement::Break))
}

fn can_continue(body: &[Statement]) -> bool {
    has_jump(body, |it| matches!(it, Statement::Continue))
}

/// Whether the body has such a jump of its own, outside the loops in it.
fn has_jump(body: &[Statement], is_jump: fn(&Statement) -> bool) -> bool {
    let within = |block: &[Statement]| has_jump(block, is_jump);
    body.iter().any(|statement| match statement {
        Statement::Branch(branches) => branches.iter().any(|(_, it)| within(it)),
        Statement::Loop(inner) => within(&inner.otherwise),
        Statement::With { body, .. } => within(body),
        Statement::Try(it) => {
            [&it.body, &it.otherwise, &it.finally].into_iter().any(|it| within(it))
                || it.handlers.iter().any(|it| within(&it.body))
        }
        other => is_jump(other),
    })
}

//! Comprehensions and generator expressions. Both are run where they stand.

use super::{Frame, Interpreter, Items, Order, Rest, Scope, Value};
use crate::facts::{Clause, Comprehension};

impl Interpreter<'_> {
    pub(super) fn comprehension(&mut self, whole: &Comprehension) -> Value {
        let misses = self.misses;
        // Only the first iterable sees the names of a class body.
        let first = whole.clauses.first().map(|clause| self.evaluate(&clause.items));
        let scope = Scope::new(&self.heap, Some(self.frame.closure.clone()), self.state.region);
        let host = self.frame.host.clone().or_else(|| Some(self.frame.scope.clone()));
        let frame = Frame { host, ..Frame::new(&self.frame.module, scope.clone(), scope) };
        let mut order = Order::Listed;
        let (items, _) =
            self.in_frame(frame, |this| this.clauses(whole, &whole.clauses, first, &mut order));
        if whole.key.is_some() {
            return self.dict_of_pairs(items, order);
        }
        let result = self.ordered(whole.kind, items, order);
        self.note_making(&result, whole.span, misses);
        result
    }

    fn clauses(
        &mut self,
        whole: &Comprehension,
        clauses: &[Clause],
        iterable: Option<Value>,
        order: &mut Order,
    ) -> Items {
        let Some(clause) = clauses.first() else {
            let key = whole.key.as_ref().map(|key| self.evaluate(key));
            let element = self.evaluate(&whole.element);
            return Items::of(vec![match key {
                Some(key) => self.tuple(vec![key, element]),
                None => element,
            }]);
        };
        let iterable = iterable.unwrap_or_else(|| self.evaluate(&clause.items));
        let (source, own) = self.iterate(iterable);
        *order = own.max(*order);
        let mut unvisited = source.length();
        let mut result = Items::of(Vec::new());
        let mut is_complete = source.rest == Rest::NONE;
        let outer = self.begin_passes(own);
        for item in source.listed {
            if !self.spend(4) {
                is_complete = false;
                break;
            }
            unvisited = unvisited.map(|count| count - 1);
            let is_optional = item.may_be_unbound();
            let pass = |this: &mut Self| this.pass(whole, clauses, item.bound(), order);
            result.extend(if is_optional { self.perhaps(pass).optional() } else { pass(self) });
        }
        if !is_complete {
            // A pass with an unknown item shows what the others look like.
            let sample = self.any_number_of_times(|this| {
                this.perhaps(|this| this.pass(whole, clauses, Value::Unknown, order))
            });
            match unvisited.zip(sample.length()) {
                Some((passes, each)) => result.extend(Items::counted(passes.checked_mul(each))),
                None => result.extend(Items { rest: Rest::Unknown, ..sample.optional() }),
            }
        }
        self.state.looping = outer;
        result
    }

    fn pass(
        &mut self,
        whole: &Comprehension,
        clauses: &[Clause],
        item: Value,
        order: &mut Order,
    ) -> Items {
        let region = self.state.region;
        self.frame.scope.region.set(region);
        self.assign(&clauses[0].target, item);
        let is_ruled_out = clauses[0].conditions.iter().any(|condition| {
            let truth = self.test(condition);
            if truth.is_none() {
                self.enter_new_region();
            }
            truth == Some(false)
        });
        let items = match is_ruled_out {
            true => Items::of(Vec::new()),
            false => self.clauses(whole, &clauses[1..], None, order),
        };
        if std::mem::replace(&mut self.state.region, region) == region {
            items
        } else {
            items.optional()
        }
    }
}

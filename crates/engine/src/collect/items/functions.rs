//! From a test function to its requests and marks.

use std::rc::Rc;

use super::{Collected, Collector, Context, read_marks};
use crate::Name;
use crate::collect::signature::signature;
use crate::interpreter::{Function, Value};
use crate::names::name;
use crate::suite::*;

impl Collector<'_, '_> {
    pub(super) fn collect_function(
        &mut self,
        context: &Rc<Context>,
        member: Name,
        function: &Rc<Function>,
        is_certain: bool,
        role: Role,
    ) {
        let original = function.original();
        let place = original.place();
        if !context.is_test_case
            && self.made_item(context.node, member, &Value::Function(function.clone())).length()
                == Some(0)
        {
            return;
        }
        let mut runs = context
            .runs
            .unless(is_certain.then_some(false), Doubt::new(Reason::MaybeNotCollected, place));
        let mut own = function.traits.borrow().marks.clone();
        own.extend(self.registry.plugins().implied_marks(function, &context.marks.applied, place));
        let mut marks = read_marks(
            self.python,
            own,
            &context.marks,
            &self.tree.suite.registered_marks,
            &mut runs,
        );
        let mut signature = signature(self.python, function, context.class.is_some());
        let mut unfilled = signature.unfilled;
        unfilled.extend(&context.setup_unfilled);
        if context.is_test_case {
            // unittest calls the method, and passes nothing.
            let traits = function.traits.borrow();
            let calls_it_itself = context.class.as_ref().is_some_and(|it| {
                self.python.lineage(it).find(it, name("_callTestMethod")).is_some()
            });
            let is_plain = !traits.is_wrapped
                && !calls_it_itself
                && signature.doubt.take().is_none()
                && self.tree.suite[context.node].openings.is_empty();
            let required = signature
                .requests
                .drain(..)
                .filter(|it| is_plain && !traits.keyword_mocks.contains(&it.name));
            unfilled.extend(required.map(|it| Unfilled {
                name: it.name,
                place: it.place,
                barrier: Barrier::TestCase,
            }));
            (signature.doubt, marks.parameters) = (None, Vec::new());
        }
        for parameters in &marks.parameters {
            let skips = parameters.skips.filter(|skips| parameters.is_certain || !skips);
            runs = runs.unless(skips, Doubt::new(Reason::MaybeSkipped, parameters.place));
        }
        let arguments = signature
            .requests
            .into_iter()
            .map(|it| it.unless(signature.doubt.map(|doubt| doubt.reason)));
        let parts = context.path.iter().copied().chain([member]);
        let is_targeted = role != Role::Background
            && self.items.selection.is_targeted(
                self.python.project,
                &context.module.source.path,
                parts,
            );
        let mut requests = marks.usefixtures;
        requests.reserve_exact(arguments.len());
        requests.extend(arguments);
        let test = Test {
            requests,
            parameters: marks.parameters,
            call: self.call(context, function, &marks.applied),
            role: if is_targeted { role } else { Role::Background },
            runs,
            is_surely_collected: context.is_surely_collected && is_certain,
            is_test_case: context.is_test_case,
            condition: self.fixtures.conditions.around(function),
            unfilled: unfilled.into(),
            unguarded_param: original
                .code
                .body
                .unguarded_param
                .map(|span| original.module.source.at(span)),
            misuses: [
                self.fixtures.bodies.misuses(self.python, function, context.class.as_ref()),
                context.setup_misuses.clone(),
            ]
            .concat()
            .into(),
            custom_marks: marks.custom.into(),
            filters: marks.filters.into(),
            doubts: marks.doubts.into_iter().chain(signature.doubt).collect(),
            ..Test::bare(member, context.node, place)
        };
        let run_time_requests = self.fixtures.bodies.run_time_requests(self.python, function);
        let function = Value::Function(function.clone());
        self.items.collected.push(Collected {
            test,
            function,
            context: context.clone(),
            applied: marks.applied,
            run_time_requests,
        });
    }
}

//! Places where tests may be made that cannot be listed. Each counts as one unverified test.

use std::rc::Rc;

use super::{Collected, Collector, Context};
use crate::NamePattern;
use crate::interpreter::Value;
use crate::project::Place;
use crate::suite::{Doubt, Reason, Role, Test};

/// No Python function has it.
const NAME: &str = "<unlisted>";

impl Collector<'_, '_> {
    /// `maker` is where a function or class of the module or class got a name that is unknown.
    /// `before` is the number of collected tests before its own.
    pub(super) fn note_unlisted_tests(
        &mut self,
        context: &Rc<Context>,
        maker: Option<Place>,
        before: usize,
    ) {
        let openings = &self.tree.suite[context.node].openings;
        let opening = openings
            .iter()
            .find(|it| it.names == NamePattern::any() && it.reason != Reason::Unreadable);
        let doubt = match (opening, maker) {
            // Its tests are unverified for that already.
            (Some(_), _) if self.items.collected.len() > before => return,
            (Some(opening), _) => Doubt::new(opening.reason, opening.place),
            (None, Some(place)) => Doubt::new(Reason::UnlistedTests, place),
            (None, None) => return,
        };
        let (project, path) = (self.python.project, &context.module.source.path);
        let parts = context.path.iter().copied().chain([NAME.into()]);
        let is_targeted = context.role == Role::Selected
            && self.items.selection.is_targeted(project, path, parts);
        let test = Test {
            role: if is_targeted { Role::Selected } else { Role::Background },
            is_unlisted: true,
            opening: Some(doubt),
            ..Test::bare(NAME.into(), context.node, doubt.place)
        };
        self.items.collected.push(Collected {
            test,
            function: Value::Unknown,
            context: context.clone(),
            applied: Vec::new(),
            run_time_requests: Vec::new(),
        });
    }
}

//! Functions that a plugin collects as if they were modules.

use std::rc::Rc;

use super::{Collector, Context, Origin, read_marks};
use crate::Name;
use crate::interpreter::Function;
use crate::models::plugins::Block;
use crate::suite::{NodeKind, Request, Role, Via};

impl Collector<'_, '_> {
    pub(super) fn block(&mut self, outer: &Context, function: &Rc<Function>) -> Option<Block> {
        self.has_room_in(outer).then(|| self.registry.plugins().block(function, self.python))?
    }

    pub(super) fn collect_block(
        &mut self,
        outer: &Context,
        member: Name,
        function: &Function,
        block: Block,
        role: Role,
    ) {
        let node = self.tree.add_node(NodeKind::Class(member), outer.node, outer.module.start());
        self.loader().exposer().expose(
            node,
            block.members.clone(),
            None,
            &Origin::of(&function.module),
        );
        let (own, mut runs) = (function.traits.borrow().marks.clone(), outer.runs);
        let mut marks = read_marks(
            self.python,
            own,
            &outer.marks,
            &self.tree.suite.registered_marks,
            &mut runs,
        );
        let arguments = block.arguments.iter().filter(|it| !it.has_default);
        marks
            .usefixtures
            .extend(arguments.map(|it| Request::new(it.name, it.place, Via::Argument)));
        let path = outer.path.iter().copied().chain([member]).collect();
        let context = Rc::new(Context {
            node,
            class: None,
            path,
            marks,
            runs,
            role,
            is_block: true,
            ..outer.clone()
        });
        for (member, value) in block.members {
            self.collect_member(&context, member, value);
        }
    }
}

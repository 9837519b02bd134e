//! What the hooks of a plugin or conftest mean for the model.

use std::rc::Rc;

use super::Builder;
use super::session::Origin;
use crate::Name;
use crate::names::name;
use crate::suite::NodeId;
use crate::symbols::{Function, Value};

impl Builder<'_> {
    pub(super) fn add_hooks(
        &mut self,
        node: NodeId,
        plugin: &Value,
        members: Vec<(Name, Value)>,
        origin: &Origin,
    ) {
        let is_hook = |member: &Name| member.starts_with("pytest_") && member != "pytest_plugins";
        for (member, value) in members.into_iter().filter(|(member, _)| is_hook(member)) {
            let value = self.python.force(value);
            let hook = self.python.attribute(plugin.clone(), member);
            match value.alternatives().iter().find_map(Value::as_function) {
                Some(function) => {
                    let spec = function.attribute("specname").and_then(|it| it.as_str());
                    self.add_hook(node, &spec.unwrap_or(member), hook, function.original(), origin);
                }
                None if member == "pytest_generate_tests" => {
                    self.holder(node).generators.push(hook)
                }
                None => {}
            }
        }
    }

    fn add_hook(
        &mut self,
        node: NodeId,
        spec: &str,
        hook: Value,
        function: Rc<Function>,
        origin: &Origin,
    ) {
        let (body, is_owned) = (&function.code.body, function.module.is_owned);
        let mentions = |word: &str| body.attributes.iter().any(|it| it == word);
        if mentions("addinivalue_line") {
            let declared = body.strings.iter().filter_map(|it| it.split([':', '(']).next());
            self.suite.registered_marks.extend(declared.map(name));
        }
        // A hook that names a fixture may add it to a test.
        if mentions("fixturenames")
            || mentions("usefixtures")
            || body.strings.iter().any(|it| it == "usefixtures")
        {
            body.strings.iter().for_each(|word| self.python.mention(*word));
        }
        self.note_supplied_names(node, &function);
        match spec.trim_start_matches("pytest_") {
            "generate_tests" => self.holder(node).generators.push(hook),
            "fixture_setup" => self.plugins.note_setup_hook(&function.module.source),
            "pycollect_makeitem" if is_owned || node != crate::suite::Suite::SESSION => {
                self.holder(node).item_makers.push(hook)
            }
            "collection_modifyitems" | "itemcollected" | "runtest_setup"
                if is_owned || body.may_skip =>
            {
                self.holder(node).item_hooks.push((hook, function));
            }
            "addhooks"
            | "addoption"
            | "load_initial_conftests"
            | "cmdline_main"
            | "configure"
            | "sessionstart"
            | "collection"
                if (is_owned || body.may_add_plugins)
                    && self.registry.hooks_run.insert(function.place()) =>
            {
                for (args, is_certain) in self.python.start_up(&hook).calls {
                    let is_certain = is_certain && origin.is_certain;
                    self.register_object(
                        args.get(0, "plugin"),
                        &Origin { place: args.place, is_certain, ..origin.clone() },
                    );
                }
                self.plugins.note_assigned_options(&self.python);
            }
            _ => {}
        }
    }

    /// What the first `pytest_pycollect_makeitem` hook that answers makes of an object.
    pub(super) fn made_item(&mut self, node: NodeId, member: Name, object: &Value) -> Value {
        let hooks: Vec<_> =
            self.holders_above(node).flat_map(|it| it.item_makers.iter().cloned()).collect();
        let mut answers = hooks.iter().map(|hook| self.python.make_item(hook, member, object));
        answers.find(|it| !matches!(it, Value::None)).unwrap_or(Value::None)
    }
}

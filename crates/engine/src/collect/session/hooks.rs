//! What the hooks of a plugin or conftest mean for the model.

use std::rc::Rc;

use super::{Loader, Origin};
use crate::Name;
use crate::interpreter::{Function, Value};
use crate::models::pytest::hooks::start_up;
use crate::names::name;
use crate::suite::NodeId;

impl Loader<'_, '_> {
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
                    self.tree.holder(node).generators.push(hook)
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
            self.tree.suite.registered_marks.extend(declared.map(name));
        }
        // A hook that names a fixture may add it to a test.
        if mentions("fixturenames")
            || mentions("usefixtures")
            || body.strings.iter().any(|it| it == "usefixtures")
        {
            body.strings.iter().for_each(|word| self.python.mention(*word));
        }
        self.exposer().note_supplied_names(node, &function);
        match spec.trim_start_matches("pytest_") {
            "generate_tests" => self.tree.holder(node).generators.push(hook),
            "fixture_setup" => self.registry.plugins.note_setup_hook(&function.module.source),
            "pycollect_makeitem" if is_owned || node != crate::suite::Suite::SESSION => {
                self.tree.holder(node).item_makers.push(hook)
            }
            "collection_modifyitems" | "itemcollected" | "runtest_setup"
                if is_owned || body.may_skip =>
            {
                self.tree.holder(node).item_hooks.push((hook, function));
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
                for (args, is_certain) in start_up(self.python, &hook).calls {
                    let is_certain = is_certain && origin.is_certain;
                    self.register_object(
                        args.get(0, "plugin"),
                        &Origin { place: args.place, is_certain, ..origin.clone() },
                    );
                }
                self.registry.plugins.note_assigned_options(self.python);
            }
            _ => {}
        }
    }
}

//! What a module or class passes down to its tests.

use std::rc::Rc;

use crate::Name;
use crate::collect::marks::Marks;
use crate::interpreter::{Applied, Class, Function, Interpreter, Module, Value};
use crate::names::name;
use crate::suite::{Misuse, NodeId, Role, RunTimeRequest, Runs, Test, Unfilled};

const MODULE_SETUP: [&str; 3] = ["setup_module", "setUpModule", "setup_function"];
const CLASS_SETUP: [&str; 5] = ["setup_class", "setUpClass", "setup_method", "setUp", "asyncSetUp"];

#[derive(Clone)]
pub(in crate::collect) struct Context {
    pub(in crate::collect) node: NodeId,
    pub(in crate::collect) module_node: NodeId,
    pub(in crate::collect) module: Rc<Module>,
    pub(in crate::collect) class: Option<Rc<Class>>,
    /// The names of the classes around the tests.
    pub(in crate::collect) path: Vec<Name>,
    pub(in crate::collect) marks: Marks,
    pub(in crate::collect) runs: Runs,
    pub(in crate::collect) is_surely_collected: bool,
    pub(in crate::collect) is_test_case: bool,
    pub(in crate::collect) role: Role,
    /// The misuses of fixtures in the setup functions that run before each test.
    pub(in crate::collect) setup_misuses: Vec<Misuse>,
    pub(in crate::collect) setup_unfilled: Vec<Unfilled>,
    /// It is a function whose local functions are tests, whatever their names.
    pub(in crate::collect) is_block: bool,
}

impl Context {
    /// The xunit and unittest functions that run before the tests of a module or class.
    pub(in crate::collect) fn setup_methods(&self, python: &mut Interpreter) -> Vec<Rc<Function>> {
        let of_module = &MODULE_SETUP[..if self.class.is_some() { 2 } else { 3 }];
        let mut found: Vec<_> = of_module.iter().filter_map(|it| self.module.get(it)).collect();
        if let Some(class) = &self.class {
            let lineage = python.lineage(class);
            let of_class =
                CLASS_SETUP.iter().filter(|it| self.is_test_case || it.starts_with("setup_"));
            found.extend(of_class.filter_map(|it| lineage.find(class, name(it))));
        }
        found.iter().filter_map(Value::as_function).cloned().collect()
    }
}

/// A test that has been collected, but not yet resolved.
pub(in crate::collect) struct Collected {
    pub(in crate::collect) test: Test,
    pub(in crate::collect) function: Value,
    pub(in crate::collect) context: Rc<Context>,
    pub(in crate::collect) applied: Vec<Applied>,
    pub(in crate::collect) run_time_requests: Vec<RunTimeRequest>,
}

//! pytest-describe: the local functions of a `describe_*` function are tests and fixtures.

use std::rc::Rc;

use super::{Block, Loading, Model, Plugin};
use crate::interpreter::{Args, Decorator, Function, Interpreter, Value};
use crate::names::name;
use crate::project::Place;

pub(super) static MODEL: Model = Model {
    packages: &["pytest_describe"],
    call,
    aliases: &[("pytest_describe.shared", &["behaves_like"], "pytest_describe.behaves_like")],
    hook_packages: &["pytest_describe"],
    distribution: "pytest-describe",
    load,
    ..Model::NONE
};

const BEHAVIOURS: &str = "_behaves_like";

fn call(_: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    (function == "behaves_like").then(|| Decorator::with(behaves_like, args.clone()))
}

fn behaves_like(python: &mut Interpreter, args: &Args, block: Value, place: Place) -> Value {
    let earlier = block.as_function().map(|it| behaviours(python, it)).unwrap_or_default();
    let all = earlier.into_iter().map(Value::Function).chain(args.values().cloned());
    let all = python.list(all.collect());
    python.set_attribute(block.clone(), &Value::str(BEHAVIOURS), all, place);
    block
}

fn behaviours(python: &mut Interpreter, block: &Function) -> Vec<Rc<Function>> {
    let listed = block.attribute(BEHAVIOURS).map(|it| python.items(it).listed).unwrap_or_default();
    listed.into_iter().filter_map(|it| python.force(it).as_function().cloned()).collect()
}

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "pytest_describe.plugin").then_some(())?;
    let prefixes = loading.project.config.words("describe_prefixes").ok().flatten();
    Some(Box::new(Describe { prefixes: prefixes.unwrap_or_else(|| vec!["describe".into()]) }))
}

struct Describe {
    prefixes: Vec<String>,
}

impl Plugin for Describe {
    fn block(&self, function: &Rc<Function>, python: &mut Interpreter) -> Option<Block> {
        let own = function.original();
        self.prefixes.iter().any(|it| own.code.name.starts_with(it)).then_some(())?;
        let mut block = Block { members: Vec::new(), arguments: Vec::new() };
        for shared in behaviours(python, function) {
            let members = python.locals_of(&shared).entries().into_iter();
            block.members.extend(members.map(|(member, value)| match value {
                Value::Function(_) => (name(&format!("{}::{member}", shared.code.name)), value),
                other => (member, other),
            }));
            block.arguments.extend(shared.parameters());
        }
        block.members.extend(python.locals_of(&own).entries());
        block.arguments.extend(own.parameters());
        Some(block)
    }
}

//! What known pytest plugins and test libraries do beyond defining fixtures, one file each. The
//! fixtures of every plugin, known or not, are read from its source.

mod active;
mod anyio;
mod asyncio;
mod bdd;
mod cases;
mod ddt;
mod describe;
mod django;
mod factory;
mod factoryboy;
pub(crate) mod fixturecheck;
pub(crate) mod hypothesis;
mod lazy_fixtures;
mod model;
mod parameterized;
mod repeats;
mod signatures;
mod trio;

pub(crate) use self::active::Active;
pub(crate) use self::model::Block;
use self::model::{Loading, Model, Plugin};
use crate::interpreter::{Args, Interpreter, Value};

static MODELS: &[&Model] = &[
    &anyio::MODEL,
    &asyncio::MODEL,
    &bdd::MODEL,
    &cases::MODEL,
    &ddt::MODEL,
    &describe::MODEL,
    &django::MODEL,
    &factory::MODEL,
    &factoryboy::MODEL,
    &fixturecheck::MODEL,
    &fixturecheck::PARAMS,
    &hypothesis::MODEL,
    &lazy_fixtures::MODEL,
    &parameterized::MODEL,
    &repeats::MODEL,
    &signatures::MODEL,
    &trio::MODEL,
];

fn model(package: &str) -> Option<&'static Model> {
    MODELS.iter().copied().find(|it| it.packages.contains(&package))
}

/// Whether the module's names are modelled here, so that its source is not needed.
pub(super) fn is_modelled_module(dotted: &str) -> bool {
    let (package, submodule) = dotted.split_once('.').unwrap_or((dotted, ""));
    model(package).is_some_and(|it| submodule.is_empty() || it.covers_submodules)
}

/// The public name of a modelled function, given where it is defined.
pub(super) fn public_name(module: &str, member: &str) -> Option<&'static str> {
    let mut aliases = MODELS.iter().flat_map(|it| it.aliases);
    aliases.find(|(home, members, _)| *home == module && members.contains(&member)).map(|it| it.2)
}

pub(super) fn call(
    python: &mut Interpreter,
    package: &str,
    function: &str,
    args: &Args,
) -> Option<Value> {
    (model(package)?.call)(python, function, args)
}

/// Whether the name, applied bare as a decorator, changes nothing that pytest looks at.
pub(super) fn is_transparent(dotted: &str) -> bool {
    let (package, function) = dotted.split_once('.').unwrap_or_default();
    model(package).is_some_and(|it| (it.is_transparent)(function))
}

/// Whether the plugin's hooks are described here, so that they need not be followed.
pub(crate) fn has_modelled_hooks(module: &str) -> bool {
    let package = module.split('.').next().unwrap_or_default();
    MODELS.iter().any(|it| it.hook_packages.contains(&package))
}

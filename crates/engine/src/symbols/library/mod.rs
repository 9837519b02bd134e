//! What the standard library and pytest itself do, for the names that bear on collection.

pub(super) mod builtins;
mod containers;
pub(super) mod marks;
mod mock;
mod paths;
pub(super) mod pytest;
mod signature;
mod standard;
pub(super) mod strings;

use super::{Args, Interpreter, Value};
use crate::names::name;
use crate::{Name, plugins};

/// A module that is modelled and never read.
pub(super) fn modelled_module(dotted: &str) -> Option<Value> {
    match dotted {
        "mock" | "mock.mock" | "unittest.mock" => Some(Value::known("unittest.mock")),
        "typing_extensions" => Some(Value::known("typing")),
        "pytest" | "sys" | "os" | "typing" | "functools" | "__future__" => {
            Some(Value::known(dotted))
        }
        _ => plugins::is_modelled_module(dotted).then(|| Value::known(dotted)),
    }
}

/// The public name of a modelled object that is defined in a module which we do read.
pub(super) fn alias(module: &str, member: &str) -> Option<Value> {
    let public = match (module, member) {
        ("_pytest.fixtures", "fixture" | "yield_fixture") => "pytest.fixture",
        ("_pytest.mark" | "_pytest.mark.structures", "MARK_GEN") => "pytest.mark",
        ("_pytest.config", "hookimpl") => "pytest.hookimpl",
        ("_pytest.mark", "param") => "pytest.param",
        ("_pytest.outcomes", "skip") => "pytest.skip",
        ("_pytest.outcomes", "importorskip") => "pytest.importorskip",
        _ => plugins::public_name(module, member)?,
    };
    Some(Value::known(public))
}

impl Interpreter<'_> {
    pub(super) fn known_member(&mut self, owner: Name, member: Name) -> Value {
        if owner == "pytest.mark" {
            return self.bare_mark(member);
        }
        if owner.starts_with('<')
            && let Some(value) = self.stand_in_member(owner, member)
        {
            return value;
        }
        if let Some(value) = self.known_members.get(&(owner, member)) {
            return value.clone();
        }
        let dotted =
            if owner == "builtins" { member.to_string() } else { format!("{owner}.{member}") };
        let value = self.standard_constant(&dotted).unwrap_or_else(|| Value::Known(name(&dotted)));
        self.known_members.insert((owner, member), value.clone());
        value
    }

    pub(super) fn call_known(&mut self, dotted: Name, args: Args) -> Value {
        let modelled = match dotted.split_once('.') {
            _ if dotted.starts_with('<') => return self.call_stand_in(&dotted, args),
            None => self.call_builtin(&dotted, &args),
            Some(("os", "getenv" | "environ.get")) => self.environment_variable(&args),
            Some(("pytest", function)) => self.call_pytest(function, &args),
            Some(("inspect", function @ ("signature" | "Signature" | "Parameter"))) => {
                self.call_inspect(function, &args)
            }
            Some(("unittest", function)) => self.call_unittest(function, &args),
            Some(("os" | "glob" | "pathlib", _)) => self.call_path_function(&dotted, &args),
            Some((package, function)) => self
                .call_standard(&dotted, &args)
                .or_else(|| plugins::call(self, package, function, &args)),
        };
        modelled.unwrap_or_else(|| self.call_unseen(&args, true))
    }
}

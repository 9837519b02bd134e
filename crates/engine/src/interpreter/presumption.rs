//! Which way a condition on an environment variable goes in a plain run here. Another run may set
//! any variable, so this only chooses the branch whose fixtures are shown.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::{Interpreter, Region, Truth, Value};
use crate::Name;
use crate::facts::Expr;
use crate::project::FileId;

#[derive(Default)]
pub(super) struct Presumptions {
    /// What the variables of modules would hold.
    variables: FxHashMap<(FileId, Name), Value>,
    unlikely: Vec<RangeInclusive<Region>>,
}

impl Interpreter<'_> {
    pub(crate) fn is_likely(&self, region: Region) -> bool {
        !self.presumptions.unlikely.iter().any(|it| it.contains(&region))
    }

    /// Whether environment variables are taken to be as they are now.
    pub(crate) fn presumes(&self) -> bool {
        self.state.presumes
    }

    pub(super) fn with_likelihood<T>(
        &mut self,
        is_likely: bool,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let first = self.state.region;
        let result = run(self);
        self.presumptions.unlikely.extend((!is_likely).then_some(first..=Region(self.counter)));
        result
    }

    pub(super) fn presume(&mut self, condition: &Expr) -> Truth {
        self.presumed(condition)?.truth()
    }

    pub(super) fn note_presumed(&mut self, targets: &[Expr], value: &Expr) {
        if let [Expr::Name(name, _)] = targets
            && let Some(value) = self.presumed(value)
        {
            self.presumptions.variables.insert((self.frame.module.source.id, *name), value);
        }
    }

    pub(super) fn presumed_variable(&self, name: Name) -> Option<Value> {
        self.presumptions.variables.get(&(self.frame.module.source.id, name)).cloned()
    }

    fn presumed(&mut self, expression: &Expr) -> Option<Value> {
        let is_top_level =
            self.frame.module.is_owned && self.state.call_depth == 0 && !self.importing.is_empty();
        (is_top_level && self.reads_environment(expression)).then_some(())?;
        self.state.presumes = true;
        let value = self.evaluate(expression);
        self.state.presumes = false;
        Some(value)
    }

    /// Only through forms that are harmless to evaluate twice.
    fn reads_environment(&self, expression: &Expr) -> bool {
        let any = |parts: &[Expr]| parts.iter().any(|it| self.reads_environment(it));
        match expression {
            Expr::Name(name, _) => {
                name == "environ" || name == "getenv" || self.presumed_variable(*name).is_some()
            }
            Expr::Attribute(owner, name, _) => {
                name == "environ" || name == "getenv" || self.reads_environment(owner)
            }
            Expr::Call(call) => match (&call.callee, &call.arguments[..]) {
                (Expr::Name(name, _), [only]) if name == "bool" || name == "int" => {
                    self.reads_environment(&only.value)
                }
                (callee, _) => self.reads_environment(callee),
            },
            Expr::Not(operand) => self.reads_environment(operand),
            Expr::Compare(_, parts) => any(&parts[..]),
            Expr::And(parts) | Expr::Or(parts) => any(parts),
            _ => false,
        }
    }
}

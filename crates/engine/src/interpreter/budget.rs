//! How many steps code may take. Past its budget, its values are unknown.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Args, Function, Interpreter, Value};
use crate::facts::FunctionCode;

/// For one top-level statement of test code, or one probe.
pub(super) const FUEL: u32 = 50_000;

/// For a top-level statement of a library, or a call of a library with a test, fixture or mark.
const LIBRARY_FUEL: u32 = 2_000;

/// For a call of a library with other things, of which at most a constant can matter.
const BYSTANDER_FUEL: u32 = 250;

/// What each statement adds to the reserve that all share, so that their sum is bounded too.
const INCOME: u32 = 500;

/// A library function that has used its budget up this often is not followed again.
const STRIKES: u8 = 2;

pub(super) struct Budget {
    reserve: u64,
    /// By the function's address, which its file keeps, and by its budget.
    strikes: FxHashMap<(*const FunctionCode, u32), u8>,
}

impl Default for Budget {
    fn default() -> Self {
        Self { reserve: 20 * u64::from(FUEL), strikes: FxHashMap::default() }
    }
}

impl Interpreter<'_> {
    /// Takes steps from the budget, and says whether there were enough.
    pub(crate) fn spend(&mut self, steps: usize) -> bool {
        let steps = steps.try_into().unwrap_or(u32::MAX).min(self.state.fuel);
        self.state.fuel -= steps;
        self.budget.reserve = self.budget.reserve.saturating_sub(steps.into());
        self.state.fuel > 0
    }

    /// The budget of a statement or probe that is about to start.
    pub(super) fn allowance(&mut self, serves_tests: bool) -> u32 {
        self.budget.reserve += u64::from(INCOME);
        let most = if serves_tests { FUEL } else { LIBRARY_FUEL };
        self.budget.reserve.min(most.into()) as u32
    }

    /// Follows a call within what its function deserves. The arguments come back if that is nothing.
    pub(super) fn rationed(
        &mut self,
        function: &Function,
        args: Args,
        follow: impl FnOnce(&mut Self, Args) -> Value,
    ) -> Result<Value, Args> {
        if function.module.serves_tests(self.project) {
            return Ok(follow(self, args));
        }
        let matters = args.values().any(|it| self.bears_on_tests(it));
        let ration = if matters { LIBRARY_FUEL } else { BYSTANDER_FUEL };
        let key = (Arc::as_ptr(&function.code), ration);
        if self.budget.strikes.get(&key) >= Some(&STRIKES) {
            return Err(args);
        }
        let spared = self.state.fuel.saturating_sub(ration);
        self.state.fuel -= spared;
        let result = follow(self, args);
        // A nested call may only have had what the outer one left.
        if self.state.fuel == 0 && spared > 0 {
            *self.budget.strikes.entry(key).or_default() += 1;
        }
        self.state.fuel += spared;
        Ok(result)
    }

    fn bears_on_tests(&self, value: &Value) -> bool {
        match value {
            Value::Function(it) => it.original().module.serves_tests(self.project),
            Value::Class(it) => it.module.serves_tests(self.project),
            Value::Known(name) => name.starts_with('<'),
            Value::Either(all) => all.iter().any(|it| self.bears_on_tests(it)),
            Value::Fixture(..) | Value::Mark(_) | Value::Decorator(_) | Value::Namespace(_) => true,
            _ => false,
        }
    }
}

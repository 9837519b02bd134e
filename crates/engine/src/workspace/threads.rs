//! Where checks run: on deep stacks, and with a panic as an error.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, STACK_SIZE};

pub struct Threads(rayon::ThreadPool);

impl Threads {
    pub fn new() -> Result<Self, Error> {
        // A file whose parsing ahead has panicked is parsed again by the check that needs it.
        let builder = rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).panic_handler(drop);
        builder.build().map(Self).map_err(|error| Error::Threads(error.to_string()))
    }

    /// Inside the pool, a check parses files too whenever it would otherwise wait for one.
    ///
    /// A panic leaves a [`super::Workspace`] sound, since that holds only finished facts.
    pub fn run<T: Send>(&self, check: impl FnOnce() -> T + Send) -> Result<T, Error> {
        self.0.install(|| Self::catch(check))
    }

    /// One step within [`Self::run`], whose panic is not to end the others.
    pub fn catch<T>(step: impl FnOnce() -> T) -> Result<T, Error> {
        catch_unwind(AssertUnwindSafe(step)).map_err(internal_error)
    }
}

fn internal_error(panic: Box<dyn Any + Send>) -> Error {
    let literal = panic.downcast_ref::<&str>().map(|it| it.to_string());
    Error::Internal(literal.or_else(|| panic.downcast_ref::<String>().cloned()).unwrap_or_default())
}

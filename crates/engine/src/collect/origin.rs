//! Where a holder of fixtures comes from.

use std::path::Path;
use std::rc::Rc;

use crate::interpreter::{Interpreter, Module};
use crate::project::Place;

/// How a plugin came to be loaded.
#[derive(Clone)]
pub(super) struct Origin {
    pub(super) base: Rc<Path>,
    pub(super) place: Place,
    pub(super) is_certain: bool,
    pub(super) is_published: bool,
}

impl Origin {
    pub(super) fn of(module: &Module) -> Self {
        Self {
            base: Interpreter::base_of(module),
            place: module.start(),
            is_certain: true,
            is_published: false,
        }
    }
}

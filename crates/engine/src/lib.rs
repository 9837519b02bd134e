//! A static model of pytest's fixture resolution. It reads files and never runs them.
//!
//! Each module uses only those before it: [`facts`], [`project`], `interpreter`, [`suite`],
//! `models`, `collect`, [`rules`] and [`edits`], and [`workspace`].
//! `docs/architecture.md` defines the vocabulary and states the invariants.

mod collect;
pub mod edits;
mod error;
pub mod facts;
mod intern;
mod interpreter;
mod models;
mod names;
pub mod project;
pub mod rules;
pub mod suite;
#[cfg(test)]
mod tests;
mod truth;
pub mod workspace;

pub use edits::contracts;
pub use error::Error;
pub use intern::Name;
pub use names::{NamePattern, nearest, plural};

/// The stack that every thread which parses or models a suite needs. It is only reserved: the
/// pages are touched by nothing but files near the nesting limit.
pub const STACK_SIZE: usize = 256 << 20;

/// Runs one step of a recursion that goes as deep as the user's code does.
fn with_stack_room<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 16 << 20, step)
}

//! A static model of pytest's fixture resolution. It reads files and never runs them.
//!
//! Data flows one way: [`project`] -> [`facts`] -> `symbols` -> [`suite`] -> [`rules`].
//! `docs/architecture.md` defines the vocabulary and states the invariants.

pub mod contracts;
mod error;
pub mod facts;
mod intern;
mod names;
mod plugins;
pub mod project;
pub mod rules;
pub mod suite;
mod symbols;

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

//! What only an editor needs of Python's syntax. Callers pass no text that is past the engine's
//! limit on nesting.

mod annotation;
mod bindings;
mod blank;
mod lines;
mod mend;
mod silence;
mod tree;

pub(crate) use self::annotation::{Module, annotate};
pub(crate) use self::blank::{Blank, Function, Slot};
pub(crate) use self::mend::mend;
pub(crate) use self::silence::silence;
pub(crate) use self::tree::{Declared, Tree};

/// Text to put at an offset.
pub(crate) type Insertion = (ruff_text_size::TextSize, String);

pub(crate) fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

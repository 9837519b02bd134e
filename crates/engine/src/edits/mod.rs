//! Plans of changes to files. The command writes them.

pub mod contracts;
mod files;
mod fixes;
mod occurrences;
mod rename;
#[cfg(test)]
mod tests;
mod text;

pub use self::fixes::{Fix, Fixer};
pub use self::occurrences::{Occurrence, OccurrenceKind, Occurrences};
pub use self::rename::{Refusal, Rename, RenameTarget, Unfollowed, rename};
pub use self::text::{Draft, Edit, FileEdits, TextEdit};

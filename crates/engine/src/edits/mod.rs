//! Plans of changes to files. The command writes them.

pub mod contracts;

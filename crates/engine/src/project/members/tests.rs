//! Projects on a file system in memory.

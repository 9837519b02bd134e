//! `graph`, one file per format.

//! `explain`, as text and as JSON.

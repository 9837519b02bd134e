//! The classes and functions of a file, for naming a place without its line.

use ruff_python_ast::Stmt;
use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_parser::parse_module;
use ruff_text_size::{Ranged, TextRange, TextSize};

use crate::project::Source;

/// Each definition's span, with its decorators, and its name; outer ones first.
#[derive(Default)]
pub struct Nesting(Vec<(TextRange, String)>);

impl Nesting {
    /// Empty if the file is unreadable.
    pub fn of(source: &Source) -> Self {
        let mut nesting = Self::default();
        if let Some(parsed) = source.code().ok().and_then(|_| parse_module(source.text()).ok()) {
            nesting.visit_body(parsed.suite());
        }
        nesting
    }

    /// The definitions around an offset, as in `TestCart.test_total`.
    pub fn around(&self, offset: TextSize) -> String {
        let around = self.0.iter().filter(|(span, _)| span.contains(offset));
        around.map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(".")
    }
}

impl StatementVisitor<'_> for Nesting {
    fn visit_stmt(&mut self, statement: &Stmt) {
        match statement {
            Stmt::FunctionDef(it) => self.0.push((it.range(), it.name.to_string())),
            Stmt::ClassDef(it) => self.0.push((it.range(), it.name.to_string())),
            _ => {}
        }
        walk_stmt(self, statement);
    }
}

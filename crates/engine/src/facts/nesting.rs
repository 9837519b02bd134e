//! The classes and functions of a file, for naming a place without its line.

use ruff_python_ast::Stmt;
use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_parser::parse_module;
use ruff_text_size::{Ranged, TextSize};

#[derive(Default)]
pub struct Nesting {
    /// In order, each offset from which other definitions are around the code, with their names.
    changes: Vec<(TextSize, String)>,
    open: Vec<String>,
}

impl Nesting {
    /// For a text that is known to be readable.
    pub(crate) fn of_text(text: &str) -> Self {
        let mut nesting = Self::default();
        if let Ok(parsed) = parse_module(text) {
            nesting.visit_body(parsed.suite());
        }
        nesting
    }

    /// The definitions around an offset, as in `TestCart.test_total`. Decorators are part of them.
    pub fn around(&self, offset: TextSize) -> &str {
        let passed = self.changes.partition_point(|(start, _)| *start <= offset);
        self.changes[..passed].last().map_or("", |(_, names)| names)
    }
}

impl StatementVisitor<'_> for Nesting {
    fn visit_stmt(&mut self, statement: &Stmt) {
        let name = match statement {
            Stmt::FunctionDef(it) => &it.name,
            Stmt::ClassDef(it) => &it.name,
            other => return walk_stmt(self, other),
        };
        self.open.push(name.to_string());
        self.changes.push((statement.start(), self.open.join(".")));
        walk_stmt(self, statement);
        self.open.pop();
        self.changes.push((statement.end(), self.open.join(".")));
    }
}

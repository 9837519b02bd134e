//! Facts that only `explain` and `graph` want, for which a readable file is parsed once more.

use ruff_python_ast::Stmt;
use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_parser::{parse_expression, parse_module};
use ruff_text_size::{Ranged, TextRange};

pub(crate) struct Extent {
    pub(crate) name: TextRange,
    /// From the first decorator to the end of the body.
    pub(crate) whole: TextRange,
}

/// Each `def`, before those within it.
pub(crate) fn functions(text: &str) -> Vec<Extent> {
    struct Extents(Vec<Extent>);

    impl StatementVisitor<'_> for Extents {
        fn visit_stmt(&mut self, statement: &Stmt) {
            if let Stmt::FunctionDef(function) = statement {
                self.0.push(Extent { name: function.name.range, whole: function.range });
            }
            walk_stmt(self, statement);
        }
    }

    let mut extents = Extents(Vec::new());
    parse_module(text).iter().for_each(|parsed| extents.visit_body(parsed.suite()));
    extents.0
}

/// A keyword argument of a call, as it is written.
pub(crate) fn keyword_source<'a>(call: &'a str, keyword: &str) -> Option<&'a str> {
    let call = call.trim_start_matches('@');
    let parsed = parse_expression(call).ok()?;
    let argument = parsed.expr().as_call_expr()?.arguments.find_keyword(keyword)?;
    Some(&call[argument.value.range()])
}

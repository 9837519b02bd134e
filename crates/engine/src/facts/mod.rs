//! One file's syntax tree, turned into plain facts. No other module sees a tree.

mod body;
mod code;
mod conduct;
pub(crate) mod editing;
mod limits;
mod lower;
mod lower_expression;
mod module_names;
mod nesting;
pub(crate) mod outline;
pub(crate) mod references;
mod scan;
mod skeleton;
mod yields;

use ruff_python_ast::token::TokenKind;
use ruff_python_ast::visitor::{Visitor, walk_expr};
use ruff_python_ast::{self as ast, PySourceType};
use ruff_python_parser::{parse_expression, parse_module, parse_unchecked_source};
use ruff_text_size::{Ranged, TextRange, TextSize};

pub(crate) use self::body::*;
pub(crate) use self::code::*;
pub(crate) use self::conduct::{Check, Conduct, Exit, Literal, UndonePatch};
pub(crate) use self::editing::{Anatomy, Slot, argument, on_one_line};
pub use self::nesting::Nesting;
pub(crate) use self::skeleton::extract_library;

/// Why a file has no facts.
#[derive(Clone, Debug)]
pub struct Unreadable {
    pub problem: String,
    pub span: TextRange,
    /// The file is past a limit of ours; Python may well read it.
    pub is_our_limit: bool,
}

impl Unreadable {
    pub(crate) fn by_python(problem: String, offset: usize) -> Self {
        let span = TextRange::empty(TextSize::new(offset as u32));
        Self { problem, span, is_our_limit: false }
    }

    pub(crate) fn past_limit(problem: String) -> Self {
        Self { problem, span: TextRange::default(), is_our_limit: true }
    }
}

pub(crate) fn extract(text: &str) -> Result<Code, Unreadable> {
    limits::check_if_large(text)?;
    let parsed = parse_module(text).map_err(|error| {
        limits::check(text).err().unwrap_or_else(|| Unreadable {
            problem: format!("invalid syntax: {}", error.error),
            span: error.location,
            is_our_limit: false,
        })
    })?;
    lower::module(parsed.suite(), &[])
}

/// A single expression, such as the string condition of a `skipif`.
pub(crate) fn expression(text: &str) -> Option<Expr> {
    match extract(&format!("({text}\n)")).ok()?.statements.into_vec().pop()? {
        Statement::Evaluate(expression) => Some(expression),
        _ => None,
    }
}

/// The spans of a file's comments, in order. The file need not be valid.
pub(crate) fn comments(text: &str) -> Vec<TextRange> {
    if limits::check_if_large(text).is_err() {
        return Vec::new();
    }
    let parsed = parse_unchecked_source(text, PySourceType::Python);
    let comments = parsed.tokens().iter().filter(|token| token.kind() == TokenKind::Comment);
    comments.map(Ranged::range).collect()
}

/// The values of the string literals in a piece of code, in order.
pub(crate) fn string_literals(code: &str) -> Vec<String> {
    struct Strings(Vec<String>);
    impl Visitor<'_> for Strings {
        fn visit_expr(&mut self, expression: &ast::Expr) {
            match expression {
                ast::Expr::StringLiteral(string) => self.0.push(string.value.to_string()),
                other => walk_expr(self, other),
            }
        }
    }
    let mut strings = Strings(Vec::new());
    if limits::check(code).is_ok()
        && let Ok(parsed) = parse_module(code)
    {
        strings.visit_body(parsed.suite());
    }
    strings.0
}

/// The text of a docstring, without its indentation.
pub(crate) fn docstring(literal: &str) -> Option<String> {
    let parsed = parse_expression(&format!("({literal})")).ok()?;
    let text = parsed.expr().as_string_literal_expr()?.value.to_str().replace("\r\n", "\n");
    let indentation = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let continued = text.lines().skip(1).filter(|line| !line.trim().is_empty());
    let margin = continued.map(indentation).min().unwrap_or(0);
    let lines = text.lines().map(|line| line[indentation(line).min(margin)..].trim_end());
    Some(lines.collect::<Vec<_>>().join("\n").trim().into())
}

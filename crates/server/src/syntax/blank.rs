//! Whether a fixture's name belongs at the cursor. A marker is put there, and found in the tree.

use ruff_python_ast::visitor::{Visitor, walk_expr, walk_stmt};
use ruff_python_ast::{self as ast, Expr, PySourceType, Stmt};
use ruff_python_parser::parse_unchecked_source;
use ruff_text_size::{TextRange, TextSize};

use super::tree::last_name;
use super::{is_word, mend};

const MARKER: &str = "fixturecheck_cursor";

/// The calls whose first argument names a fixture.
const LOOKUPS: [&str; 6] =
    ["getfixturevalue", "lf", "lfc", "lazy_fixture", "lazy_fixture_callable", "fixture_ref"];

pub(crate) struct Blank {
    /// What is typed of the name.
    pub(crate) word: TextRange,
    pub(crate) slot: Slot,
    /// The names that stand beside it.
    pub(crate) taken: Vec<String>,
    /// Those around it, outermost first.
    pub(crate) classes: Vec<String>,
    pub(crate) function: Option<Function>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slot {
    Argument,
    String,
}

/// The function whose signature, decorator or body holds the blank.
#[derive(Clone)]
pub(crate) struct Function {
    pub(crate) name: String,
    /// That of its name, counted from 1.
    pub(crate) line: usize,
    /// The scope, if a decorator is spelt like a fixture's.
    pub(crate) written_scope: Option<String>,
}

impl Blank {
    pub(crate) fn at(text: &str, offset: TextSize) -> Option<Self> {
        let (before, after) = text.split_at(offset.into());
        let (before, after) = (before.trim_end_matches(is_word), after.trim_start_matches(is_word));
        let word = TextRange::new(TextSize::of(before), TextSize::of(text) - TextSize::of(after));
        // A new argument before an old one has no comma yet.
        let comma = if after.trim_start_matches(' ').starts_with(|it| is_word(it) || it == '*') {
            ","
        } else {
            ""
        };
        let marked = format!("{before}{MARKER}{comma}{after}");
        let marked = mend(&marked).filter(|it| it.contains(MARKER)).unwrap_or(marked);
        let parsed = parse_unchecked_source(&marked, PySourceType::Python);
        let mut search =
            Search { text: &marked, word, classes: Vec::new(), function: None, found: None };
        search.visit_body(parsed.suite());
        search.found
    }
}

struct Search<'a> {
    text: &'a str,
    word: TextRange,
    classes: Vec<String>,
    function: Option<Function>,
    found: Option<Blank>,
}

impl Search<'_> {
    fn find(&mut self, slot: Slot, names: Vec<&str>) {
        if names.contains(&MARKER) {
            let taken = names.into_iter().map(Into::into).collect();
            let (classes, function) = (self.classes.clone(), self.function.clone());
            self.found = Some(Blank { word: self.word, slot, taken, classes, function });
        }
    }

    fn enter(&mut self, function: &ast::StmtFunctionDef) {
        let decorators = || function.decorator_list.iter().map(|it| &it.expression);
        let line = ruff_source_file::LineIndex::from_source_text(self.text)
            .line_index(function.name.range.start());
        let written_scope = decorators().find(|it| last_name(it) == Some("fixture")).map(|it| {
            let scope = it.as_call_expr().and_then(|it| it.arguments.find_keyword("scope"));
            scope.and_then(|it| string(&it.value)).unwrap_or("function").into()
        });
        self.function =
            Some(Function { name: function.name.to_string(), line: line.get(), written_scope });

        let is_bound = !self.classes.is_empty()
            && !decorators().any(|it| last_name(it) == Some("staticmethod"));
        let ast::Parameters { posonlyargs, args, kwonlyargs, .. } = &*function.parameters;
        let passed =
            args.iter().skip(usize::from(is_bound && posonlyargs.is_empty())).chain(kwonlyargs);
        let passed = passed.filter(|it| it.default.is_none() || it.name() != MARKER);
        self.find(Slot::Argument, passed.map(|it| it.name().as_str()).collect());
    }

    fn look_into(&mut self, call: &ast::ExprCall) {
        let argument = |keyword, position| call.arguments.find_argument_value(keyword, position);
        let names = match last_name(&call.func).unwrap_or_default() {
            "usefixtures" => call.arguments.args.iter().filter_map(string).collect(),
            "parametrize" => match argument("indirect", 2) {
                Some(Expr::BooleanLiteral(all)) if all.value => {
                    argument("argnames", 0).map(listed).unwrap_or_default()
                }
                some => some.map(listed).unwrap_or_default(),
            },
            name if LOOKUPS.contains(&name) => {
                argument("argname", 0).and_then(string).into_iter().collect()
            }
            _ => Vec::new(),
        };
        self.find(Slot::String, names);
    }
}

impl Visitor<'_> for Search<'_> {
    fn visit_stmt(&mut self, statement: &Stmt) {
        if !self.text[ruff_text_size::Ranged::range(statement)].contains(MARKER) {
            return;
        }
        match statement {
            // A nested function asks on behalf of the fixture or test around it, if there is one.
            Stmt::FunctionDef(_)
                if self.function.as_ref().is_some_and(|it| {
                    it.written_scope.is_some() || it.name.starts_with("test")
                }) => {}
            Stmt::FunctionDef(function) => self.enter(function),
            Stmt::ClassDef(class) => self.classes.push(class.name.to_string()),
            _ => {}
        }
        walk_stmt(self, statement);
    }

    fn visit_expr(&mut self, expression: &Expr) {
        if let Expr::Call(call) = expression {
            self.look_into(call);
        }
        walk_expr(self, expression);
    }
}

fn string(expression: &Expr) -> Option<&str> {
    Some(expression.as_string_literal_expr()?.value.to_str())
}

/// The names in `"a, b"` or `["a", "b"]`.
fn listed(expression: &Expr) -> Vec<&str> {
    match expression {
        Expr::List(ast::ExprList { elts, .. }) | Expr::Tuple(ast::ExprTuple { elts, .. }) => {
            elts.iter().filter_map(string).collect()
        }
        other => string(other).into_iter().flat_map(|it| it.split(',')).map(str::trim).collect(),
    }
}

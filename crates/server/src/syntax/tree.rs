//! A valid file's functions, and the types that they declare.

use ruff_python_ast::visitor::{Visitor, walk_expr, walk_stmt};
use ruff_python_ast::{self as ast, Expr, ModModule, Stmt};
use ruff_python_parser::{Parsed, parse_expression, parse_module};
use ruff_text_size::{Ranged, TextRange, TextSize};

/// A generator that is annotated with one of these yields its first argument.
const GENERATORS: [&str; 6] =
    ["AsyncGenerator", "AsyncIterable", "AsyncIterator", "Generator", "Iterable", "Iterator"];

pub(crate) struct Tree {
    pub(super) text: String,
    pub(super) parsed: Parsed<ModModule>,
}

/// The type of a fixture's value.
#[derive(Clone)]
pub(crate) struct Declared {
    /// On one line, and without quotes.
    pub(crate) text: String,
    /// Python works it out as the module runs, which proves that it can.
    pub(super) is_evaluated: bool,
}

impl Tree {
    pub(crate) fn of(text: &str) -> Option<Self> {
        Some(Self { parsed: parse_module(text).ok()?, text: text.into() })
    }

    /// For the function with its name at `name`.
    pub(crate) fn declared_type(&self, name: TextRange) -> Option<Declared> {
        let function = self.functions().into_iter().find(|it| it.name.range == name)?;
        let written = function.returns.as_deref()?;
        let mut declared =
            Declared { text: String::new(), is_evaluated: !self.defers_annotations() };
        declared.take(&self.text, written)?;
        if is_generator(function) {
            let whole = declared.text.clone();
            match parse_expression(&whole).ok()?.expr() {
                Expr::Subscript(it) if GENERATORS.contains(&last_name(&it.value)?) => {
                    let first =
                        it.slice.as_tuple_expr().map_or(Some(&*it.slice), |it| it.elts.first());
                    declared.take(&whole, first?)?;
                }
                // An alias may or may not stand for a generator.
                _ => return None,
            }
        }
        Some(declared)
    }

    /// The names of the parameters that have no annotation.
    pub(crate) fn bare_parameters(&self) -> Vec<TextRange> {
        let parameters =
            self.functions().into_iter().flat_map(|it| it.parameters.iter_non_variadic_params());
        parameters.filter(|it| it.annotation().is_none()).map(|it| it.name().range).collect()
    }

    pub(super) fn defers_annotations(&self) -> bool {
        self.parsed.suite().iter().filter_map(Stmt::as_import_from_stmt).any(|it| {
            it.module.as_deref() == Some("__future__")
                && it.names.iter().any(|it| &it.name == "annotations")
        })
    }

    pub(super) fn line_end(&self) -> &'static str {
        ruff_source_file::find_newline(&self.text).map_or("\n", |(_, it)| it.as_str())
    }

    pub(super) fn line_start(&self, offset: TextSize) -> TextSize {
        TextSize::of(self.text[..offset.into()].trim_end_matches(|it| !matches!(it, '\n' | '\r')))
    }

    fn functions(&self) -> Vec<&ast::StmtFunctionDef> {
        struct Functions<'a>(Vec<&'a ast::StmtFunctionDef>);
        impl<'a> Visitor<'a> for Functions<'a> {
            fn visit_stmt(&mut self, statement: &'a Stmt) {
                self.0.extend(statement.as_function_def_stmt());
                walk_stmt(self, statement);
            }

            fn visit_expr(&mut self, _: &'a Expr) {}
        }
        let mut functions = Functions(Vec::new());
        functions.visit_body(self.parsed.suite());
        functions.0
    }
}

impl Declared {
    fn take(&mut self, text: &str, annotation: &Expr) -> Option<()> {
        let quoted = annotation.as_string_literal_expr().map(|it| it.value.to_str());
        self.is_evaluated &= quoted.is_none();
        let bracketed = format!("({}\n)", quoted.unwrap_or(&text[annotation.range()]));
        let parsed = parse_expression(&bracketed).ok()?;
        let tokens = parsed.tokens().in_range(parsed.expr().range());
        let tokens: Vec<_> = tokens
            .iter()
            .filter(|it| !it.kind().is_trivia())
            .map(|it| &bracketed[it.range()])
            .collect();
        self.text.clear();
        for (index, token) in tokens.iter().enumerate() {
            self.text.push_str(match *token {
                "," if tokens.get(index + 1) == Some(&"]") => "",
                "," => ", ",
                "|" => " | ",
                other => other,
            });
        }
        parse_expression(&self.text).is_ok().then_some(())
    }
}

fn is_generator(function: &ast::StmtFunctionDef) -> bool {
    struct Yields(bool);
    impl Visitor<'_> for Yields {
        fn visit_stmt(&mut self, statement: &Stmt) {
            if !statement.is_function_def_stmt() {
                walk_stmt(self, statement);
            }
        }

        fn visit_expr(&mut self, expression: &Expr) {
            match expression {
                Expr::Yield(_) | Expr::YieldFrom(_) => self.0 = true,
                Expr::Lambda(_) => {}
                other => walk_expr(self, other),
            }
        }
    }
    let mut yields = Yields(false);
    yields.visit_body(&function.body);
    yields.0
}

/// `c` of `a.b.c` and of `a.b.c(d)`.
pub(super) fn last_name(expression: &Expr) -> Option<&str> {
    match expression {
        Expr::Name(it) => Some(&it.id),
        Expr::Attribute(it) => Some(&it.attr),
        Expr::Call(it) => last_name(&it.func),
        _ => None,
    }
}

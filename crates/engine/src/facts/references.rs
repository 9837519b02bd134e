//! Where a file refers to a name. It is parsed once more for that, so only a near finding asks.

use ruff_python_ast::visitor::{Visitor, walk_expr, walk_stmt};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_python_parser::parse_module;
use ruff_text_size::{Ranged, TextRange};

use super::scan::last_name;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Variable,
    /// `self.name`
    OwnAttribute,
    /// `other.name`, or a string for `getattr`.
    Attribute,
}

#[derive(Clone, Copy)]
pub(crate) struct Reference {
    pub(crate) span: TextRange,
    pub(crate) form: Form,
    /// It stands in a function of the same name, as in `super().setUp()`.
    pub(crate) is_in_namesake: bool,
}

/// The places that read `name`.
pub(crate) fn reads(text: &str, name: &str) -> Vec<Reference> {
    let mut walk = Reads { name, is_in_namesake: false, found: Vec::new() };
    parse_module(text).iter().for_each(|parsed| walk.visit_body(parsed.suite()));
    walk.found
}

struct Reads<'a> {
    name: &'a str,
    is_in_namesake: bool,
    found: Vec<Reference>,
}

impl Reads<'_> {
    fn note(&mut self, span: TextRange, form: Form) {
        self.found.push(Reference { span, form, is_in_namesake: self.is_in_namesake });
    }

    fn note_strings(&mut self, candidates: &[Expr]) {
        let name = self.name;
        let strings = candidates.iter().filter_map(Expr::as_string_literal_expr);
        strings.filter(|it| it.value == *name).for_each(|it| self.note(it.range, Form::Attribute));
    }
}

impl Visitor<'_> for Reads<'_> {
    fn visit_stmt(&mut self, statement: &Stmt) {
        let outer = self.is_in_namesake;
        match statement {
            Stmt::FunctionDef(it) => self.is_in_namesake |= it.name.as_str() == self.name,
            // The loop may pass each to `getattr`.
            Stmt::For(it) => {
                if let Expr::Tuple(ast::ExprTuple { elts, .. })
                | Expr::List(ast::ExprList { elts, .. }) = &*it.iter
                {
                    self.note_strings(elts);
                }
            }
            _ => {}
        }
        walk_stmt(self, statement);
        self.is_in_namesake = outer;
    }

    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Name(it) if it.id == self.name && it.ctx.is_load() => {
                self.note(it.range, Form::Variable)
            }
            Expr::Attribute(it) if it.attr.as_str() == self.name && it.ctx.is_load() => {
                match last_name(&it.value) {
                    "self" => self.note(it.range, Form::OwnAttribute),
                    // Many a conftest calls `django.setup()`.
                    "django" => {}
                    _ => self.note(it.range, Form::Attribute),
                }
            }
            Expr::Call(it) if matches!(last_name(&it.func), "getattr" | "hasattr") => {
                self.note_strings(&it.arguments.args)
            }
            _ => {}
        }
        walk_expr(self, expression);
    }
}

/// The import that binds one of `names`, or else a star import, from `module` if there is one.
pub(crate) fn import_of(text: &str, names: [&str; 2], module: &str) -> Option<TextRange> {
    #[derive(Default)]
    struct Imports<'a>(Vec<&'a ast::StmtImportFrom>);
    impl<'a> Visitor<'a> for Imports<'a> {
        fn visit_stmt(&mut self, statement: &'a Stmt) {
            match statement {
                Stmt::ImportFrom(it) => self.0.push(it),
                Stmt::FunctionDef(_) | Stmt::ClassDef(_) => {}
                _ => walk_stmt(self, statement),
            }
        }

        fn visit_expr(&mut self, _: &Expr) {}
    }

    let parsed = parse_module(text).ok()?;
    let mut imports = Imports::default();
    imports.visit_body(parsed.suite());
    let aliases = || imports.0.iter().flat_map(|from| from.names.iter().map(move |it| (*from, it)));
    let stars = || aliases().filter(|(_, it)| it.name.as_str() == "*");
    let is_home = |from: &ast::StmtImportFrom| {
        from.module.as_deref().is_some_and(|it| it.rsplit('.').next() == Some(module))
    };
    aliases()
        .find(|(_, it)| names.contains(&it.asname.as_ref().unwrap_or(&it.name).as_str()))
        .or_else(|| stars().find(|(from, _)| is_home(from)))
        .or_else(|| stars().next())
        .map(|(_, it)| it.range())
}

//! How a module comes by its names, and where further imports go.

use std::fmt;

use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_ast::token::TokenKind;
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextSize};

use super::tree::{Tree, last_name};

/// The import of one name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Import {
    /// Absolute, unless it climbs out of the package.
    pub(super) from: Option<String>,
    pub(super) name: String,
    pub(super) alias: Option<String>,
}

pub(super) struct Binding {
    pub(super) name: String,
    /// `None` if the module defines it.
    pub(super) import: Option<Import>,
    pub(super) is_relative: bool,
    /// It stands in a block, so it may not run.
    pub(super) is_guarded: bool,
    pub(super) end: TextSize,
}

impl Import {
    pub(super) fn plain(from: Option<&str>, name: &str) -> Self {
        Self { from: from.map(Into::into), name: name.into(), alias: None }
    }

    pub(super) fn bound(&self) -> &str {
        self.alias.as_deref().or(self.name.split('.').next()).unwrap_or_default()
    }

    pub(super) fn package(&self) -> &str {
        self.from.as_ref().unwrap_or(&self.name).split('.').next().unwrap_or_default()
    }
}

impl fmt::Display for Import {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.from.iter().try_for_each(|it| write!(formatter, "from {it} "))?;
        write!(formatter, "import {}", self.name)?;
        self.alias.iter().try_for_each(|it| write!(formatter, " as {it}"))
    }
}

impl Tree {
    /// Those of the module itself, in order. `package` is where its relative imports start.
    pub(super) fn bindings(&self, package: &[String]) -> Vec<Binding> {
        let mut walk = Walk { package, is_guarded: false, found: Vec::new() };
        walk.visit_body(self.parsed.suite());
        walk.found
    }

    /// The start of the line after the docstring and the leading imports, and whether there are any.
    pub(super) fn import_slot(&self) -> Option<(TextSize, bool)> {
        let body = self.parsed.suite();
        let is_import = |it: &Stmt| it.is_import_stmt() || it.is_import_from_stmt();
        let is_head = |(index, it): &(usize, &Stmt)| {
            is_import(it)
                || (*index == 0
                    && it.as_expr_stmt().is_some_and(|it| it.value.is_string_literal_expr()))
        };
        let Some((_, last)) = body.iter().enumerate().take_while(is_head).last() else {
            return Some((self.line_start(body.first()?.start()), false));
        };
        let end = self
            .parsed
            .tokens()
            .after(last.end())
            .iter()
            .find(|it| it.kind() == TokenKind::Newline)?;
        Some((end.end(), true))
    }

    /// The start of the first line in an `if TYPE_CHECKING:`, and its indentation.
    pub(super) fn typing_slot(&self) -> Option<(TextSize, &str)> {
        let mut branches = self.parsed.suite().iter().filter_map(Stmt::as_if_stmt);
        let first =
            branches.find(|it| last_name(&it.test) == Some("TYPE_CHECKING"))?.body.first()?.start();
        let start = self.line_start(first);
        Some((start, &self.text[start.into()..first.into()])).filter(|(_, it)| it.trim().is_empty())
    }
}

struct Walk<'a> {
    package: &'a [String],
    is_guarded: bool,
    found: Vec<Binding>,
}

impl Walk<'_> {
    fn bind(&mut self, name: &str, import: Option<Import>, statement: &Stmt) {
        let is_relative = statement.as_import_from_stmt().is_some_and(|it| it.level > 0);
        let (is_guarded, end) = (self.is_guarded, statement.end());
        self.found.push(Binding { name: name.into(), import, is_relative, is_guarded, end });
    }

    fn import(&mut self, from: Option<&str>, names: &[ast::Alias], statement: &Stmt) {
        for ast::Alias { name, asname, .. } in names {
            let alias = asname.as_ref().filter(|it| it.id != name.id).map(ToString::to_string);
            let import = Import { alias, ..Import::plain(from, name) };
            self.bind(import.clone().bound(), Some(import), statement);
        }
    }

    fn absolute(&self, import: &ast::StmtImportFrom) -> String {
        let module = import.module.as_deref();
        let kept = match import.level as usize {
            0 => 0,
            level if level <= self.package.len() => self.package.len() + 1 - level,
            level => return ".".repeat(level) + module.unwrap_or_default(),
        };
        self.package[..kept].iter().map(String::as_str).chain(module).collect::<Vec<_>>().join(".")
    }
}

impl StatementVisitor<'_> for Walk<'_> {
    fn visit_stmt(&mut self, statement: &Stmt) {
        let targets: Vec<&Expr> = match statement {
            Stmt::Import(it) => return self.import(None, &it.names, statement),
            Stmt::ImportFrom(it) => {
                return self.import(Some(&self.absolute(it)), &it.names, statement);
            }
            Stmt::FunctionDef(ast::StmtFunctionDef { name, .. })
            | Stmt::ClassDef(ast::StmtClassDef { name, .. }) => {
                return self.bind(name, None, statement);
            }
            Stmt::Assign(it) => it.targets.iter().collect(),
            Stmt::AnnAssign(it) => vec![&it.target],
            Stmt::TypeAlias(it) => vec![&it.name],
            _ => Vec::new(),
        };
        for target in targets.into_iter().filter_map(Expr::as_name_expr) {
            self.bind(&target.id, None, statement);
        }
        let outer = std::mem::replace(&mut self.is_guarded, true);
        walk_stmt(self, statement);
        self.is_guarded = outer;
    }
}

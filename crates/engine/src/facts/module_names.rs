//! The outer names of a file that function bodies are worth watching for.

use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_ast::{self as ast, Stmt};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct ModuleNames<'a> {
    bound: FxHashMap<&'a str, Binding<'a>>,
    has_star_import: bool,
}

#[derive(Clone, Copy)]
enum Binding<'a> {
    Defined,
    Class,
    Module { path: &'a str, aliased: bool },
    Member { module: &'a str, name: &'a str },
}

impl<'a> ModuleNames<'a> {
    pub(super) fn of(statements: &'a [Stmt]) -> Self {
        let mut names = Self::default();
        names.visit_body(statements);
        names
    }

    /// Imported names in capitals are left out: they are classes, and most of all uses.
    pub(super) fn may_be_fixture(&self, name: &str) -> bool {
        let is_lower = || !name.starts_with(|first: char| first.is_ascii_uppercase());
        match self.bound.get(name) {
            Some(Binding::Defined) => true,
            Some(Binding::Member { .. }) => is_lower(),
            Some(Binding::Class | Binding::Module { .. }) => false,
            None => self.has_star_import && is_lower(),
        }
    }

    /// Aliases such as `np` are left out for the same reason, unless they speak of fixtures.
    pub(super) fn may_hold_fixtures(&self, name: &str) -> bool {
        match self.bound.get(name) {
            Some(Binding::Module { path, aliased: true }) => {
                path.contains("fixture") || path.contains("conftest")
            }
            Some(Binding::Module { path, .. }) => *path != "pytest",
            Some(Binding::Member { name, .. }) => name.starts_with(|it: char| it.is_lowercase()),
            Some(Binding::Class) => true,
            Some(Binding::Defined) | None => false,
        }
    }

    /// The dotted path of an imported name.
    pub(super) fn origin(&self, name: &str) -> Option<String> {
        match self.bound.get(name)? {
            Binding::Module { path, .. } => Some((*path).into()),
            Binding::Member { module, name } => Some(format!("{module}.{name}")),
            Binding::Defined | Binding::Class => None,
        }
    }
}

impl<'a> StatementVisitor<'a> for ModuleNames<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(function) => _ = self.bound.insert(&function.name, Binding::Defined),
            Stmt::ClassDef(class) => _ = self.bound.insert(&class.name, Binding::Class),
            Stmt::Assign(ast::StmtAssign { targets, value, .. }) => {
                if value.is_call_expr() || value.is_attribute_expr() || value.is_name_expr() {
                    let names = targets.iter().filter_map(ast::Expr::as_name_expr);
                    self.bound.extend(names.map(|name| (name.id.as_str(), Binding::Defined)));
                }
            }
            Stmt::Import(import) => {
                for alias in &import.names {
                    let top = alias.name.split('.').next().unwrap_or_default();
                    match &alias.asname {
                        Some(bound) => self
                            .bound
                            .insert(bound, Binding::Module { path: &alias.name, aliased: true }),
                        None => {
                            self.bound.insert(top, Binding::Module { path: top, aliased: false })
                        }
                    };
                }
            }
            Stmt::ImportFrom(import) => {
                let module = import.module.as_deref().unwrap_or_default();
                for alias in &import.names {
                    self.has_star_import |= alias.name.as_str() == "*";
                    let bound = alias.asname.as_ref().unwrap_or(&alias.name);
                    self.bound.insert(bound, Binding::Member { module, name: &alias.name });
                }
            }
            other => walk_stmt(self, other),
        }
    }
}

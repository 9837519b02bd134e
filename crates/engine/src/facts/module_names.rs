//! The outer names of a file that function bodies are worth watching for.

use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_ast::{self as ast, Stmt};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct ModuleNames<'a> {
    bound: FxHashMap<&'a str, Binding<'a>>,
    has_star_import: bool,
    /// Nearly every name in a body is a local one, and is ruled out here without being hashed.
    sieve: [u64; 16],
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
        for name in names
            .bound
            .keys()
            .filter(|it| names.may_be_bound_fixture(it) || names.may_hold(it))
            .collect::<Vec<_>>()
        {
            let (word, bit) = slot(name);
            names.sieve[word] |= bit;
        }
        names
    }

    pub(super) fn may_be_fixture(&self, name: &str) -> bool {
        self.passes_sieve(name) && self.may_be_bound_fixture(name)
    }

    pub(super) fn may_hold_fixtures(&self, name: &str) -> bool {
        self.passes_sieve(name) && self.may_hold(name)
    }

    fn passes_sieve(&self, name: &str) -> bool {
        let (word, bit) = slot(name);
        self.has_star_import || self.sieve[word] & bit != 0
    }

    /// Imported names in capitals are left out: they are classes, and most of all uses.
    fn may_be_bound_fixture(&self, name: &str) -> bool {
        let is_lower = || !name.starts_with(|first: char| first.is_ascii_uppercase());
        match self.bound.get(name) {
            Some(Binding::Defined) => true,
            Some(Binding::Member { .. }) => is_lower(),
            Some(Binding::Class | Binding::Module { .. }) => false,
            None => self.has_star_import && is_lower(),
        }
    }

    /// Aliases such as `np` are left out for the same reason, unless they speak of fixtures.
    fn may_hold(&self, name: &str) -> bool {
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

    /// Whether a callee is an imported class, or lies in a module with an alias such as `np`.
    pub(super) fn is_library(&self, mut callee: &ast::Expr) -> bool {
        while let ast::Expr::Attribute(attribute) = callee {
            callee = &attribute.value;
        }
        match callee.as_name_expr().and_then(|it| self.bound.get(it.id.as_str())) {
            Some(Binding::Member { name, .. }) => name.starts_with(char::is_uppercase),
            Some(Binding::Module { path, aliased }) => {
                *aliased && !path.contains("pytest") && !path.contains("fixture")
            }
            _ => false,
        }
    }

    /// The dotted path of an imported name, or of an attribute of one.
    pub(super) fn dotted(&self, expression: &ast::Expr) -> Option<String> {
        match expression {
            ast::Expr::Name(it) => self.origin(&it.id),
            ast::Expr::Attribute(it) => Some(format!("{}.{}", self.dotted(&it.value)?, it.attr)),
            _ => None,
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

/// The word and the bit of a name in the sieve, from its length and its ends.
fn slot(name: &str) -> (usize, u64) {
    let [first, last] =
        [name.bytes().next(), name.bytes().next_back()].map(|it| usize::from(it.unwrap_or(0)));
    let index = first * 31 + last * 7 + name.len() * 131;
    (index / 64 % 16, 1 << (index % 64))
}

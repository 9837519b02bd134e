//! Whether an import would succeed here.

use super::finder::is_standard;
use super::{Interpreter, Module, Truth, Value};
use crate::Name;
use crate::facts::{Expr, Handler, ModulePath, Statement};
use crate::project::FileId;
use crate::truth::all;

/// Parts of the standard library that only some platforms or versions have.
const OPTIONAL_STANDARD: [&str; 22] = [
    "_winapi",
    "annotationlib",
    "asynchat",
    "asyncore",
    "audioop",
    "cgi",
    "compression",
    "crypt",
    "curses",
    "fcntl",
    "grp",
    "imp",
    "msvcrt",
    "pty",
    "pwd",
    "readline",
    "resource",
    "termios",
    "tkinter",
    "tomllib",
    "winreg",
    "winsound",
];

impl Interpreter<'_> {
    /// Whether the import would succeed, as far as the presence of files tells.
    pub(super) fn can_import(&mut self, path: ModulePath, member: Option<Name>) -> Truth {
        let top = path.name.split('.').next().unwrap_or_default();
        if path.level == 0 && is_standard(top) {
            let is_sure =
                !OPTIONAL_STANDARD.contains(&top) && member.is_none() && top == path.name.as_str();
            return is_sure.then_some(true);
        }
        let importer = self.current_module();
        match (self.find(&importer, path), member) {
            (None, _) if path.level == 0 && self.find_from(&importer.base, top).is_none() => {
                importer.misses_a_package.set(true);
                self.project.environment.pytest.map(|_| false)
            }
            (None, _) => None,
            (Some(Value::Module(module)), _) if self.needs_absent_package(&module) => {
                importer.misses_a_package.set(true);
                None
            }
            (Some(Value::Module(module)), Some(member)) => (module.source.mentions(&member)
                || self.submodule(&module, &member).is_some())
            .then_some(true),
            (Some(_), _) => Some(true),
        }
    }

    pub(crate) fn is_importable(&mut self, dotted: Name) -> Truth {
        self.can_import(ModulePath { level: 0, name: dotted }, None)
    }

    /// Whether a module surely needs a package that is not installed. Only its own top level is
    /// looked at, since each further level means parsing more of a library.
    fn needs_absent_package(&mut self, module: &Module) -> bool {
        let Some(code) = module.is_owned.then(|| module.code(self.project).ok()).flatten() else {
            return false;
        };
        let raises = |handler: &Handler| matches!(handler.body.last(), Some(Statement::Raise(_)));
        let needed = code.statements.iter().flat_map(|statement| match statement {
            Statement::Try(attempt) if attempt.handlers.iter().all(raises) => &attempt.body[..],
            other => std::slice::from_ref(other),
        });
        let mut packages = needed.filter_map(|statement| match statement {
            Statement::Import { whole: name, .. }
            | Statement::ImportFrom { from: ModulePath { level: 0, name }, .. }
            | Statement::ImportAll(ModulePath { level: 0, name }) => name.split('.').next(),
            _ => None,
        });
        packages.any(|it| !is_standard(it) && self.find_from(&module.base, it).is_none())
    }

    /// For each statement of a block, whether it is free of `ImportError`.
    pub(super) fn import_outcomes(&mut self, block: &[Statement]) -> Vec<Truth> {
        // Beside imports, a call is taken to be a use of them and not a further attempt.
        let has_imports = block.iter().any(Statement::is_import);
        let outcome = |statement: &Statement| match statement {
            Statement::Import { whole, .. } => {
                self.can_import(ModulePath { level: 0, name: *whole }, None)
            }
            Statement::ImportAll(from) => self.can_import(*from, None),
            Statement::ImportFrom { from, names } => all(names
                .iter()
                .map(|(it, _)| self.can_import(*from, Some(*it)))
                .collect::<Vec<_>>()),
            Statement::Evaluate(Expr::Suspend(_)) => self.state.managed.flatten(),
            Statement::Assign { value: Expr::Call(call), .. }
            | Statement::Evaluate(Expr::Call(call)) => {
                let imports = matches!(&call.callee, Expr::Name(name, _) | Expr::Attribute(_, name, _) if name.contains("import") || name.contains("load"));
                (has_imports && !imports).then_some(true)
            }
            Statement::Update(_, parts) => {
                (has_imports || !matches!(parts[1], Expr::Call(_))).then_some(true)
            }
            Statement::Assign { .. } | Statement::Function(_) | Statement::Class(_) => Some(true),
            Statement::Branch(branches) => {
                let each: Vec<_> =
                    branches.iter().flat_map(|(_, it)| self.import_outcomes(it)).collect();
                all(each).filter(|succeeds| *succeeds && has_imports)
            }
            _ => None,
        };
        block.iter().map(outcome).collect()
    }

    /// Whether the code of a file, or of one that it imports, has looked for a package in vain.
    pub(crate) fn misses_a_package(&self, file: FileId) -> bool {
        self.modules.get(&file).is_some_and(|it| it.misses_a_package.get())
    }
}

//! Code that does not run here, and may on another machine.

use super::Interpreter;
use crate::Name;
use crate::facts::{ArgumentKind, Decorator, Expr, Statement};

impl Interpreter<'_> {
    /// Whether such code may bind or change the name. `*` stands for a star import.
    pub(crate) fn is_left_out(&self, name: Name) -> bool {
        self.left_out.contains(&name)
    }

    /// What the code asks for counts as in use.
    pub(super) fn leave_out(&mut self, statements: &[Statement]) {
        if !self.frame.module.is_owned || self.state.call_depth > 0 {
            return;
        }
        for statement in statements {
            match statement {
                Statement::Function(code) => {
                    self.left_out.insert(code.name);
                    self.mention_parameters(code);
                    self.mention_marked_names(&code.decorators);
                }
                Statement::Class(code) => {
                    self.leave_out(&code.statements);
                    self.mention_marked_names(&code.decorators);
                }
                Statement::ImportFrom { names, .. } => {
                    names.iter().for_each(|(it, _)| self.mention(*it));
                    self.left_out.extend(names.iter().map(|(_, bound)| *bound));
                }
                Statement::ImportAll(_) => _ = self.left_out.insert("*".into()),
                Statement::Assign { targets, .. } => {
                    self.left_out.extend(targets.iter().filter_map(root))
                }
                Statement::Update(_, parts) => self.left_out.extend(root(&parts[0])),
                Statement::Evaluate(Expr::Call(call)) => self.left_out.extend(root(&call.callee)),
                Statement::Branch(branches) => {
                    branches.iter().for_each(|(_, it)| self.leave_out(it))
                }
                Statement::Try(attempt) => self.leave_out(&attempt.body),
                Statement::Loop(repeat) => self.leave_out(&repeat.body),
                Statement::With { body, .. } => self.leave_out(body),
                _ => {}
            }
        }
    }

    fn mention_marked_names(&mut self, decorators: &[Decorator]) {
        for decorator in decorators {
            let Expr::Call(call) = &decorator.value else { continue };
            for argument in &call.arguments {
                if let Expr::Str(text) = argument.value {
                    self.mention(text);
                    if matches!(argument.kind, ArgumentKind::Keyword(key) if key == "name") {
                        self.left_out.insert(text);
                    }
                }
            }
        }
    }
}

/// `a` for `a.b`.
fn root(expression: &Expr) -> Option<Name> {
    match expression {
        Expr::Name(name, _) => Some(*name),
        Expr::Attribute(owner, ..) => root(owner),
        _ => None,
    }
}

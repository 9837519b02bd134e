//! A small form of the code that can run while a module is imported.

use std::sync::Arc;

use ruff_text_size::TextRange;

use super::body::Body;
use super::skeleton::Deferred;
use crate::Name;

pub(crate) struct Code {
    pub(crate) statements: Block,
    /// The functions, at any depth, that ask for or supply a fixture by name at run time.
    pub(crate) functions_with_lookups: Vec<Arc<FunctionCode>>,
}

pub(crate) type Block = Box<[Statement]>;

pub(crate) enum Statement {
    /// `import a.b` binds `a` to `a`; with `as` it binds the alias to `a.b`.
    Import {
        bound: Name,
        module: Name,
        whole: Name,
    },
    ImportFrom {
        from: ModulePath,
        names: Box<[(Name, Name)]>,
    },
    ImportAll(ModulePath),
    Function(Arc<FunctionCode>),
    Class(Arc<ClassCode>),
    Assign {
        targets: Box<[Expr]>,
        value: Expr,
    },
    /// The target and the value of `+=` and its kin.
    Update(Operator, Box<[Expr; 2]>),
    Delete(Box<[Expr]>),
    Evaluate(Expr),
    /// The branches of `if`, `while` and `match`, in order. `else` has the condition `True`.
    Branch(Box<[(Expr, Block)]>),
    Loop(Box<Loop>),
    Try(Box<Try>),
    With {
        items: Box<[(Expr, Option<Expr>)]>,
        body: Block,
    },
    Return(Expr),
    Raise(Expr),
    Break,
    Continue,
    Global(Box<[Name]>),
}

impl Statement {
    pub(crate) fn is_import(&self) -> bool {
        matches!(self, Self::Import { .. } | Self::ImportFrom { .. } | Self::ImportAll(_))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ModulePath {
    /// The number of leading dots.
    pub(crate) level: u32,
    pub(crate) name: Name,
}

pub(crate) struct Loop {
    pub(crate) target: Expr,
    pub(crate) items: Expr,
    pub(crate) body: Block,
    pub(crate) otherwise: Block,
}

pub(crate) struct Try {
    pub(crate) body: Block,
    pub(crate) handlers: Box<[Handler]>,
    pub(crate) otherwise: Block,
    pub(crate) finally: Block,
}

pub(crate) struct Handler {
    pub(crate) catches_import_error: bool,
    pub(crate) catches_nothing_else: bool,
    pub(crate) body: Block,
}

pub(crate) struct FunctionCode {
    pub(crate) name: Name,
    pub(crate) name_span: TextRange,
    pub(crate) is_async: bool,
    pub(crate) decorators: Box<[Decorator]>,
    pub(crate) parameters: Box<[Parameter]>,
    /// `None` for tests, which are never followed.
    pub(crate) statements: Option<Block>,
    /// In a library, what stands for `statements`.
    pub(crate) deferred: Option<Box<Deferred>>,
    pub(crate) body: Body,
}

impl FunctionCode {
    /// Visits the functions that its own block defines.
    pub(crate) fn each_nested(&self, visit: &mut dyn FnMut(&Self)) {
        for statement in self.statements.iter().flatten() {
            if let Statement::Function(code) = statement {
                visit(code);
            }
        }
    }

    pub(crate) fn returns_param(&self) -> bool {
        let value = match self.statements.as_deref() {
            Some([Statement::Return(value)]) => value,
            Some([Statement::Evaluate(Expr::Suspend(value))]) => value,
            _ => return false,
        };
        matches!(value, Expr::Attribute(owner, member, _)
            if member == "param" && matches!(**owner, Expr::Name(name, _) if name == "request"))
    }
}

pub(crate) struct Decorator {
    pub(crate) value: Expr,
    pub(crate) span: TextRange,
}

pub(crate) struct Parameter {
    pub(crate) name: Name,
    pub(crate) span: TextRange,
    pub(crate) kind: ParameterKind,
    pub(crate) default: Option<Expr>,
}

impl Parameter {
    pub(crate) fn is_required_by_keyword(&self) -> bool {
        self.default.is_none()
            && matches!(self.kind, ParameterKind::Ordinary | ParameterKind::KeywordOnly)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ParameterKind {
    PositionalOnly,
    Ordinary,
    ExtraPositional,
    KeywordOnly,
    ExtraKeywords,
}

pub(crate) struct ClassCode {
    pub(crate) name: Name,
    pub(crate) name_span: TextRange,
    pub(crate) decorators: Box<[Decorator]>,
    pub(crate) bases: Box<[Expr]>,
    pub(crate) metaclass: Option<Expr>,
    pub(crate) statements: Block,
}

pub(crate) enum Expr {
    /// An expression that is not modelled.
    Unknown,
    /// Something that is no fixture, and whose value is of no interest.
    Data,
    /// The same, written out: its text can tell more.
    Literal(TextRange),
    /// A written number that is no small integer.
    Number(TextRange),
    None,
    Bool(bool),
    Int(i64),
    Str(Name),
    /// An f-string's parts.
    Join(Box<[Expr]>),
    Name(Name, TextRange),
    Attribute(Box<Expr>, Name, TextRange),
    Call(Box<Call>),
    Sequence(SequenceKind, Box<[Expr]>),
    Star(Box<Expr>),
    /// A missing key stands for `**`.
    Dict(Box<[(Option<Expr>, Expr)]>),
    Index(Box<[Expr; 2]>),
    /// The value, the lower bound and the upper bound.
    Slice(Box<[Expr; 3]>),
    Binary(Operator, Box<[Expr; 2]>),
    Compare(Comparison, Box<[Expr; 2]>),
    Not(Box<Expr>),
    And(Box<[Expr]>),
    Or(Box<[Expr]>),
    /// The condition, then the two results.
    Choose(Box<[Expr; 3]>),
    Lambda(Arc<FunctionCode>),
    Comprehension(Box<Comprehension>),
    /// `yield` or `await`: the operand runs, and the result is unknown.
    Suspend(Box<Expr>),
    Walrus(Name, Box<Expr>),
}

pub(crate) struct Call {
    pub(crate) callee: Expr,
    pub(crate) arguments: Box<[Argument]>,
    pub(crate) span: TextRange,
}

pub(crate) struct Argument {
    pub(crate) kind: ArgumentKind,
    pub(crate) value: Expr,
    pub(crate) span: TextRange,
}

#[derive(Clone, Copy)]
pub(crate) enum ArgumentKind {
    Positional,
    Keyword(Name),
    Star,
    DoubleStar,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SequenceKind {
    List,
    Tuple,
    Set,
    FrozenSet,
    /// A `range`, or a view of a dict.
    View,
    /// A generator or the like, which has no `len`.
    Iterator,
}

impl SequenceKind {
    pub(crate) fn is_set(self) -> bool {
        matches!(self, Self::Set | Self::FrozenSet)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Or,
    And,
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    Is,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
}

pub(crate) struct Comprehension {
    pub(crate) kind: SequenceKind,
    pub(crate) span: TextRange,
    /// Present in a dict comprehension.
    pub(crate) key: Option<Expr>,
    pub(crate) element: Expr,
    pub(crate) clauses: Box<[Clause]>,
}

pub(crate) struct Clause {
    pub(crate) target: Expr,
    pub(crate) items: Expr,
    pub(crate) conditions: Box<[Expr]>,
}

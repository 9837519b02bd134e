//! Every place in a text that spells a name, with the scope that Python gives it.

use ruff_python_parser::parse_module;
use ruff_text_size::{TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::scopes::Walk;
use crate::Name;
use crate::facts::{ModulePath, ParameterKind};

/// An index into [`Syntax::scopes`].
pub(crate) type ScopeId = usize;
pub(crate) const MODULE: ScopeId = 0;

#[derive(Default)]
pub(crate) struct Syntax {
    /// Each before those within it.
    pub(crate) scopes: Vec<Scope>,
    pub(super) variables: FxHashMap<Name, Vec<Spelling>>,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) keywords: Vec<Keyword>,
    pub(crate) imports: Vec<Import>,
    pub(crate) words: Vec<Word>,
    /// The outlets all of whose values are among the words.
    pub(crate) spelt_out: Vec<TextRange>,
    pub(crate) echoes: Vec<Echo>,
}

pub(crate) struct Scope {
    pub(crate) kind: ScopeKind,
    pub(crate) parent: Option<ScopeId>,
    /// Empty unless it is a `def` or a class.
    pub(crate) name: Name,
    /// The name of a `def` or a class, and all of anything else. No other scope has the same.
    pub(crate) anchor: TextRange,
    /// With the decorators.
    pub(crate) whole: TextRange,
}

pub(crate) enum ScopeKind {
    Module,
    Class,
    Function(Function),
    Lambda,
    Comprehension,
}

pub(crate) struct Function {
    pub(crate) decorators: Vec<Decorator>,
    /// Where `def` or `async` stands.
    pub(crate) start: TextSize,
    pub(crate) parentheses: TextRange,
    pub(crate) parameters: Vec<Parameter>,
    /// Its block has no other statement.
    pub(crate) is_alone: bool,
}

pub(crate) struct Decorator {
    /// `c` for `@a.b.c` and `@a.b.c(..)`.
    pub(crate) name: Name,
    pub(crate) span: TextRange,
}

pub(crate) struct Parameter {
    pub(crate) name: Name,
    /// With its annotation and default.
    pub(crate) whole: TextRange,
    pub(crate) kind: ParameterKind,
    pub(crate) has_default: bool,
}

/// One appearance of a variable.
#[derive(Clone, Copy)]
pub(crate) struct Spelling {
    pub(crate) span: TextRange,
    pub(crate) role: Role,
    /// The scope that it is written in.
    pub(crate) within: ScopeId,
    /// The scope that the variable belongs to; the module's for a builtin.
    pub(crate) home: ScopeId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Read,
    Write,
    /// In `global` or `nonlocal`.
    Declaration,
    Parameter,
    /// The name of a `def` or a class.
    Definition,
    /// It follows the `as` of an import.
    Alias,
    /// An import without `as`, so it also says what is imported.
    Imported,
    /// The `a` of `import a.b`.
    Package,
}

pub(crate) struct Attribute {
    pub(crate) name: Name,
    pub(crate) span: TextRange,
    pub(crate) receiver: TextRange,
    pub(crate) within: ScopeId,
    pub(crate) is_read: bool,
}

/// A keyword argument of a call.
pub(crate) struct Keyword {
    pub(crate) name: Name,
    pub(crate) span: TextRange,
    /// For a call of `partial`, the function that it wraps.
    pub(crate) callee: TextRange,
    pub(crate) within: ScopeId,
}

pub(crate) struct Import {
    pub(crate) module: ModulePath,
    /// What `from` takes out of the module.
    pub(crate) member: Option<(Name, TextRange)>,
    /// The variable that it binds.
    pub(crate) bound: TextRange,
}

/// A name in a string.
pub(crate) struct Word {
    pub(crate) name: Name,
    /// All of the string, unless it is plain.
    pub(crate) span: TextRange,
    /// It is written in one piece and without escapes.
    pub(crate) is_plain: bool,
    pub(crate) purpose: Purpose,
    /// Where a variable that holds nothing else passes it on.
    pub(crate) outlets: Vec<TextRange>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// It names a fixture, as in `usefixtures` or `getfixturevalue`.
    Request,
    /// It is among the names or the `indirect` of `parametrize`.
    Parameter,
    /// It is the `name=` of some call.
    NameOption,
    /// It is in `__all__`.
    Export,
    /// It is a key of `kwargs`, or a key in the `**` of a call.
    Key,
    /// It is given to a function that we do not know, where `parametrize` takes names.
    LeadingArgument,
    /// It is given to such a function in another position.
    Argument,
}

/// A field such as `{a + b=}`, which puts its own code into the string.
pub(crate) struct Echo {
    pub(crate) field: TextRange,
    pub(crate) expression: TextRange,
    /// It has neither a conversion nor a format.
    pub(crate) is_bare: bool,
}

impl Syntax {
    /// For a text that is known to be within the limit on nesting.
    pub(crate) fn of(text: &str) -> Option<Self> {
        let parsed = parse_module(text).ok()?;
        Some(Walk::module(text, parsed.suite()))
    }

    pub(crate) fn spellings(&self, name: Name) -> &[Spelling] {
        self.variables.get(&name).map_or(&[], Vec::as_slice)
    }

    /// The appearances of the variable that belongs to `home`.
    pub(crate) fn variable(&self, name: Name, home: ScopeId) -> impl Iterator<Item = &Spelling> {
        self.spellings(name).iter().filter(move |it| it.home == home)
    }

    /// Every name with a place that spells it, in no order.
    pub(crate) fn names(&self) -> impl Iterator<Item = (Name, TextRange)> {
        let variables = self.variables.iter();
        (variables.flat_map(|(name, all)| all.iter().map(|it| (*name, it.span))))
            .chain(self.attributes.iter().map(|it| (it.name, it.span)))
            .chain(self.keywords.iter().map(|it| (it.name, it.span)))
            .chain(self.imports.iter().filter_map(|it| it.member))
            .chain(self.words.iter().map(|it| (it.name, it.span)))
    }

    /// The scope, then those around it.
    pub(crate) fn outwards(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |it| self.scopes[*it].parent)
    }

    pub(crate) fn function(&self, scope: ScopeId) -> Option<&Function> {
        if let ScopeKind::Function(it) = &self.scopes[scope].kind { Some(it) } else { None }
    }

    pub(crate) fn is_class(&self, scope: ScopeId) -> bool {
        matches!(self.scopes[scope].kind, ScopeKind::Class)
    }

    /// The `def`s that hold a span, be it in a decorator, innermost first.
    pub(crate) fn functions_around(&self, span: TextRange) -> impl Iterator<Item = ScopeId> {
        let holds = move |it: &ScopeId| self.scopes[*it].whole.contains_range(span);
        (0..self.scopes.len()).rev().filter(holds).filter(|it| self.function(*it).is_some())
    }

    /// The `def` or class whose name stands at `span`.
    pub(crate) fn scope_named_at(&self, span: TextRange) -> Option<ScopeId> {
        self.scopes.iter().position(|it| it.anchor == span)
    }

    /// A use of `new` that would change its meaning, or that of the variable `old` of `home`, if
    /// that variable were called `new`.
    pub(crate) fn clash(&self, old: Name, home: ScopeId, new: Name) -> Option<&Spelling> {
        let is_taken_over = |it: &&Spelling| {
            let mut passed = self.visible_from(it.within).take_while(|scope| *scope != it.home);
            it.home == home || passed.any(|scope| scope == home)
        };
        let takes_over = |it: &&Spelling| {
            it.role != Role::Read
                && self.variable(old, home).any(|used| {
                    let mut passed = self.visible_from(used.within).take_while(|it| *it != home);
                    passed.any(|scope| scope == it.within)
                })
        };
        self.spellings(new).iter().find(|it| is_taken_over(it) || takes_over(it))
    }

    /// The scopes in which Python looks for a name. A class's names are for its own body alone.
    pub(super) fn visible_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        self.outwards(scope).filter(move |it| *it == scope || !self.is_class(*it))
    }
}

impl Role {
    pub(crate) fn binds(self) -> bool {
        !matches!(self, Self::Read | Self::Declaration)
    }
}

impl Word {
    /// Whether it is written, or passed on, within `span`.
    pub(crate) fn reaches(&self, span: TextRange) -> bool {
        self.outlets.iter().chain([&self.span]).any(|it| span.contains_range(*it))
    }
}

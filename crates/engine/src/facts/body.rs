//! What a function does with fixtures when it runs.

use ruff_text_size::TextRange;
use thin_vec::ThinVec;

use super::Conduct;
use crate::Name;

#[derive(Default)]
pub(crate) struct Body {
    pub(crate) lookups: ThinVec<Lookup>,
    pub(crate) uses: ThinVec<Use>,
    pub(crate) patches: ThinVec<Patch>,
    /// The first read of `request.param` that every run reaches.
    pub(crate) unguarded_param: Option<TextRange>,
    /// A `yield`, and one that must follow it.
    pub(crate) double_yield: Option<[TextRange; 2]>,
    pub(crate) is_generator: bool,
    /// It calls something that skips or xfails the test.
    pub(crate) may_skip: bool,
    /// It names the fixture decorator.
    pub(crate) defines_fixtures: bool,
    /// It calls `register` or `import_plugin`.
    pub(crate) may_add_plugins: bool,
    /// For a pytest hook or a function that may skip, its short string literals.
    pub(crate) strings: ThinVec<Name>,
    /// For the same functions, the attributes that it reads.
    pub(crate) attributes: ThinVec<Name>,
    /// It only raises or passes, so it is there to be overridden.
    pub(crate) is_placeholder: bool,
    pub(crate) docstring: Option<TextRange>,
    /// The whole `def`.
    pub(crate) span: TextRange,
    /// `None` for a function that does not look like a fixture.
    pub(crate) conduct: Option<Box<Conduct>>,
}

/// How surely a run of the function gets to a place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) enum Reach {
    Always,
    Sometimes,
    /// A failure there would be caught.
    Guarded,
}

/// A fixture named by a string at run time.
pub(crate) struct Lookup {
    pub(crate) kind: LookupKind,
    pub(crate) name: Template,
    pub(crate) span: TextRange,
    pub(crate) reach: Reach,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LookupKind {
    /// `request.getfixturevalue(name)`
    Request,
    /// A use that cannot fail in the ways that a request does, such as `try_fixture(name)`.
    Mention,
    /// The name is given a value behind pytest's back.
    Supply,
}

/// A string with at most one gap.
#[derive(Clone, Copy)]
pub(crate) struct Template {
    pub(crate) prefix: Name,
    pub(crate) gap: Gap,
    pub(crate) suffix: Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gap {
    None,
    /// A parameter or an outer variable that the function has not assigned.
    Variable(Name),
    RequestParam,
    Unknown,
}

/// A use of an outer name that might be a fixture function.
pub(crate) struct Use {
    pub(crate) owner: Owner,
    pub(crate) name: Name,
    pub(crate) span: TextRange,
    pub(crate) is_call: bool,
    pub(crate) reach: Reach,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    /// A bare name.
    Scope,
    /// `self.name` or `cls.name`
    Instance,
    /// `super().name`
    Super,
    /// `variable.name`
    Variable(Name),
}

/// A patch that is in force when the function returns or yields.
pub(crate) struct Patch {
    /// A dotted path with its imports spelt out, or `os.environ[NAME]`.
    pub(crate) target: Name,
    /// The last argument, if that says all about what is put there.
    pub(crate) replacement: Option<TextRange>,
    pub(crate) span: TextRange,
}

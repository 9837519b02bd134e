//! What is known of a Python object.

use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use super::arguments::Args;
use super::classes::{Class, Instance};
use super::collections::Sequence;
use super::decorators::Decorator;
use super::dicts::Dict;
use super::functions::Function;
use super::imports::Lazy;
use super::modules::Module;
use super::objects::{Fixture, LazyFixture, Mark};
use super::scope::Scope;
use super::volatile::Volatile;
use crate::names::name;
use crate::project::Place;
use crate::truth::Truth;
use crate::{Name, NamePattern};

pub(crate) const ABSTRACT_PROPERTY: &str = "abc.abstractproperty";

/// More alternatives than this are no better than an unknown.
const ALTERNATIVES_LIMIT: usize = 8;

#[derive(Clone)]
pub(crate) enum Value {
    /// No value; as an alternative, it makes a name or an item optional.
    Unbound,
    /// Anything at all, a fixture included.
    Unknown,
    /// Something made by code that has nothing to do with pytest, so no fixture.
    Opaque,
    /// An opaque value that is written out at the place.
    Literal(Place),
    /// An opaque value that is true, or one that is false.
    OfTruth(bool),
    /// An opaque value that differs from one process to the next.
    Volatile(Rc<Volatile>),
    Either(Rc<[Value]>),
    /// An import that has not been followed.
    Lazy(Rc<Lazy>),
    /// A member of the standard library or of a modelled package, by its dotted name.
    Known(Name),

    None,
    Bool(bool),
    Int(i64),
    Number,
    /// A number that is written out at the place.
    Numeral(Place),
    Str(Name),
    /// A string of which only the ends are known.
    Text(Name, Name),
    Path(Rc<Path>),
    Sequence(Rc<Sequence>),
    Dict(Rc<Dict>),
    /// `globals()` and its kin.
    Namespace(Rc<Scope>),

    Module(Rc<Module>),
    Function(Rc<Function>),
    /// A `functools.partial`, or a bound method.
    Partial(Rc<(Value, Args)>),
    Class(Rc<Class>),
    Instance(Rc<Instance>),

    /// With the place that last named it.
    Fixture(Rc<Fixture>, Place),
    Mark(Rc<Mark>),
    /// `pytest.param(...)`
    Row(Rc<Args>),
    LazyFixture(Rc<LazyFixture>),
    Decorator(Rc<Decorator>),
    /// The result of calling a modelled class that a plugin looks at later.
    Record(Name, Rc<Args>),
}

impl Value {
    pub(crate) fn str(text: &str) -> Self {
        Self::Str(name(text))
    }

    /// As `pathlib` holds it: without `.` and needless separators, but with `..`.
    pub(crate) fn path(path: &Path) -> Self {
        let parts: PathBuf = path.components().filter(|it| *it != Component::CurDir).collect();
        match path.as_os_str().as_encoded_bytes() {
            // POSIX keeps a meaning for two slashes.
            [b'/', b'/', ..] => Self::Opaque,
            whole if whole.len() > super::operators::TEXT_LIMIT => Self::Opaque,
            _ if parts.as_os_str().is_empty() => Self::Path(Path::new(".").into()),
            _ => Self::Path(parts.into()),
        }
    }

    pub(crate) fn known(dotted: &str) -> Self {
        Self::Known(name(dotted))
    }

    pub(crate) fn from_truth(truth: Truth) -> Self {
        truth.map_or(Self::Opaque, Self::Bool)
    }

    pub(crate) fn from_pattern(pattern: NamePattern) -> Self {
        match pattern {
            NamePattern::Exact(text) => Self::Str(text),
            NamePattern::Affixes { prefix, suffix } => Self::Text(prefix, suffix),
        }
    }

    pub(crate) fn either(values: impl IntoIterator<Item = Self>) -> Self {
        let mut distinct: Vec<Self> = Vec::new();
        for value in values {
            for alternative in value.alternatives() {
                let alternative = match alternative {
                    Self::Literal(_) => &Self::Opaque,
                    Self::Numeral(_) => &Self::Number,
                    other => other,
                };
                if !distinct.iter().any(|seen| seen.is(alternative)) {
                    distinct.push(alternative.clone());
                }
            }
            if distinct.len() > ALTERNATIVES_LIMIT {
                return Self::Unknown;
            }
        }
        if distinct.len() > 1 {
            Self::Either(distinct.into())
        } else {
            distinct.pop().unwrap_or(Self::Unbound)
        }
    }

    pub(crate) fn alternatives(&self) -> &[Self] {
        match self {
            Self::Either(alternatives) => alternatives,
            single => std::slice::from_ref(single),
        }
    }

    pub(crate) fn may_be_unbound(&self) -> bool {
        self.alternatives().iter().any(|it| matches!(it, Self::Unbound))
    }

    /// The value, given that there is one.
    pub(crate) fn bound(self) -> Self {
        match &self {
            Self::Unbound => Self::Unknown,
            Self::Either(all) if self.may_be_unbound() => {
                Self::either(all.iter().filter(|it| !matches!(it, Self::Unbound)).cloned())
            }
            _ => self,
        }
    }

    /// Whether the two describe the same thing equally well.
    pub(crate) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Unbound, Self::Unbound)
            | (Self::Unknown, Self::Unknown)
            | (Self::Opaque, Self::Opaque)
            | (Self::Number, Self::Number)
            | (Self::None, Self::None) => true,
            (Self::Bool(a), Self::Bool(b)) | (Self::OfTruth(a), Self::OfTruth(b)) => a == b,
            (Self::Volatile(a), Self::Volatile(b)) => a.place == b.place && a.text == b.text,
            (Self::Text(a, b), Self::Text(c, d)) => (a, b) == (c, d),
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Str(a), Self::Str(b)) | (Self::Known(a), Self::Known(b)) => a == b,
            (Self::Path(a), Self::Path(b)) => a == b,
            (Self::Lazy(a), Self::Lazy(b)) => Rc::ptr_eq(a, b),
            (Self::Sequence(a), Self::Sequence(b)) => Rc::ptr_eq(a, b),
            (Self::Dict(a), Self::Dict(b)) => Rc::ptr_eq(a, b),
            (Self::Module(a), Self::Module(b)) => Rc::ptr_eq(a, b),
            (Self::Function(a), Self::Function(b)) => Rc::ptr_eq(a, b),
            (Self::Class(a), Self::Class(b)) => Rc::ptr_eq(a, b),
            (Self::Instance(a), Self::Instance(b)) => Rc::ptr_eq(a, b),
            (Self::Fixture(a, _), Self::Fixture(b, _)) => Rc::ptr_eq(a, b),
            (Self::Mark(a), Self::Mark(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// Whether what it does is up to the [`super::Library`].
    pub(super) fn is_modelled(&self) -> bool {
        matches!(
            self,
            Self::Known(_)
                | Self::Path(_)
                | Self::Record(..)
                | Self::Fixture(..)
                | Self::Mark(_)
                | Self::Decorator(_)
        )
    }

    /// Whether nothing is known, not even the type.
    pub(crate) fn is_vague(&self) -> bool {
        self.is_opaque()
            || matches!(
                self,
                Self::Unbound | Self::Unknown | Self::Either(_) | Self::Lazy(_) | Self::Known(_)
            )
    }

    pub(crate) fn is_opaque(&self) -> bool {
        matches!(self, Self::Opaque | Self::Literal(_) | Self::OfTruth(_) | Self::Volatile(_))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Bool(_) | Self::Int(_) | Self::Number | Self::Numeral(_))
    }

    /// Whether it is exactly known, and is nothing but its value.
    pub(crate) fn is_constant(&self) -> bool {
        matches!(self, Self::None | Self::Bool(_) | Self::Int(_) | Self::Str(_))
    }

    pub(crate) fn truth(&self) -> Truth {
        match self {
            Self::None => Some(false),
            Self::Bool(value) | Self::OfTruth(value) => Some(*value),
            Self::Int(value) => Some(*value != 0),
            Self::Str(text) => Some(!text.is_empty()),
            Self::Sequence(sequence) => sequence.truth(),
            Self::Dict(dict) => dict.keys().truth(),
            Self::Either(all) => {
                all[0].truth().filter(|first| all.iter().all(|it| it.truth() == Some(*first)))
            }
            Self::Path(_)
            | Self::Module(_)
            | Self::Function(_)
            | Self::Partial(_)
            | Self::Class(_)
            | Self::Fixture(..)
            | Self::Mark(_)
            | Self::Decorator(_) => Some(true),
            _ => None,
        }
    }

    pub(crate) fn as_str(&self) -> Option<Name> {
        if let Self::Str(text) = self { Some(*text) } else { None }
    }

    pub(crate) fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(value) = self { Some(*value) } else { None }
    }

    pub(crate) fn as_int(&self) -> Option<i64> {
        if let Self::Int(number) = self { Some(*number) } else { None }
    }

    pub(crate) fn as_function(&self) -> Option<&Rc<Function>> {
        if let Self::Function(function) = self { Some(function) } else { None }
    }

    pub(crate) fn as_class(&self) -> Option<&Rc<Class>> {
        if let Self::Class(class) = self { Some(class) } else { None }
    }

    pub(crate) fn as_path(&self) -> Option<&Path> {
        match self {
            Self::Str(text) => Some(Path::new(text.as_str())),
            Self::Path(path) => Some(path),
            _ => None,
        }
    }

    pub(crate) fn is_known(&self, dotted: &str) -> bool {
        matches!(self, Self::Known(it) if it == dotted)
    }

    /// Whether it keeps a class from being instantiated.
    pub(crate) fn is_abstract(&self) -> bool {
        let function = match self {
            Self::Fixture(fixture, _) => fixture.function.as_ref(),
            other => other.as_function(),
        };
        function.is_some_and(|it| it.traits.borrow().is_abstract)
            || self.is_known(ABSTRACT_PROPERTY)
    }

    /// What is known of `str(value)`.
    pub(crate) fn text(&self) -> NamePattern {
        match self {
            Self::Str(text) => NamePattern::Exact(*text),
            Self::Text(prefix, suffix) => NamePattern::Affixes { prefix: *prefix, suffix: *suffix },
            Self::Int(number) => NamePattern::Exact(name(&number.to_string())),
            Self::Path(path) => NamePattern::Exact(name(&path.to_string_lossy())),
            Self::Volatile(it) => it.text,
            _ => NamePattern::any(),
        }
    }

    /// `len(value)`
    pub(crate) fn length(&self) -> Option<u64> {
        match self {
            Self::Str(text) => Some(text.chars().count() as u64),
            Self::Sequence(sequence) => sequence.length(),
            Self::Dict(dict) => dict.keys().length(),
            _ => None,
        }
    }
}

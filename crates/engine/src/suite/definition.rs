//! Fixture definitions, and the names that they are exposed under.

use std::fmt;
use std::sync::Arc;

use thin_vec::ThinVec;

use super::{
    Condition, Defaulted, DefinitionId, Doubt, EarlyEnd, Group, NodeId, Parametrization, Request,
    Suite, Unfilled,
};
use crate::facts::{self, Body, Conduct, FunctionCode, Reach};
use crate::interpreter::Runner;
use crate::project::Place;
use crate::{Name, NamePattern};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    Function,
    Class,
    Module,
    Package,
    Session,
}

impl Scope {
    pub const ALL: [Self; 5] =
        [Self::Function, Self::Class, Self::Module, Self::Package, Self::Session];

    pub fn name(self) -> &'static str {
        ["function", "class", "module", "package", "session"][self as usize]
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|scope| scope.name() == text)
    }
}

/// The scopes that a fixture may have; more than one if its scope is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scopes {
    pub narrowest: Scope,
    pub widest: Scope,
}

impl Scopes {
    pub(crate) const FUNCTION: Self = Self::only(Scope::Function);
    pub(crate) const ANY: Self = Self { narrowest: Scope::Function, widest: Scope::Session };

    pub(crate) const fn only(scope: Scope) -> Self {
        Self { narrowest: scope, widest: scope }
    }

    pub fn known(self) -> Option<Scope> {
        (self.narrowest == self.widest).then_some(self.widest)
    }

    pub fn name(self) -> &'static str {
        self.known().map_or("dynamic", Scope::name)
    }
}

impl fmt::Display for Scopes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

pub struct Definition {
    /// The name in the `def`.
    pub place: Place,
    pub decorator: Place,
    pub scope: Scopes,
    pub group: Option<Group>,
    pub is_autouse: bool,
    pub is_async: bool,
    /// It is in the project, not in an installed package.
    pub is_owned: bool,
    pub requests: Vec<Request>,
    pub params: Option<Parametrization>,
    pub(crate) run_time_requests: Vec<RunTimeRequest>,
    pub(crate) unfilled: Vec<Unfilled>,
    /// Names that a plugin adds to those of each test that has this fixture.
    pub(crate) companions: Vec<Name>,
    pub(crate) defaulted: ThinVec<Defaulted>,
    pub(crate) early_ends: Vec<EarlyEnd>,
    /// `None` if a plugin generates the function, or it is unknown.
    pub(crate) code: Option<Arc<FunctionCode>>,
    pub(crate) is_wrapped: bool,
    pub(crate) is_instance_method: bool,
    /// As with `autouse=HAS_FEATURE`, where that is false here.
    pub(crate) may_be_autouse_elsewhere: bool,
    pub(crate) runner: Runner,
    /// The scope of pytest-asyncio's event loop, if the fixture names one.
    pub(crate) loop_scope: Option<Scopes>,
    /// Its requests may not be what they seem.
    pub(crate) doubt: Option<Doubt>,
}

impl Definition {
    pub(crate) fn body(&self) -> Option<&Body> {
        self.code.as_ref().map(|code| &code.body)
    }

    /// Whether its value is just `request.param`.
    pub(crate) fn returns_param(&self) -> bool {
        !self.is_wrapped && self.code.as_ref().is_some_and(|it| it.returns_param())
    }

    /// Whether an async plugin's own decorator made it.
    pub(crate) fn has_own_runner(&self) -> bool {
        self.runner != Runner::None
    }

    pub(crate) fn is_wide_method(&self) -> bool {
        self.is_instance_method && self.is_owned && self.scope.narrowest > Scope::Function
    }

    pub(crate) fn conduct(&self) -> Option<&Conduct> {
        self.body()?.conduct.as_deref()
    }

    /// Whether it asks for `name`, as an argument or at run time.
    pub(crate) fn asks_for(&self, name: Name) -> bool {
        let is_it =
            |it: &RunTimeRequest| matches!(it.wanted, Wanted::Names(names) if names.matches(name));
        self.requests.iter().any(|it| it.name == name) || self.run_time_requests.iter().any(is_it)
    }
}

/// A `getfixturevalue` call, or its like.
#[derive(Clone, Copy)]
pub(crate) struct RunTimeRequest {
    pub(crate) wanted: Wanted,
    pub(crate) place: Place,
    pub(crate) reach: Reach,
}

#[derive(Clone, Copy)]
pub(crate) enum Wanted {
    Names(NamePattern),
    /// Each value of a parameter, between two ends. `None` is the fixture's own parameter.
    Values {
        parameter: Option<Name>,
        prefix: Name,
        suffix: Name,
    },
}

impl Wanted {
    /// The names meant, given a parameter's values if they are known.
    pub(crate) fn names(
        self,
        values: impl FnOnce(Option<Name>) -> Option<Vec<Name>>,
    ) -> Vec<NamePattern> {
        use NamePattern::Exact;
        match self {
            Self::Names(names) => vec![names],
            Self::Values { parameter, prefix, suffix } => match values(parameter) {
                Some(all) => all
                    .into_iter()
                    .map(|it| Exact(prefix).then(Exact(it)).then(Exact(suffix)))
                    .collect(),
                None => vec![NamePattern::Affixes { prefix, suffix }],
            },
        }
    }
}

/// A fixture function that a body calls or reads without requesting it.
#[derive(Clone, Copy)]
pub(crate) struct Misuse {
    pub(crate) name: Name,
    pub(crate) place: Place,
    pub(crate) definition: Place,
    pub(crate) is_call: bool,
    pub(crate) reach: Reach,
}

pub struct Exposure {
    pub name: Name,
    pub definition: DefinitionId,
    pub node: NodeId,
    /// It exists whatever the conditions around it.
    pub is_certain: bool,
    /// What it exists under, unless an alternative before it does.
    pub(crate) condition: Option<Condition>,
    /// The exposure before it is the same variable, in another branch.
    pub(crate) is_alternative: bool,
    /// The project offers it to other projects, whose tests we cannot see.
    pub(crate) is_published: bool,
    pub(crate) misuses: Vec<Misuse>,
}

impl Suite<'_> {
    pub fn docstring(&self, definition: &Definition) -> Option<String> {
        let span = definition.body()?.docstring?;
        facts::docstring(&self.source(definition.place).text()[span])
    }
}

//! Versions, and every way in which the supported pytests differ.

use std::fmt;

use super::Environment;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32, pub u32);

impl Version {
    pub const OLDEST_PYTEST: Self = Self(8, 0);
    pub const NEWEST_PYTEST: Self = Self(9, 2);
    /// The last of each major version of pytest that has ended.
    const LAST_PYTESTS: [Self; 6] =
        [Self(3, 10), Self(4, 6), Self(5, 4), Self(6, 2), Self(7, 4), Self::LAST_PYTEST_8];
    pub(super) const LAST_PYTEST_8: Self = Self(8, 4);

    /// Reads `9`, `9.1` or `9.1.1`, and refuses a pytest that cannot be modelled.
    pub fn of_target(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<u32>, _> = text.trim().split('.').map(str::parse).collect();
        let version = match numbers.as_deref() {
            Ok(&[major]) => Self(major, 0),
            Ok(&[major, minor] | &[major, minor, _]) => Self(major, minor),
            _ => {
                return Err(format!(
                    "`{text}` is no version; write one such as {}",
                    Self::NEWEST_PYTEST
                ));
            }
        };
        if version.is_supported_pytest() && version.released_pytest() == version {
            return Ok(version);
        }
        let (oldest, last_8, newest) =
            (Self::OLDEST_PYTEST, Self::LAST_PYTEST_8, Self::NEWEST_PYTEST);
        Err(format!(
            "cannot check as pytest {version}; choose from {oldest} to {last_8}, or 9.0 to {newest}"
        ))
    }

    pub fn is_supported_pytest(self) -> bool {
        (Self::OLDEST_PYTEST..=Self::NEWEST_PYTEST).contains(&self)
    }

    /// The newest pytest that this limit allows, unless it names a later one outright.
    fn released_pytest(self) -> Self {
        match Self::LAST_PYTESTS.into_iter().find(|it| it.0 == self.0) {
            Some(last) => last.min(self),
            None if self.1 == u32::MAX => Self::NEWEST_PYTEST.min(self),
            None => self,
        }
    }

    /// Reads the first two numbers of `3.13t` or `9.2.0.dev1`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split(|it: char| !it.is_ascii_digit()).map(str::parse);
        Some(Self(numbers.next()?.ok()?, numbers.next()?.ok()?))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}.{}", self.0, self.1)
    }
}

/// The pytest that a check follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pytest {
    pub version: Version,
    pub basis: Basis,
}

/// Why it is that version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Target,
    Installed,
    /// It is the newest that the project's requirements allow.
    Declared,
    Assumed,
}

impl Pytest {
    pub(super) fn target(version: Version) -> Self {
        Self { version, basis: Basis::Target }
    }

    pub(super) fn found_in(environment: &Environment) -> Self {
        match (environment.pytest, environment.version_of("pytest")) {
            (Some(version), _) => Self { version, basis: Basis::Installed },
            (None, Some(limit)) => {
                Self { version: limit.released_pytest(), basis: Basis::Declared }
            }
            (None, None) => Self { version: Version::NEWEST_PYTEST, basis: Basis::Assumed },
        }
    }
}

/// A behaviour of pytest that some supported versions lack.
#[derive(Clone, Copy)]
pub(crate) enum Behaviour {
    /// A `pyproject.toml` without a pytest table still marks the rootdir.
    BarePyprojectIsRoot,
    /// A requested fixture's scope is its definition's, even if `parametrize` narrows it.
    ChecksScopeOfDefinition,
    SkipsAbstractClasses,
    /// A directory is an environment by its `pyvenv.cfg`, not by an activate script.
    KnowsEnvironmentByConfig,
    /// A name in `pytest_plugins` or `PYTEST_PLUGINS` may be an entry point's, as for `-p`.
    PluginsNameEntryPoints,
    /// A class-level `@classmethod` above `@pytest.fixture` hides the fixture.
    ClassmethodHidesFixture,
    CollectImportedTestsOption,
    /// A fixture is an object, so a wrapper function around it is no fixture.
    WrappersHideFixtures,
    /// `pytest.toml`, and the native `[tool.pytest]` table.
    NativeToml,
    /// The closure is built depth first, and through the fixtures that an override requests.
    DepthFirstClosure,
    /// A test's own requests no longer come before all that its fixtures request.
    RequestsInterleave,
    /// A parametrized test keeps the names that only an overridden fixture requests.
    PruningFollowsOverrides,
    /// Marks on fixtures and unhandled async fixtures fail, where they used to warn.
    DeprecationsFail,
    /// `"name,"` asks for rows of one value, not for bare values.
    TrailingCommaMakesRows,
    /// `strict_parametrization_ids`, which `strict` turns on too.
    StrictIds,
    /// `parametrize` warns about rows that are no collection.
    DeprecatesIterators,
    /// `parametrize` takes `indirect`, `ids` and `scope` by keyword only.
    ParametrizeWantsKeywords,
    /// nose's `setup` and `teardown` are no longer called.
    IgnoresNoseNames,
    /// With `--import-mode=importlib`, a module in a package may be taken from `sys.modules`.
    ImportlibReusesNames,
    /// A class-scoped fixture that is an instance method is deprecated.
    DeprecatesClassScopedMethods,
    /// So is any wider one.
    DeprecatesWideMethods,
    /// An async test that no plugin runs fails, where it used to be skipped.
    AsyncTestsFail,
}

impl Behaviour {
    pub(crate) fn since(self) -> Version {
        match self {
            Self::BarePyprojectIsRoot | Self::IgnoresNoseNames | Self::ImportlibReusesNames => {
                Version(8, 1)
            }
            Self::SkipsAbstractClasses | Self::KnowsEnvironmentByConfig => Version(8, 3),
            Self::ChecksScopeOfDefinition
            | Self::CollectImportedTestsOption
            | Self::WrappersHideFixtures
            | Self::AsyncTestsFail => Version(8, 4),
            Self::StrictIds
            | Self::NativeToml
            | Self::DepthFirstClosure
            | Self::DeprecationsFail => Version(9, 0),
            Self::RequestsInterleave
            | Self::PruningFollowsOverrides
            | Self::DeprecatesIterators
            | Self::TrailingCommaMakesRows
            | Self::DeprecatesClassScopedMethods => Version(9, 1),
            Self::ClassmethodHidesFixture
            | Self::ParametrizeWantsKeywords
            | Self::PluginsNameEntryPoints
            | Self::DeprecatesWideMethods => Version(9, 2),
        }
    }
}

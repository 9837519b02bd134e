//! Versions, and every way in which the supported pytests differ.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32, pub u32);

impl Version {
    pub(crate) const NEWEST_PYTEST: Self = Self(9, 2);

    /// Reads the first two numbers of `3.13t` or `9.2.0.dev1`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split(|it: char| !it.is_ascii_digit()).map(str::parse);
        Some(Self(numbers.next()?.ok()?, numbers.next()?.ok()?))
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
}

impl Behaviour {
    pub(crate) fn since(self) -> Version {
        match self {
            Self::BarePyprojectIsRoot => Version(8, 1),
            Self::SkipsAbstractClasses => Version(8, 3),
            Self::ChecksScopeOfDefinition
            | Self::CollectImportedTestsOption
            | Self::WrappersHideFixtures => Version(8, 4),
            Self::NativeToml | Self::DepthFirstClosure | Self::DeprecationsFail => Version(9, 0),
            Self::RequestsInterleave
            | Self::PruningFollowsOverrides
            | Self::TrailingCommaMakesRows => Version(9, 1),
            Self::ClassmethodHidesFixture => Version(9, 2),
        }
    }
}

use std::cell::LazyCell;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Findings, Level, Rule, Severity};
use crate::project::{Behaviour, Place, Version};
use crate::suite::{
    Closure, Definition, Driver, ExposureId, Link, Reason, Remedy, Scope, Suite, Warning,
};

pub(super) static RULE: Rule = Rule {
    name: "wide-fixture-method",
    level: Level::Warning,
    documentation: DOCUMENTATION,
    check,
};

const DOCUMENTATION: &str = r#"An instance method as a fixture of class scope or wider.

Each test gets an instance of its own, so none sees what the fixture sets on `self`. pytest 9.1
deprecates such a fixture at class scope, and 9.2 at every wider one.

```python
class TestAtlas:
    @pytest.fixture(scope="class")
    def atlas(self): ...  # wide-fixture-method

    def test_pages(self, atlas): ...
```

Put `@staticmethod` below the fixture decorator, or `@classmethod` if it needs the class. Where
pytest does not deprecate it, it is reported only if the class reads an attribute that is lost. It
is an error where `filterwarnings` makes the deprecation one."#;

/// One `def`, which each class that inherits it exposes again.
struct Method<'a> {
    exposure: ExposureId,
    users: Vec<(&'a Closure, &'a Link)>,
    /// A plugin or base class that cannot be read may request it.
    may_have_other_users: bool,
    may_be_in_test_case: bool,
}

fn check(suite: &Suite, findings: &mut Findings) {
    let mut methods = IndexMap::<Place, Method, FxBuildHasher>::default();
    let test_cases = LazyCell::new(|| {
        suite.tests.iter().filter(|it| it.is_test_case).map(|it| it.node).collect::<FxHashSet<_>>()
    });
    for (id, exposure) in suite.exposures().filter(|(id, _)| suite.definition(*id).is_wide_method())
    {
        let method = methods.entry(suite.definition(id).place).or_insert(Method {
            exposure: id,
            users: Vec::new(),
            may_have_other_users: false,
            may_be_in_test_case: false,
        });
        method.may_have_other_users |= suite.opening_around(exposure.node).is_some();
        method.may_be_in_test_case |= test_cases.contains(&exposure.node)
            || suite[exposure.node].openings.iter().any(|it| it.reason == Reason::UnknownBase);
    }
    for closure in suite.closures().filter(|it| it.has_wide_method) {
        for link in &closure.links {
            if let Some(method) = methods.get_mut(&suite.definition(link.exposure).place) {
                method.users.push((closure, link));
            }
        }
    }
    methods.values().for_each(|method| check_method(suite, method, findings));
}

fn check_method(suite: &Suite, method: &Method, findings: &mut Findings) {
    let Method { exposure, users, .. } = method;
    let (name, definition) = (suite[*exposure].name, suite.definition(*exposure));
    let tests = || users.iter().flat_map(|(closure, _)| closure.tests.iter().copied());
    let deprecated: Vec<_> =
        users.iter().filter(|(_, it)| is_deprecated(suite, definition, it.driver)).collect();
    let lost = tests().next().and_then(|it| suite.store_read_by(definition, &suite[it]));
    let may_warn = method.may_have_other_users && is_deprecated(suite, definition, None);
    if deprecated.is_empty() && lost.is_none() && !may_warn {
        return;
    }
    let scope = definition.scope.narrowest;
    let message = format!("the {}-scoped fixture `{name}` is an instance method", scope.name());
    let text = match suite.project.pytest_has(Behaviour::DeprecatesWideMethods) {
        true => {
            format!("{}-scoped fixtures defined as instance methods are deprecated.", scope.name())
        }
        false => "Class-scoped fixture defined as instance method is deprecated.".into(),
    };
    let warning = Warning {
        message: &text,
        classes: Warning::REMOVED_IN_10,
        module: "_pytest.fixtures",
        is_error_by_default: false,
    };
    // The warning comes once, with the first test that sets the fixture up.
    let fails =
        deprecated.iter().all(|(closure, link)| {
            link.is_certain
                && closure.tests.iter().all(|it| suite.fails_on(&warning, Some(&suite[*it])))
        }) && deprecated.iter().flat_map(|(it, _)| &it.tests).any(|it| suite[*it].surely_runs());
    findings.add(definition.place, &message, tests(), |finding| {
        if fails {
            (finding.severity, finding.consequence) = (Severity::Error, "fail at setup");
        }
        if let Some((attribute, place)) = lost {
            finding.note(place, format!("no test sees this `{attribute}`"));
        }
        let needs_instance = definition.conduct().is_none_or(|it| it.uses_instance);
        finding.help = Some(match needs_instance {
            true => "put `@classmethod` below the fixture decorator, and use `cls`".into(),
            false => "put `@staticmethod` below the fixture decorator, and drop `self`".into(),
        });
        // pytest 8.0 and 8.1 pass a `TestCase`'s instance even to a static fixture.
        if !needs_instance && !method.may_be_in_test_case && can_be_static(suite, definition) {
            finding.remedy = Some(Remedy::MakeStatic(definition.place));
        }
    });
}

fn is_deprecated(suite: &Suite, definition: &Definition, driver: Option<Driver>) -> bool {
    let since = match definition.scope.known() {
        Some(Scope::Class) => Behaviour::DeprecatesClassScopedMethods,
        _ => Behaviour::DeprecatesWideMethods,
    };
    // Other plugins put a plain function in the place of an async fixture before pytest looks.
    suite.project.pytest_has(since)
        && (!definition.is_async || matches!(driver, Some(Driver::Asyncio(_))))
}

/// Before Python 3.10 a `staticmethod` cannot be called, and other decorators may count on `self`.
fn can_be_static(suite: &Suite, definition: &Definition) -> bool {
    suite.project.environment.python.is_none_or(|it| it >= Version(3, 10))
        && definition.code.as_ref().is_some_and(|it| it.decorators.len() == 1)
        && !definition.is_wrapped
}

//! What known pytest plugins do beyond defining fixtures, one file each. The fixtures of every
//! plugin, known or not, are read from its source.

mod anyio;
mod asyncio;
mod bdd;
pub(crate) mod builtin;
mod cases;
mod django;
mod factoryboy;
pub(crate) mod fixturecheck;
mod hypothesis;
mod lazy_fixtures;
mod signatures;
mod trio;

use std::path::PathBuf;
use std::rc::Rc;

use crate::project::{Place, Project, Source};
use crate::suite::{Definition, Request, Scope, Scopes, Test};
use crate::symbols::{Applied, Args, Class, Function, Interpreter, Value};
use crate::{Name, NamePattern};

/// Models a call of one of a package's public functions.
type Model = fn(&mut Interpreter, &str, &Args) -> Option<Value>;

fn model(package: &str) -> Option<Model> {
    Some(match package {
        "decorator" | "wrapt" | "freezegun" | "time_machine" | "responses" | "respx" | "vcr"
        | "flaky" => signatures::call,
        "factory" => factoryboy::declare,
        "hypothesis" => hypothesis::call,
        "pytest_asyncio" => asyncio::call,
        "pytest_bdd" => bdd::call,
        "pytest_cases" => cases::call,
        "pytest_factoryboy" => factoryboy::call,
        "pytest_fixturecheck" | "pytest_params" => fixturecheck::call,
        "pytest_lazy_fixtures" | "pytest_lazyfixture" => lazy_fixtures::call,
        "pytest_trio" => trio::call,
        _ => return None,
    })
}

/// Whether the module's names are modelled here, so that its source is not needed.
pub(crate) fn is_modelled_module(dotted: &str) -> bool {
    let (package, submodule) = dotted.split_once('.').unwrap_or((dotted, ""));
    let is_whole = matches!(package, "hypothesis" | "factory" | "pytest_fixturecheck");
    model(package).is_some() && (submodule.is_empty() || is_whole)
}

/// The public name of a modelled function, given where it is defined.
pub(crate) fn public_name(module: &str, member: &str) -> Option<&'static str> {
    Some(match (module, member) {
        ("pytest_asyncio.plugin", "fixture") => "pytest_asyncio.fixture",
        ("pytest_trio.plugin", "trio_fixture") => "pytest_trio.trio_fixture",
        ("pytest_factoryboy.fixture", "register") => "pytest_factoryboy.register",
        ("pytest_factoryboy.fixture", "LazyFixture") => "pytest_factoryboy.LazyFixture",
        ("pytest_lazy_fixtures.lazy_fixture", "lf") => "pytest_lazy_fixtures.lf",
        ("pytest_lazy_fixtures.lazy_fixture_callable", "lfc") => "pytest_lazy_fixtures.lfc",
        ("pytest_bdd.steps", "given" | "when" | "then" | "step") => "pytest_bdd.step",
        _ => return None,
    })
}

pub(crate) fn call(
    python: &mut Interpreter,
    package: &str,
    function: &str,
    args: &Args,
) -> Option<Value> {
    model(package)?(python, function, args)
}

/// Whether the name, applied bare as a decorator, changes nothing that pytest looks at.
pub(crate) fn is_transparent(dotted: &str) -> bool {
    dotted.strip_prefix("pytest_fixturecheck.").is_some_and(fixturecheck::is_contract)
}

/// Whether the plugin's hooks are described here, so that they need not be followed.
pub(crate) fn has_modelled_hooks(module: &str) -> bool {
    let package = module.split('.').next().unwrap_or_default();
    matches!(package, "anyio" | "pytest_django" | "_hypothesis_pytestplugin")
        || (package.starts_with("pytest_") && model(package).is_some())
}

/// The known plugins that a run loads, and their modes.
#[derive(Default)]
pub(crate) struct Active {
    /// Each of these three is `Some` if loaded, and `Some(true)` in its automatic mode.
    asyncio: Option<bool>,
    anyio: Option<bool>,
    trio: Option<bool>,
    /// The option `asyncio_default_fixture_loop_scope`.
    loop_scope: Option<Scopes>,
    django: bool,
    /// Some other hook may run async fixtures.
    has_other_runner: bool,
    pub(crate) run_time_names: Vec<NamePattern>,
}

impl Active {
    /// Takes note of a plugin module. Returns the directories that it adds to `sys.path`.
    pub(crate) fn note(&mut self, module: &str, project: &Project) -> Vec<PathBuf> {
        match module {
            "pytest_asyncio" | "pytest_asyncio.plugin" => {
                self.asyncio = Some(is_auto(project, "asyncio"));
                self.loop_scope = project
                    .config
                    .text("asyncio_default_fixture_loop_scope")
                    .and_then(Scope::parse)
                    .map(Scopes::only);
            }
            "anyio.pytest_plugin" => self.anyio = Some(is_auto(project, "anyio")),
            "pytest_trio.plugin" => {
                self.trio = Some(project.config.flag("trio_mode") == Some(true))
            }
            "pytest_django.plugin" => {
                self.django = true;
                return django::project_directories(project);
            }
            _ => {}
        }
        Vec::new()
    }

    /// A `pytest_fixture_setup` hook that we do not model is defined in `source`.
    pub(crate) fn note_setup_hook(&mut self, source: &Source) {
        self.has_other_runner |=
            ["async", "coroutine", "await", "trio"].iter().any(|word| source.mentions(word));
    }

    /// A hook can switch a plugin's mode through `config.option`.
    pub(crate) fn note_assigned_options(&mut self, python: &Interpreter) {
        self.has_other_runner |=
            ["asyncio_mode", "anyio_mode"].iter().any(|it| python.assigned_option(it).is_some());
    }

    /// The scope of the event loop that pytest-asyncio runs a fixture in, unless it is the fixture's own.
    pub(crate) fn event_loop_scope(&self, fixture: &Definition) -> Option<Scopes> {
        fixture.loop_scope.or(self.loop_scope).filter(|_| {
            fixture.is_async && self.asyncio.is_some_and(|is_auto| asyncio::runs(fixture, is_auto))
        })
    }

    /// Whether a closure can depend on a mark of this name.
    pub(crate) fn looks_at(&self, mark: Name) -> bool {
        self.trio.is_some() && mark == trio::MARK
    }

    /// The marks that plugins add to a function as they collect it.
    pub(crate) fn implied_marks(
        &self,
        function: &Function,
        outer: &[Applied],
        place: Place,
    ) -> Option<Applied> {
        anyio::backend_request(self.anyio?, function, outer, place)
    }

    pub(crate) fn run_time_requests(
        &self,
        test: &Test,
        class: Option<&Rc<Class>>,
        python: &mut Interpreter,
    ) -> Option<Request> {
        self.django.then(|| django::database_request(test, class, python)).flatten()
    }

    pub(crate) fn runs_async(
        &self,
        fixture: &Definition,
        is_in_closure: impl Fn(Name) -> bool,
        marks: &[Name],
    ) -> bool {
        self.has_other_runner
            || self.asyncio.is_some_and(|is_auto| asyncio::runs(fixture, is_auto))
            || (self.anyio.is_some() && is_in_closure(anyio::BACKEND.into()))
            || self.trio.is_some_and(|is_auto| trio::runs(fixture, is_auto, marks))
    }
}

fn is_auto(project: &Project, plugin: &str) -> bool {
    let option = project.addopts.last(&format!("--{plugin}-mode"));
    option.or_else(|| project.config.text(&format!("{plugin}_mode"))) == Some("auto")
}

//! What the file of one plugin can say.

use std::path::PathBuf;
use std::rc::Rc;

use crate::Name;
use crate::interpreter::{Applied, Args, Class, Function, Interpreter, Parameter, Value};
use crate::project::{Place, Project, Version};
use crate::suite::{AsyncRun, AsyncTest, Driver, Request, Test};

/// What a package does as it is imported, and how to make its [`Plugin`].
pub(super) struct Model {
    /// The top-level modules whose names are modelled, and whose source is not read.
    pub(super) packages: &'static [&'static str],
    pub(super) covers_submodules: bool,
    /// A call of a name below one of `packages`; `None` if that one is not modelled.
    pub(super) call: fn(&mut Interpreter, &str, &Args) -> Option<Value>,
    /// Whether such a name, as a bare decorator, changes nothing that pytest looks at.
    pub(super) is_transparent: fn(&str) -> bool,
    /// A module that is read, members of it, and the modelled name that they stand for.
    pub(super) aliases: &'static [(&'static str, &'static [&'static str], &'static str)],
    /// The top-level modules whose hooks are not followed, since the model stands for them.
    pub(super) hook_packages: &'static [&'static str],
    /// The name that it is installed by, which gives [`Loading::version`].
    pub(super) distribution: &'static str,
    /// Asked for each plugin module that pytest loads.
    pub(super) load: fn(&Loading) -> Option<Box<dyn Plugin>>,
}

impl Model {
    pub(super) const NONE: Self = Self {
        packages: &[],
        covers_submodules: false,
        call: |_, _, _| None,
        is_transparent: |_| false,
        aliases: &[],
        hook_packages: &[],
        distribution: "",
        load: |_| None,
    };
}

pub(super) struct Loading<'a> {
    pub(super) module: &'a str,
    pub(super) project: &'a Project,
    /// That of the model's distribution, if it is known.
    pub(super) version: Option<Version>,
}

impl Loading<'_> {
    /// An unknown version counts as the newest.
    pub(super) fn is_at_least(&self, version: Version) -> bool {
        self.version.is_none_or(|it| it >= version)
    }

    /// Whether `--PLUGIN-mode`, or else the ini option of that name, is `auto`.
    pub(super) fn is_auto(&self, plugin: &str) -> bool {
        let option = self.project.addopts.last(&format!("--{plugin}-mode"));
        option.or_else(|| self.project.config.text(&format!("{plugin}_mode"))) == Some("auto")
    }
}

/// A function whose local names a plugin collects as those of a module.
pub(crate) struct Block {
    pub(crate) members: Vec<(Name, Value)>,
    /// The fixtures that each test in it gets.
    pub(crate) arguments: Vec<Parameter>,
}

/// What a loaded plugin does during a run.
pub(super) trait Plugin {
    /// The directories that it adds to `sys.path`.
    fn import_roots(&self, _: &Project) -> Vec<PathBuf> {
        Vec::new()
    }

    /// A mark that it adds to a function as it collects it, given the marks around that.
    fn implied_mark(&self, _: &Function, _outer: &[Applied], _: Place) -> Option<Applied> {
        None
    }

    /// What it asks for while a test runs, given the test's class.
    fn run_time_requests(
        &self,
        _: &Test,
        _: Option<&Rc<Class>>,
        _: &mut Interpreter,
    ) -> Vec<Request> {
        Vec::new()
    }

    fn block(&self, _: &Rc<Function>, _: &mut Interpreter) -> Option<Block> {
        None
    }

    /// Whether it fails a test under `@given` that takes a function-scoped fixture.
    fn checks_health(&self) -> bool {
        false
    }

    fn fixture_driver(&self, _: &AsyncRun) -> Option<Driver> {
        None
    }

    fn test_driver(&self, _: &AsyncTest) -> Option<Driver> {
        None
    }

    /// Whether it runs a test that gets this mark from a parameter row, or after it is collected.
    fn heeds_late_mark(&self, _mark: Name) -> bool {
        false
    }
}

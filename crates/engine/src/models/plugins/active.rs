//! The known plugins that a run loads, asked as one.

use std::path::PathBuf;
use std::rc::Rc;

use super::{Block, Loading, MODELS, Plugin};
use crate::Name;
use crate::interpreter::{Applied, Class, Function, Interpreter};
use crate::models::pytest::stand_ins::is_option_assigned;
use crate::project::{Place, Project, Source};
use crate::suite::{AsyncRun, AsyncTest, Driver, Request, Runners, Test};

#[derive(Default)]
pub(crate) struct Active {
    /// Each with its position in the table of models.
    loaded: Vec<(usize, Box<dyn Plugin>)>,
    /// Some other hook may run async fixtures.
    has_other_runner: bool,
}

impl Active {
    /// Takes note of a plugin module. Returns the directories that it adds to `sys.path`.
    pub(crate) fn note(&mut self, module: &str, project: &Project) -> Vec<PathBuf> {
        let mut roots = Vec::new();
        for (index, model) in MODELS.iter().enumerate() {
            let version = project.environment.version_of(model.distribution);
            if self.loaded.iter().all(|(it, _)| *it != index)
                && let Some(plugin) = (model.load)(&Loading { module, project, version })
            {
                roots.extend(plugin.import_roots(project));
                self.loaded.push((index, plugin));
            }
        }
        roots
    }

    /// A `pytest_fixture_setup` hook that we do not model is defined in `source`.
    pub(crate) fn note_setup_hook(&mut self, source: &Source) {
        self.has_other_runner |=
            ["async", "coroutine", "await", "trio"].iter().any(|word| source.mentions(word));
    }

    /// A hook can switch a plugin's mode through `config.option`.
    pub(crate) fn note_assigned_options(&mut self, python: &mut Interpreter) {
        self.has_other_runner |=
            ["asyncio_mode", "anyio_mode"].iter().any(|it| is_option_assigned(python, it));
    }

    pub(crate) fn checks_health(&self) -> bool {
        self.plugins().any(|it| it.checks_health())
    }

    pub(crate) fn has_other_runner(&self) -> bool {
        self.has_other_runner
    }

    pub(crate) fn test_driver(&self, test: &AsyncTest) -> Option<Driver> {
        let mut claims = self.plugins().filter_map(|it| it.test_driver(test));
        let first = claims.next()?;
        // Which of several wins is up to the order of their hooks.
        Some(if claims.next().is_some() { Driver::Perhaps } else { first })
    }

    pub(crate) fn heeds_late_mark(&self, mark: Name) -> bool {
        self.plugins().any(|it| it.heeds_late_mark(mark))
    }

    pub(crate) fn implied_marks(
        &self,
        function: &Function,
        outer: &[Applied],
        place: Place,
    ) -> Vec<Applied> {
        self.plugins().filter_map(|it| it.implied_mark(function, outer, place)).collect()
    }

    pub(crate) fn run_time_requests(
        &self,
        test: &Test,
        class: Option<&Rc<Class>>,
        python: &mut Interpreter,
    ) -> Vec<Request> {
        self.plugins().flat_map(|it| it.run_time_requests(test, class, python)).collect()
    }

    pub(crate) fn block(&self, function: &Rc<Function>, python: &mut Interpreter) -> Option<Block> {
        self.plugins().find_map(|it| it.block(function, python))
    }

    fn plugins(&self) -> impl Iterator<Item = &dyn Plugin> {
        self.loaded.iter().map(|(_, it)| &**it)
    }
}

impl Runners for Active {
    fn fixture_driver(&self, run: &AsyncRun) -> Option<Driver> {
        let mut claims = self.plugins().filter_map(|it| it.fixture_driver(run));
        match (claims.next(), claims.next()) {
            (only @ Some(Driver::Asyncio(_)), None) => only,
            (only, None) if !self.has_other_runner => only,
            _ => Some(Driver::Unknown),
        }
    }
}

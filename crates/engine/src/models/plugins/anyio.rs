//! anyio runs any test that has `anyio_backend` in its closure, and the async fixtures of it.

use super::{Loading, Model, Plugin};
use crate::Name;
use crate::interpreter::{Applied, Args, Function, Mark, Value};
use crate::project::{Place, Version};
use crate::suite::{ANYIO_BACKEND, AsyncRun, AsyncTest, Driver};

pub(super) static MODEL: Model =
    Model { hook_packages: &["anyio"], distribution: "anyio", load, ..Model::NONE };

const AUTO_MODE: Version = Version(4, 11);
/// At the end of collection, the plugin gives a backend to each marked test that has none.
const LATE_MARKS: Version = Version(4, 13);

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "anyio.pytest_plugin").then_some(())?;
    Some(Box::new(Anyio {
        is_auto: loading.is_auto("anyio") && loading.is_at_least(AUTO_MODE),
        heeds_late_marks: loading.is_at_least(LATE_MARKS),
    }))
}

struct Anyio {
    is_auto: bool,
    heeds_late_marks: bool,
}

impl Plugin for Anyio {
    /// The `usefixtures` mark that the plugin puts on the async tests that it runs.
    fn implied_mark(
        &self,
        function: &Function,
        outer: &[Applied],
        place: Place,
    ) -> Option<Applied> {
        let traits = function.traits.borrow();
        let marked = || traits.marks.iter().chain(outer).filter(|it| it.mark.name == "anyio");
        if !function.code.is_async || !(self.is_auto || marked().next().is_some()) {
            return None;
        }
        let Value::Mark(mark) =
            Mark::value("usefixtures", Args::of([Value::str(ANYIO_BACKEND)], place))
        else {
            return None;
        };
        Some(Applied { mark, place, is_certain: self.is_auto || marked().any(|it| it.is_certain) })
    }

    fn fixture_driver(&self, run: &AsyncRun) -> Option<Driver> {
        let has_backend = (run.is_in_closure)(ANYIO_BACKEND.into());
        let driver =
            has_backend.then_some(Driver::Anyio).or(run.test.filter(|it| *it == Driver::Perhaps));
        driver.filter(|_| run.fixture.is_async)
    }

    fn test_driver(&self, test: &AsyncTest) -> Option<Driver> {
        test.has_backend.then_some(Driver::Anyio)
    }

    fn heeds_late_mark(&self, mark: Name) -> bool {
        mark == "anyio" && self.heeds_late_marks
    }
}

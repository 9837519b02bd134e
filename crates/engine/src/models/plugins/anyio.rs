//! anyio runs an async fixture for any test that has `anyio_backend` in its closure.

use super::{Loading, Model, Plugin};
use crate::interpreter::{Applied, Args, Function, Mark, Value};
use crate::project::Place;
use crate::suite::AsyncRun;

pub(super) static MODEL: Model =
    Model { hook_packages: &["anyio"], distribution: "anyio", load, ..Model::NONE };

const BACKEND: &str = "anyio_backend";

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "anyio.pytest_plugin").then_some(())?;
    Some(Box::new(Anyio { is_auto: loading.is_auto("anyio") }))
}

struct Anyio {
    is_auto: bool,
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
        let Value::Mark(mark) = Mark::value("usefixtures", Args::of([Value::str(BACKEND)], place))
        else {
            return None;
        };
        Some(Applied { mark, place, is_certain: self.is_auto || marked().any(|it| it.is_certain) })
    }

    fn runs_async(&self, run: &AsyncRun) -> bool {
        (run.is_in_closure)(BACKEND.into())
    }
}

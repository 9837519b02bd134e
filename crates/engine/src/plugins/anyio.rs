//! anyio runs an async fixture for any test that has `anyio_backend` in its closure.

use crate::project::Place;
use crate::symbols::{Applied, Args, Function, Mark, Value};

pub(super) const BACKEND: &str = "anyio_backend";

/// The `usefixtures` mark that the plugin puts on the async tests that it runs.
pub(super) fn backend_request(
    is_auto: bool,
    function: &Function,
    outer: &[Applied],
    place: Place,
) -> Option<Applied> {
    let traits = function.traits.borrow();
    let marked = || traits.marks.iter().chain(outer).filter(|it| it.mark.name == "anyio");
    if !function.code.is_async || !(is_auto || marked().next().is_some()) {
        return None;
    }
    let Value::Mark(mark) = Mark::value("usefixtures", Args::of([Value::str(BACKEND)], place))
    else {
        return None;
    };
    Some(Applied { mark, place, is_certain: is_auto || marked().any(|it| it.is_certain) })
}

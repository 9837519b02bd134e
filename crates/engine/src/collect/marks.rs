//! What the marks of a module, class or function mean.

use std::rc::Rc;

use super::rows::parametrization;
use crate::models::plugins::fixturecheck::FILTER_MARK;
use crate::models::pytest::hooks::condition;
use crate::project::Place;

use crate::interpreter::{Applied, Interpreter, LazyFixture, Mark, Value};
use crate::suite::*;
use crate::truth::{Truth, all, any};
use crate::{Name, NamePattern, nearest};

/// Closest first, as pytest iterates them.
#[derive(Clone, Default)]
pub(super) struct Marks {
    pub(super) applied: Vec<Applied>,
    pub(super) usefixtures: Vec<Request>,
    pub(super) parameters: Vec<Rc<Parametrization>>,
    pub(super) custom: Vec<(Name, Place)>,
    pub(super) filters: Vec<(Name, Place)>,
    /// Marks that may request or supply names which we do not know.
    pub(super) doubts: Vec<Doubt>,
}

/// The marks of a node, given those of the nodes around it. Updates whether its tests run.
pub(super) fn read_marks(
    python: &mut Interpreter,
    own: Vec<Applied>,
    outer: &Marks,
    registered: &[Name],
    runs: &mut Runs,
) -> Marks {
    let mut marks = Marks::default();
    for applied in &own {
        let Applied { mark, place, .. } = applied;
        match mark.name.as_str() {
            "" => marks.doubts.push(Doubt::new(Reason::UnknownMark, *place)),
            "parametrize" => {
                marks.parameters.push(Rc::new(marked_parametrization(python, applied)))
            }
            "usefixtures" => read_usefixtures(python, applied, &mut marks),
            "skip" | "skipif" | "xfail" => {
                let reason = if mark.name == "xfail" {
                    Reason::ExpectedToFail
                } else {
                    Reason::MaybeSkipped
                };
                *runs = runs.unless(skip_condition(python, applied), Doubt::new(reason, *place));
            }
            "filterwarnings" => {}
            FILTER_MARK => marks
                .filters
                .extend(mark.args.values().filter_map(|it| Some((it.as_str()?, *place)))),
            other
                if nearest(other, ["parametrize"]).is_some()
                    && is_meant_to_parametrize(mark, registered) =>
            {
                let meant = marked_parametrization(python, applied);
                let misspelling = Some(mark.name);
                marks.parameters.push(Rc::new(Parametrization {
                    misspelling,
                    is_checked: false,
                    problems: Default::default(),
                    ..meant
                }));
            }
            _ => marks.custom.push((mark.name, *place)),
        }
    }
    marks.applied = own;
    marks.applied.extend(outer.applied.iter().cloned());
    marks.usefixtures.extend(&outer.usefixtures);
    marks.parameters.extend(outer.parameters.iter().cloned());
    marks.custom.extend(&outer.custom);
    marks.filters.extend(&outer.filters);
    marks.doubts.extend(&outer.doubts);
    marks
}

fn is_meant_to_parametrize(mark: &Mark, registered: &[Name]) -> bool {
    !registered.contains(&mark.name) && mark.args.find(1, "argvalues").is_some()
}

fn marked_parametrization(python: &mut Interpreter, applied: &Applied) -> Parametrization {
    let mut it = parametrization(python, &applied.mark.args, applied.place);
    it.is_certain = applied.is_certain;
    if applied.mark.is_lenient {
        it.is_checked = false;
        it.problems.clear();
        // Its helper may filter the rows, and takes a fixture function for a reference to it.
        let references = it.fixture_values.drain(..).map(|it| LazyFixture {
            name: NamePattern::Exact(it.name),
            place: it.place,
            is_optional: false,
        });
        it.lazy_fixtures.extend(references.map(|it| (Rc::new(it), false)));
        it.lazy_fixtures.iter_mut().for_each(|(_, runs)| *runs = false);
    }
    it
}

fn read_usefixtures(python: &mut Interpreter, applied: &Applied, marks: &mut Marks) {
    let args = &applied.mark.args;
    let mut is_computed = args.has_more_positional;
    for arg in &args.positional {
        let value = python.force(arg.value.clone());
        for alternative in value.alternatives() {
            let is_certain = applied.is_certain && value.alternatives().len() == 1;
            let doubt = (!is_certain).then_some(Reason::ConditionalRequest);
            match alternative.as_str() {
                Some(name) => marks
                    .usefixtures
                    .push(Request::new(name, arg.place, Via::Usefixtures).unless(doubt)),
                None => is_computed = true,
            }
        }
    }
    marks.doubts.extend(is_computed.then(|| Doubt::new(Reason::ComputedRequest, applied.place)));
}

/// Whether a mark keeps a failing setup from failing the run.
pub(super) fn skip_condition(python: &mut Interpreter, applied: &Applied) -> Truth {
    let args = &applied.mark.args;
    let conditions = args
        .find(crate::interpreter::Args::KEYWORD, "condition")
        .into_iter()
        .chain(&args.positional);
    let is_conditional = matches!(applied.mark.name.as_str(), "skipif" | "xfail");
    let mut truths: Vec<Truth> =
        conditions.filter(|_| is_conditional).map(|arg| condition(python, arg)).collect();
    truths.extend(args.has_more_positional.then_some(None));
    let holds = match applied.mark.name.as_str() {
        "xfail" if python.project.addopts.has("--runxfail") => Some(false),
        "skip" => Some(true),
        "skipif" | "xfail" if truths.is_empty() => Some(true),
        "skipif" | "xfail" => any(truths),
        "" => None,
        _ => Some(false),
    };
    let holds = all([holds, expects_setup_failure(python, args.keyword("raises"))]);
    holds.filter(|holds| applied.is_certain || !holds)
}

/// An xfail that expects another exception lets the failure through.
fn expects_setup_failure(python: &mut Interpreter, raises: Value) -> Truth {
    const POSSIBLE: [&str; 5] =
        ["AttributeError", "BaseException", "Exception", "LookupError", "TypeError"];
    let expected = match python.settle(raises) {
        Value::None => return Some(true),
        several @ Value::Sequence(_) => python.items(several).exact()?,
        single => vec![single],
    };
    let is_another = |it: &Value| matches!(it, Value::Known(it) if !it.contains('.') && !POSSIBLE.contains(&it.as_str()));
    expected.iter().all(is_another).then_some(false)
}

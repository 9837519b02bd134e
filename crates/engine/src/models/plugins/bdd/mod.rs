//! pytest-bdd: scenarios are tests, and steps ask for fixtures and define them while they run.

mod features;
mod steps;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::features::{STEP_KINDS, Scenario};
use self::steps::{Pattern, Step};
use super::{Loading, Model, Plugin};
use crate::interpreter::{Arg, Args, Class, Decorator, Interpreter, Value};
use crate::names::name;
use crate::project::files::{absolute, parent};
use crate::project::{Place, glob};
use crate::suite::{Request, Test};
use crate::{Name, NamePattern};

pub(super) static MODEL: Model = Model {
    packages: &["pytest_bdd"],
    call,
    aliases: &[
        ("pytest_bdd.steps", &["given"], "pytest_bdd.given"),
        ("pytest_bdd.steps", &["when"], "pytest_bdd.when"),
        ("pytest_bdd.steps", &["then"], "pytest_bdd.then"),
        ("pytest_bdd.steps", &["step"], "pytest_bdd.step"),
        ("pytest_bdd.parsers", &["parse", "cfparse"], "pytest_bdd.parsers.parse"),
        ("pytest_bdd.parsers", &["re"], "pytest_bdd.parsers.re"),
        ("pytest_bdd.parsers", &["string"], "pytest_bdd.parsers.string"),
    ],
    hook_packages: &["pytest_bdd"],
    distribution: "pytest-bdd",
    load,
    ..Model::NONE
};

/// Set on a function that `@scenario` has bound.
const BOUND_SCENARIO: &str = "__scenario__";

#[derive(Default)]
struct Known {
    steps: Vec<Step>,
    /// By the place of a test, and its name if `scenarios` made it.
    scenarios: FxHashMap<(Place, Option<Name>), Scenario>,
}

fn load(loading: &Loading) -> Option<Box<dyn Plugin>> {
    (loading.module == "pytest_bdd.plugin").then(|| Box::new(Bdd) as _)
}

struct Bdd;

impl Plugin for Bdd {
    fn run_time_requests(
        &self,
        test: &Test,
        _: Option<&Rc<Class>>,
        python: &mut Interpreter,
    ) -> Vec<Request> {
        let Known { steps, scenarios } = python.memory();
        let scenario =
            [Some(test.name), None].iter().find_map(|it| scenarios.get(&(test.place, *it)));
        scenario.map(|it| steps::requests(it, steps)).unwrap_or_default()
    }
}

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "given" | "when" | "then" | "step" => {
            let mut options = args.clone();
            options
                .keywords
                .push(("kind".into(), Arg { value: Value::str(function), place: args.place }));
            Decorator::with(step, options)
        }
        "parsers.parse" | "parsers.cfparse" | "parsers.re" | "parsers.string" => {
            Value::Record(name(function.trim_start_matches("parsers.")), Rc::new(args.clone()))
        }
        "scenario" => Decorator::with(scenario, args.clone()),
        "scenarios" => {
            scenarios(python, args);
            Value::None
        }
        _ => return None,
    })
}

/// Its arguments count as uses, also where no scenario that we can read runs it.
fn step(python: &mut Interpreter, options: &Args, target: Value, _: Place) -> Value {
    python.mention_requests_of(&target);
    if let Value::Function(function) = &target {
        let kind = STEP_KINDS.into_iter().find(|it| options.keyword("kind").is(&Value::str(it)));
        let pattern = Pattern::of(&python.force(options.get(0, "name")));
        python.memory::<Known>().steps.push(Step { kind, pattern, function: function.clone() });
    }
    let published = python.force(options.keyword("target_fixture"));
    if !matches!(published, Value::None) {
        python.run_time_names.insert(published.text());
        python.mentions.insert(published.text());
    }
    target
}

/// The function's arguments become a `usefixtures` mark, so they must exist before any step runs.
fn scenario(python: &mut Interpreter, options: &Args, target: Value, _: Place) -> Value {
    let Value::Function(function) = &target else { return target };
    let title = options.get(1, "scenario_name");
    let mut in_file =
        scenarios_in(python, options, &options.positional[..options.positional.len().min(1)])
            .into_iter();
    let bound = in_file.find(|it| title.as_str().is_some_and(|title| title == it.title));
    python
        .memory::<Known>()
        .scenarios
        .extend(bound.map(|it| ((function.original().place(), None), it)));
    Value::Function(
        python.derive(function, |traits| traits.attributes.push((name(BOUND_SCENARIO), title))),
    )
}

fn scenarios(python: &mut Interpreter, args: &Args) {
    let module = python.current_module();
    let bound = module.scope.entries().into_iter();
    let bound: Vec<Name> =
        bound.filter_map(|(_, it)| it.as_function()?.attribute(BOUND_SCENARIO)?.as_str()).collect();
    let mut found = scenarios_in(python, args, &args.positional);
    if found.is_empty() {
        // The tests exist though we cannot name them, and they use the autouse fixtures.
        python.mentions.insert(NamePattern::any());
    }
    found.retain(|scenario| !bound.iter().any(|it| *it == scenario.title));
    for scenario in found {
        let stem = format!("test_{}", python_name(&scenario.title));
        let names = (0..)
            .map(|index| name(&if index == 0 { stem.clone() } else { format!("{stem}_{index}") }));
        let Some(free) = names.into_iter().find(|it| python.bound_here(*it).is_none()) else {
            continue;
        };
        let test = python.empty_function(free, args.place);
        python.bind(free, test);
        python.memory::<Known>().scenarios.insert((args.place, Some(free)), scenario);
    }
}

fn scenarios_in(python: &mut Interpreter, args: &Args, paths: &[Arg]) -> Vec<Scenario> {
    let module = python.current_module();
    let files = feature_files(python, args, paths, parent(&module.source.path));
    let texts = files.iter().filter_map(|it| python.project.files.read_lossy(it));
    texts.flat_map(|it| features::scenarios(&it)).collect()
}

fn feature_files(
    python: &mut Interpreter,
    args: &Args,
    paths: &[Arg],
    beside: &Path,
) -> Vec<PathBuf> {
    let project = python.project;
    let configured =
        project.config.text("bdd_features_base_dir").map(|it| absolute(project.rootdir(), it));
    let given = python
        .force(args.keyword("features_base_dir"))
        .as_path()
        .map(|it| absolute(&project.cwd, it));
    let base = given.or(configured).unwrap_or_else(|| beside.into());
    let paths: Vec<_> = paths.iter().map(|arg| python.force(arg.value.clone())).collect();
    let paths = paths.iter().filter_map(Value::as_path).map(|path| absolute(&base, path));
    paths
        .flat_map(|it| {
            if project.files.is_dir(&it) {
                glob::expand(&project.files, &it, "**/*.feature")
            } else {
                vec![it]
            }
        })
        .collect()
}

fn python_name(title: &str) -> String {
    let joined: String =
        title.replace(' ', "_").chars().filter(|it| it.is_alphanumeric() || *it == '_').collect();
    let after_number = joined.trim_start_matches(|it: char| it.is_ascii_digit());
    let kept = if after_number.len() < joined.len() {
        after_number.trim_start_matches('_')
    } else {
        &joined
    };
    kept.to_lowercase()
}

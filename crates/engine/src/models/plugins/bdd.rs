//! pytest-bdd: scenarios are tests, and steps ask for fixtures and define them while they run.

use std::path::{Path, PathBuf};

use super::Model;
use crate::interpreter::{Args, Decorator, Interpreter, Value};
use crate::names::name;
use crate::project::files::{absolute, parent};
use crate::project::{Place, glob};
use crate::{Name, NamePattern};

pub(super) static MODEL: Model = Model {
    packages: &["pytest_bdd"],
    call,
    aliases: &[("pytest_bdd.steps", &["given", "when", "then", "step"], "pytest_bdd.step")],
    hook_packages: &["pytest_bdd"],
    ..Model::NONE
};

const SCENARIO_KEYWORDS: [&str; 4] =
    ["Scenario:", "Scenario Outline:", "Scenario Template:", "Example:"];

/// Set on a function that `@scenario` has bound.
const BOUND_SCENARIO: &str = "__scenario__";

fn call(python: &mut Interpreter, function: &str, args: &Args) -> Option<Value> {
    Some(match function {
        "given" | "when" | "then" | "step" => Decorator::with(step, args.clone()),
        "scenario" => Decorator::with(scenario, args.clone()),
        "scenarios" => {
            scenarios(python, args);
            Value::None
        }
        _ => return None,
    })
}

/// Which steps run is up to the feature files, so their arguments only count as uses.
fn step(python: &mut Interpreter, options: &Args, target: Value, _: Place) -> Value {
    python.mention_requests_of(&target);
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
    Value::Function(
        python.derive(function, |traits| traits.attributes.push((name(BOUND_SCENARIO), title))),
    )
}

fn scenarios(python: &mut Interpreter, args: &Args) {
    let module = python.current_module();
    let bound = module.scope.entries().into_iter();
    let bound: Vec<Name> =
        bound.filter_map(|(_, it)| it.as_function()?.attribute(BOUND_SCENARIO)?.as_str()).collect();
    let mut titles: Vec<String> = feature_files(python, args, parent(&module.source.path))
        .iter()
        .flat_map(|it| titles_in(python, it))
        .collect();
    if titles.is_empty() {
        // The tests exist though we cannot name them, and they use the autouse fixtures.
        python.mentions.insert(NamePattern::any());
    }
    titles.retain(|title| !bound.iter().any(|it| it == title));
    for title in titles {
        let stem = format!("test_{}", python_name(&title));
        let names = (0..)
            .map(|index| name(&if index == 0 { stem.clone() } else { format!("{stem}_{index}") }));
        let Some(free) = names.into_iter().find(|it| python.bound_here(*it).is_none()) else {
            continue;
        };
        let test = python.empty_function(free, args.place);
        python.bind(free, test);
    }
}

fn feature_files(python: &mut Interpreter, args: &Args, beside: &Path) -> Vec<PathBuf> {
    let project = python.project;
    let configured =
        project.config.text("bdd_features_base_dir").map(|it| absolute(project.rootdir(), it));
    let given = python
        .force(args.keyword("features_base_dir"))
        .as_path()
        .map(|it| absolute(&project.cwd, it));
    let base = given.or(configured).unwrap_or_else(|| beside.into());
    let paths: Vec<_> = args.positional.iter().map(|arg| python.force(arg.value.clone())).collect();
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

fn titles_in(python: &Interpreter, feature: &Path) -> Vec<String> {
    let text = python.project.files.read_lossy(feature).unwrap_or_default();
    let title = |line: &str| {
        SCENARIO_KEYWORDS
            .iter()
            .find_map(|it| Some(line.trim().strip_prefix(it)?.trim().to_owned()))
    };
    text.lines().filter_map(title).collect()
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

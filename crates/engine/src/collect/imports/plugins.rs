//! `pytest_plugins` where pytest refuses it, or with a module of the project that it cannot find.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::Imported;
use crate::collect::session::Registry;
use crate::interpreter::{Interpreter, Module, Value};
use crate::models::pytest::builtin;
use crate::names::name;
use crate::project::Project;
use crate::project::files::{file_name, parent};
use crate::suite::{ImportFault, ImportProblem};
use crate::{Name, nearest};

const VARIABLE: &str = "pytest_plugins";

/// The options with which other plugins extend `sys.path`.
const PATH_OPTIONS: [&str; 3] = ["python_paths", "site_dirs", "srcpaths"];

pub(super) fn misplaced(project: &Project, imported: &[Imported]) -> Vec<ImportFault> {
    let is_late = |it: &&Imported| it.is_conftest && !it.is_initial;
    let fault = |conftest: &Imported| {
        let listed = conftest.module.get(VARIABLE)?;
        Some(ImportFault {
            problem: ImportProblem::MisplacedPlugins,
            place: conftest.module.place_of(VARIABLE),
            within: parent(&conftest.module.source.path).into(),
            is_sure: conftest.is_certain && !listed.may_be_unbound(),
        })
    };
    let late = imported.iter().filter(is_late).filter(|_| !project.addopts.has("--pyargs"));
    late.filter_map(fault).collect()
}

pub(super) fn unimportable(
    python: &mut Interpreter,
    registry: &Registry,
    imported: &[Imported],
) -> Vec<ImportFault> {
    let project = python.project;
    let mut namers: Vec<_> = imported.iter().map(|it| (it.module.clone(), it.is_certain)).collect();
    let is_plugin = |it: &Rc<Module>| it.is_owned && registry.has(it.source.id);
    namers.extend(python.imported_modules().into_iter().filter(is_plugin).map(|it| (it, true)));
    let mut faults = Vec::new();
    for (module, is_certain) in namers {
        for (plugin, is_listed) in named_by(python, &module) {
            let base = Interpreter::base_of(&module);
            if registry.blocks(&plugin)
                || builtin::is_plugin(&plugin)
                || project.environment.entry_points.iter().any(|it| plugin == it.name)
                || python.find_source(&plugin, &base).is_some()
            {
                continue;
            }
            let Some((problem, is_sure)) = out_of_reach(project, &module, plugin)
                .map(|it| (it, true))
                .or_else(|| absent(python, &base, plugin))
            else {
                continue;
            };
            let may_extend_path = |it: &Imported| {
                (it.is_conftest || Rc::ptr_eq(&it.module, &module))
                    && ["sys.path", "sys.modules", "addsitedir"]
                        .iter()
                        .any(|sign| it.module.source.mentions(sign))
            };
            let is_test_file = project.collection.is_test_file(&module.source.path);
            faults.push(ImportFault {
                problem,
                place: module.source.place_of(VARIABLE, &plugin),
                within: if is_test_file { module.source.path.clone() } else { PathBuf::new() },
                is_sure: is_sure
                    && is_certain
                    && is_listed
                    && PATH_OPTIONS.iter().all(|it| project.config.lines(it).is_empty())
                    && project.environment.pytest.is_some()
                    && !imported.iter().any(may_extend_path),
            });
        }
    }
    faults
}

/// Each with whether it is surely named.
fn named_by(python: &mut Interpreter, module: &Module) -> Vec<(Name, bool)> {
    let Some(listed) = module.get(VARIABLE).map(|it| python.force(it)) else { return Vec::new() };
    let mut named = Vec::new();
    for alternative in listed.alternatives() {
        let plugins = match alternative {
            Value::Str(text) => text.split(',').map(Value::str).collect(),
            Value::Sequence(_) => python.items(alternative.clone()).listed,
            _ => continue,
        };
        for plugin in plugins {
            let plugin = python.force(plugin);
            let is_sure = listed.alternatives().len() + plugin.alternatives().len() == 2;
            let names = plugin.alternatives().iter().filter_map(Value::as_str);
            named.extend(names.filter(|it| !it.is_empty()).map(|it| (it, is_sure)));
        }
    }
    named
}

/// The module exists, relative to a directory that is not on `sys.path`.
fn out_of_reach(project: &Project, namer: &Module, plugin: Name) -> Option<ImportProblem> {
    let relative = plugin.trim_start_matches('.').replace('.', "/");
    let holds_it = |directory: &&Path| {
        [format!("{relative}.py"), format!("{relative}/__init__.py")]
            .iter()
            .any(|it| project.files.is_file(&directory.join(it)))
    };
    let around = parent(&namer.source.path).ancestors().take_while(|it| project.owns(it));
    let root = around.into_iter().find(holds_it)?.into();
    Some(ImportProblem::PluginOutOfReach { name: plugin, root })
}

/// A package of the project has no such module. Also says whether that is sure.
fn absent(
    python: &mut Interpreter,
    base: &Rc<Path>,
    plugin: Name,
) -> Option<(ImportProblem, bool)> {
    let project = python.project;
    let mut prefixes = plugin.rmatch_indices('.').map(|(at, _)| at);
    let (end, package) =
        prefixes.find_map(|at| Some((at, python.find_source(&plugin[..at], base)?)))?;
    let is_namespace = project.files.is_dir(&package.path);
    let directory = match file_name(&package.path) {
        _ if !project.owns(&package.path) || package.mentions("__path__") => return None,
        "__init__.py" => parent(&package.path),
        _ if is_namespace => &package.path,
        _ => return None,
    };
    let missing = plugin[end + 1..].split('.').next()?;
    let listing = project.files.list(directory);
    let stems = || listing.names_from("").filter_map(|it| it.split('.').next());
    // It may be compiled, or generated from a template.
    if stems().any(|it| it == missing) {
        return None;
    }
    let rest = &plugin[end + 1 + missing.len()..];
    let near = nearest(missing, stems()).map(|it| name(&format!("{}.{it}{rest}", &plugin[..end])));
    // Another distribution, which is not installed, may add to a namespace.
    Some((ImportProblem::PluginAbsent { name: plugin, near }, !is_namespace || near.is_some()))
}

//! Files that pytest would import under one name.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Imported;
use crate::Name;
use crate::interpreter::Interpreter;
use crate::names::name;
use crate::project::{Behaviour, Project};
use crate::suite::{Clash, ImportFault, ImportProblem};

pub(super) fn find(project: &Project, imported: &[Imported]) -> Vec<ImportFault> {
    // The names then depend on what `sys.path` holds at that moment.
    if project.config.flag("consider_namespace_packages") == Some(true) {
        return Vec::new();
    }
    let is_importlib = project.addopts.last("--import-mode") == Some("importlib");
    let mut owners = FxHashMap::<Name, &Imported>::default();
    let mut reported = FxHashSet::default();
    let mut faults = Vec::new();
    for later in imported {
        let dotted = later.module.name;
        let package = dotted.split_once('.').map(|(top, _)| name(top));
        // pytest forgets a conftest outside any package before it imports the next.
        if package.is_none() && (later.is_conftest || is_importlib) {
            continue;
        }
        // To pytest, a directory such as `01` is no package.
        if package.is_some_and(|it| it.starts_with(|first: char| first.is_ascii_digit())) {
            continue;
        }
        let claimed = package.filter(|_| !is_importlib).unwrap_or(dotted);
        let earlier = *owners.entry(claimed).or_insert(later);
        if Interpreter::base_of(&earlier.module) == Interpreter::base_of(&later.module) {
            continue;
        }
        let [first, second] = [earlier, later].map(|it| location(it, claimed));
        let kind = match (is_importlib, package) {
            (true, _) if !project.pytest_has(Behaviour::ImportlibReusesNames) => continue,
            (true, _) if !later.is_conftest => Clash::Replaced,
            (false, Some(_)) => Clash::Packages,
            _ => Clash::Modules,
        };
        let real = |path: &Path| project.files.system.resolve_links(path);
        let is_joined = kind == Clash::Packages && extends_its_path(project, &first);
        if real(&first) == real(&second) || is_joined || !reported.insert(second.clone()) {
            continue;
        }
        let is_sure = earlier.is_certain
            && later.is_certain
            && kind != Clash::Replaced
            && project.host.variable("PY_IGNORE_IMPORTMISMATCH").is_none()
            && !imported.iter().any(may_steer_imports);
        faults.push(ImportFault {
            problem: ImportProblem::Clash { kind, name: claimed, earlier: earlier.module.start() },
            place: later.module.start(),
            within: second,
            is_sure,
        });
    }
    faults
}

/// The file or package that stands behind a name, which is the module's own or a prefix of it.
fn location(imported: &Imported, claimed: Name) -> PathBuf {
    match imported.module.name == claimed {
        true => imported.module.source.path.clone(),
        false => Interpreter::base_of(&imported.module).join(claimed.as_str()),
    }
}

fn extends_its_path(project: &Project, package: &Path) -> bool {
    let source = project.sources.open(&package.join("__init__.py"));
    source.mentions("__path__") || source.mentions("declare_namespace")
}

fn may_steer_imports(imported: &Imported) -> bool {
    const SIGNS: [&str; 5] =
        ["sys.modules", "makemodule", "importmode", "_pytest.pathlib", "IMPORTMISMATCH"];
    imported.is_conftest && SIGNS.iter().any(|it| imported.module.source.mentions(it))
}

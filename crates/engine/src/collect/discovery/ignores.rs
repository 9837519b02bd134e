//! `collect_ignore`, `collect_ignore_glob` and `pytest_ignore_collect`.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::collect::tree::Tree;
use crate::facts::string_literals;
use crate::interpreter::{Interpreter, Module, Rest, Value};
use crate::models::pytest::hooks::ask_about_path;
use crate::project::files::{absolute, parent};
use crate::project::glob::fnmatch;
use crate::suite::NodeId;
use crate::truth::{Truth, any};

/// Found in nearly every test's path, so they single none out.
const COMMON_WORDS: [&str; 8] =
    ["test", "test_", "tests", "tests/", ".py", "*.py", "test_*.py", "*"];

/// One way in which a conftest ignores paths.
pub(super) struct Ignore {
    conftest: Rc<Module>,
    kind: Kind,
    literals: OnceCell<Vec<String>>,
}

enum Kind {
    /// Each entry with whether it is surely in the list, and whether those are all.
    List {
        entries: Vec<(PathBuf, bool)>,
        is_whole: bool,
        are_globs: bool,
    },
    Hook(Value),
    /// A hook that may put a collector of its own in the place of pytest's.
    Collector(Value),
}

impl Ignore {
    /// Whether code that we cannot work out may mean this path. Doubting every path would switch
    /// the check off, so it takes a string in the conftest that matches the path.
    fn may_mean(&self, path: &Path) -> bool {
        let source = &self.conftest.source;
        let relative = path.strip_prefix(parent(&source.path)).unwrap_or(path).to_string_lossy();
        let literals = self.literals.get_or_init(|| string_literals(source.text()));
        let mut words =
            literals.iter().filter(|it| it.len() > 2 && !COMMON_WORDS.contains(&it.as_str()));
        let is_for_any_path = matches!(self.kind, Kind::Hook(_))
            && source.text().matches("collection_path").count() == 1;
        is_for_any_path
            || words.any(|it| {
                let matches_as_glob = it.contains('*') && fnmatch(&format!("*{it}"), &relative);
                matches_as_glob || relative.contains(it) || it.contains(&*relative)
            })
    }
}

pub(super) fn ignores(python: &mut Interpreter, tree: &Tree, node: NodeId) -> Vec<Ignore> {
    let conftests: Vec<_> = tree.holders_above(node).filter_map(|it| it.conftest.clone()).collect();
    let mut found: Vec<_> = conftests
        .iter()
        .filter_map(|it| Some((it, Kind::Hook(it.get("pytest_ignore_collect")?))))
        .collect();
    for hook in ["pytest_collect_directory", "pytest_pycollect_makemodule"] {
        found.extend(conftests.iter().filter_map(|it| Some((it, Kind::Collector(it.get(hook)?)))));
    }
    for (variable, are_globs) in [("collect_ignore", false), ("collect_ignore_glob", true)] {
        // Only the nearest conftest that has the list counts.
        let Some((conftest, list)) = conftests.iter().find_map(|it| Some((it, it.get(variable)?)))
        else {
            continue;
        };
        let items = python.thoroughly(|python| python.items(list));
        let entry = |item: &Value| {
            Some((
                absolute(parent(&conftest.source.path), item.clone().bound().as_path()?),
                !item.may_be_unbound(),
            ))
        };
        let entries: Vec<_> = items.listed.iter().filter_map(entry).collect();
        let is_whole = items.rest == Rest::NONE && entries.len() == items.listed.len();
        found.push((conftest, Kind::List { entries, is_whole, are_globs }));
    }
    found
        .into_iter()
        .map(|(conftest, kind)| Ignore {
            conftest: conftest.clone(),
            kind,
            literals: OnceCell::new(),
        })
        .collect()
}

pub(super) fn is_ignored(python: &mut Interpreter, ignores: &[Ignore], path: &Path) -> Truth {
    if python.project.collection.ignores(path) || python.project.settings.excludes(path) {
        return Some(true);
    }
    any(ignores.iter().map(|ignore| {
        let unknown = || (!ignore.may_mean(path)).then_some(false);
        match &ignore.kind {
            Kind::Hook(hook) => ask_about_path(python, hook, path).truth().or_else(unknown),
            Kind::Collector(hook) => matches!(ask_about_path(python, hook, path), Value::None)
                .then_some(false)
                .or_else(unknown),
            Kind::List { entries, is_whole, are_globs } => {
                let matches = |entry: &Path| {
                    if *are_globs {
                        fnmatch(&entry.to_string_lossy(), &path.to_string_lossy())
                    } else {
                        entry == path
                    }
                };
                let listed = entries
                    .iter()
                    .filter(|(entry, _)| matches(entry))
                    .map(|(_, is_sure)| is_sure.then_some(true));
                any(listed.chain((!is_whole).then(unknown)))
            }
        }
    }))
}

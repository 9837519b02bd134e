//! The packages that a project says it needs. A file that cannot be understood says nothing.

mod locks;
mod manifests;
mod requirement;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use self::manifests::Reader;
use self::requirement::Requirement;
pub(crate) use self::requirement::normalised;
use super::files::Files;
use super::version::Version;

/// By normalised name, each with the newest version that is allowed, if there is a limit.
#[derive(Default)]
pub(crate) struct Declared(BTreeMap<String, Option<Version>>);

impl Declared {
    /// `homes` are a project's directory and those above it. The nearest has the say on a version.
    pub(super) fn read(files: &Files, homes: &[&Path]) -> Self {
        let mut declared = Self::default();
        for home in homes {
            let listing = files.list(home);
            let locked = listing.names_from("").filter(|it| locks::is_lock(it)).flat_map(|name| {
                locks::read(name, &files.read_text(&home.join(name)).unwrap_or_default())
            });
            let locked: Vec<_> = locked.collect();
            let Reader { found, mut constraints, .. } = Reader::of(files, home);
            declared.add(&locked);
            constraints.retain(|it| found.iter().any(|asked| asked.name == it.name));
            declared.add(found.iter().chain(&constraints));
            // A project with a lock file of its own is installed from that alone.
            if !locked.is_empty() {
                break;
            }
        }
        declared
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn versions(&self) -> impl Iterator<Item = (&str, Version)> {
        self.0.iter().filter_map(|(name, version)| Some((name.as_str(), (*version)?)))
    }

    /// Of several limits the highest counts, since the project must work with that too.
    fn add<'a>(&mut self, requirements: impl IntoIterator<Item = &'a Requirement>) {
        let mut best = BTreeMap::<&str, (bool, Option<Version>)>::new();
        for Requirement { name, ceiling, is_exception } in requirements {
            let entry = best.entry(name).or_default();
            *entry = (*entry).max((!is_exception, *ceiling));
        }
        for (name, (_, ceiling)) in best {
            let known = self.0.entry(name.into()).or_default();
            *known = known.or(ceiling);
        }
    }
}

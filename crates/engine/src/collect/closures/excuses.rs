//! Whether a request that fails here would fail wherever its test runs.

use super::{Collected, Resolver};
use crate::project::{Place, catalogue};
use crate::suite::*;
use crate::{Name, nearest};

/// Code that is left out here may bring any fixture if it touches one of these.
const GATEWAYS: [&str; 3] = ["*", "pytest_plugins", "pytest_generate_tests"];

impl Resolver<'_, '_> {
    pub(super) fn excuse_faults(&mut self, collected: &mut Collected) {
        let test = &collected.test;
        if !test.would_fail || test.role == Role::Background {
            return;
        }
        let closure = &self.tree.suite[test.closure];
        let missing = closure.faults.iter().filter_map(|it| match it {
            Fault::Missing { name, site } => Some((*name, site.place(test))),
            _ => None,
        });
        let missing: Vec<_> = missing.collect();
        // The plugin that would run these may be what the test is skipped for.
        let unhandled = closure.links.iter().filter(|it| it.is_unhandled_async);
        let mut excused: Vec<Place> = unhandled.map(|it| it.site.place(test)).collect();
        let mut runs = test.runs;
        for (name, place) in missing {
            let is_hidden = self.may_be_imported(test.node, name);
            if is_hidden {
                runs = runs.unless(None, Doubt::new(Reason::UnknownValue, test.place).about(name));
            }
            if is_hidden
                || test.obstacle().is_some_and(|it| self.may_exist_elsewhere(collected, name, it))
            {
                excused.push(place);
            }
        }
        collected.test.runs = runs;
        if collected.test.obstacle().is_some() {
            collected.test.excused = excused.into();
        }
    }

    /// Before a name is called missing, the imports that seemed not worth following get a look.
    fn may_be_imported(&mut self, node: NodeId, name: Name) -> bool {
        let mut namespaces = self.tree.holders_above(node).flat_map(|it| &it.namespaces);
        namespaces.any(|it| self.python.may_hide_fixture(it, name))
    }

    fn may_exist_elsewhere(&mut self, collected: &Collected, name: Name, obstacle: Doubt) -> bool {
        // A base class that is kept from running leaves some fixtures to its subclasses.
        let is_left_to_subclass =
            collected.context.class.is_some() && self.known.exposed_in_classes.contains(&name);
        // Code that skips the tests which ask for a name knows of a run that has it.
        let skipper = self.tree.suite.source(obstacle.place);
        let is_awaited = || {
            skipper.id != collected.test.place.file
                && ['"', '\'']
                    .iter()
                    .any(|quote| skipper.mentions(&format!("{quote}{name}{quote}")))
        };
        is_left_to_subclass
            || is_awaited()
            || self.python.is_left_out(name)
            || catalogue::suppliers(&name).next().is_some()
            || (self.lacks_something(collected, obstacle)
                && !self.is_near_miss(collected.test.node, name))
    }

    /// Whether the test may be waiting for a package, which could define any name.
    fn lacks_something(&mut self, collected: &Collected, obstacle: Doubt) -> bool {
        let conftests =
            self.tree.holders_above(collected.test.node).filter_map(|it| it.conftest.as_ref());
        let naming_plugins =
            conftests.filter(|it| it.get("pytest_plugins").is_some()).map(|it| it.source.id);
        let files: Vec<_> = naming_plugins
            .chain([collected.context.module.source.id, obstacle.place.file])
            .collect();
        self.python.project.environment.pytest.is_none()
            || GATEWAYS.iter().any(|it| self.python.is_left_out((*it).into()))
            || files.into_iter().any(|it| self.python.misses_a_package(it))
    }

    fn is_near_miss(&mut self, node: NodeId, name: Name) -> bool {
        let suite = &self.tree.suite;
        let viewpoint = suite.viewpoint(node);
        let look =
            || nearest(&name, suite.visible_names(viewpoint).map(|it| it.as_str())).is_some();
        *self.known.near_misses.entry((viewpoint, name)).or_insert_with(look)
    }
}

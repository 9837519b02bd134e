//! What a plugin that cannot be read may explain.

use std::cell::LazyCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::placement::is_installed;
use super::{Finding, Severity};
use crate::Name;
use crate::project::catalogue::{self, Release};
use crate::project::{Basis, Place};
use crate::suite::{Fault, NodeId, Reason, Suite};

/// Any plugin may supply a fixture, or run what is async.
const ABOUT_PLUGINS: [&str; 4] =
    ["unknown-fixture", "unhandled-async-fixture", "unhandled-async-test", "loop-mismatch"];

/// Their verdict changes with pytest's version or with its plugins.
const ABOUT_VERSIONS: [&str; 8] = [
    "bad-fixture-definition",
    "bad-parametrize",
    "bad-plugins",
    "dormant-fault",
    "ignored-setup",
    "one-shot-parameters",
    "unstable-parameters",
    "wide-fixture-method",
];

/// So many modules and classes may well share a mistake.
const FEW_NODES: usize = 8;

/// Drops or softens the findings of one rule that an unseen plugin could make untrue.
pub(super) fn weigh(suite: &Suite, findings: &mut Vec<Finding>) {
    let project = suite.project;
    if findings.first().is_some_and(|it| it.rule.name == "unused-fixture") {
        // It may take the reading of a large lock file.
        let absent = LazyCell::new(|| absent_plugins(suite));
        let (places, in_want): (FxHashSet<_>, _) =
            (findings.iter().map(|it| it.place).collect(), nodes_in_want(suite));
        let exposures = suite.exposures().map(|(_, it)| (suite[it.definition].place, it));
        let excused = exposures.filter(|(place, it)| {
            places.contains(place)
                && (in_want.contains(&it.node)
                    || is_beside_unseen_code(suite, it.node)
                    || (catalogue::is_heeded(&it.name) && may_serve(it.name, &absent)))
        });
        let excused: FxHashSet<_> = excused.map(|(place, _)| place).collect();
        findings.retain(|it| !excused.contains(&it.place));
    }
    for finding in findings {
        let rule = finding.rule.name;
        let is_about_a_package = finding.notes.iter().any(|(it, _)| is_installed(suite, *it));
        // That rule knows best which of its findings no environment would change.
        let is_judged = rule == "unknown-fixture";
        finding.depends_on_environment |= is_about_a_package
            || project.pytest().basis == Basis::Target
            || (ABOUT_PLUGINS.contains(&rule) && !is_judged)
            || ABOUT_VERSIONS.contains(&rule);
        if !project.has_environment()
            && finding.severity == Severity::Error
            && may_be_explained(suite, finding)
        {
            finding.severity = Severity::Warning;
            finding.depends_on_environment = true;
        }
    }
}

/// Whether a place is in the catalogue's account of a plugin, which may be of another version.
pub(in crate::rules) fn is_assumed(suite: &Suite, place: Place) -> bool {
    let path = &suite.source(place).path;
    catalogue::is_stub(path) && !catalogue::pytest::is_stub(path)
}

/// Whether a plugin that is neither installed nor declared in a known form may have the name.
pub(in crate::rules) fn may_be_a_plugins(suite: &Suite, name: &str) -> bool {
    (catalogue::is_telling(name) && catalogue::is_heeded(name))
        || !catalogue::wanted(suite.project).strangers.is_empty()
}

fn may_be_explained(suite: &Suite, finding: &Finding) -> bool {
    let mut quoted = finding.message.split('`').skip(1).step_by(2);
    finding.notes.iter().any(|(it, _)| is_assumed(suite, *it))
        || match finding.rule.name {
            // A plugin's autouse fixture may ask for the parameter.
            "bad-parametrize" => finding.message.ends_with("is not used"),
            // A plugin's hook may give the parameter.
            "missing-param" => {
                quoted.next().is_some_and(|it| it != "request" && may_be_a_plugins(suite, it))
            }
            // The hooks of one that is named, but not found, may keep either file from the run.
            "module-name-clash" => is_beside_unseen_code(suite, Suite::SESSION),
            rule => ABOUT_PLUGINS.contains(&rule),
        }
}

/// The catalogued plugins that the project's own environment may have, though ours does not.
/// Each comes with whether the project asks for it.
fn absent_plugins(suite: &Suite) -> Vec<(&'static Release, bool)> {
    let project = suite.project;
    let wanted = catalogue::wanted(project).releases;
    let absent = catalogue::releases().filter(|it| !project.environment.has(it.package));
    let absent = absent.map(|it| (it, wanted.iter().any(|wanted| wanted.package == it.package)));
    absent.filter(|(_, is_wanted)| *is_wanted || !project.has_environment()).collect()
}

fn may_serve(name: Name, absent: &[(&Release, bool)]) -> bool {
    let is_telling = catalogue::is_telling(&name);
    absent.iter().any(|(it, is_wanted)| (*is_wanted || is_telling) && it.heeds(&name))
}

/// A plugin or base class that cannot be found may ask for any fixture.
fn is_beside_unseen_code(suite: &Suite, node: NodeId) -> bool {
    let mut openings = suite.lineage(node).flat_map(|it| &suite[it].openings);
    openings.any(|it| match it.reason {
        Reason::UnresolvedPlugin => true,
        Reason::UnknownBase | Reason::UnresolvedImport => !suite.project.has_environment(),
        _ => false,
    })
}

/// The nodes above a test that asks for what may be an unseen plugin's fixture,
/// which in turn may ask for theirs.
fn nodes_in_want(suite: &Suite) -> FxHashSet<NodeId> {
    let mut wanting = FxHashMap::<Name, FxHashSet<NodeId>>::default();
    for closure in suite.closures() {
        for fault in &closure.faults {
            if let Fault::Missing { name, .. } = fault {
                wanting
                    .entry(*name)
                    .or_default()
                    .extend(closure.tests.iter().map(|it| suite[*it].node));
            }
        }
    }
    if suite.project.has_environment() && !wanting.is_empty() {
        // Its plugins are known, so it takes many users of a name that nothing here defines.
        wanting.retain(|_, nodes| nodes.len() > FEW_NODES);
        suite.exposures().for_each(|(_, it)| _ = wanting.remove(&it.name));
    }
    wanting.into_values().flatten().flat_map(|it| suite.lineage(it)).collect()
}

//! Setups that an async plugin fails. They belong to the rules that call these.

use super::{Findings, Severity};
use crate::suite::{Closure, Link, Refusal, Site, Suite};

fn refused<'a>(suite: &'a Suite, findings: &Findings) -> Vec<(&'a Closure, &'a Link, Refusal)> {
    let of_closure = |closure: &'a Closure| {
        let links = closure.links.iter().filter(|it| it.is_certain);
        links.filter_map(move |link| Some((closure, link, link.refusal?)))
    };
    suite.closures_for(findings.audience()).flat_map(of_closure).collect()
}

pub(super) fn narrow_policies(suite: &Suite, findings: &mut Findings) {
    for (closure, link, refusal) in refused(suite, findings) {
        let Refusal::NarrowerThanLoop(wide) = refusal else { continue };
        let (name, policy) = (suite[link.exposure].name, suite.definition(link.exposure));
        let (wide, narrow) = (wide.narrowest.name(), policy.scope.widest.name());
        let message =
            format!("a {wide}-scoped event loop asks for the {narrow}-scoped fixture `{name}`");
        let site = Site::Fixture(link.exposure, policy.place);
        findings.add_at(closure, site, &message, |finding, test| {
            finding.note(test.place, "this test needs such a loop");
            finding.help = Some(format!("give `{name}` {wide} scope"));
        });
    }
}

pub(super) fn trio_limits(suite: &Suite, findings: &mut Findings) {
    for (closure, link, refusal) in refused(suite, findings) {
        let (name, fixture) = (suite[link.exposure].name, suite.definition(link.exposure));
        let (site, message, help) = match refusal {
            Refusal::TooWideForTrio => (
                Site::Fixture(link.exposure, fixture.place),
                format!(
                    "pytest-trio cannot run the {}-scoped fixture `{name}`",
                    link.scope.narrowest.name()
                ),
                "give it function scope; each test has a trio run of its own",
            ),
            Refusal::NotATrioTest => (
                link.site,
                format!("pytest-trio runs the fixture `{name}` only for trio tests"),
                "make the test async, and mark it `trio` unless `trio_mode` is on",
            ),
            Refusal::NarrowerThanLoop(_) => continue,
        };
        // A wide fixture does not see a test's own mark, so pytest is left to refuse it.
        let is_left_to_pytest = refusal == Refusal::TooWideForTrio
            && suite.project.config.flag("trio_mode") != Some(true);
        findings.add_at(closure, site, &message, |finding, _| {
            finding.note(fixture.place, "defined here");
            finding.help = Some(help.into());
            if is_left_to_pytest && !suite.project.fails_on_deprecations() {
                finding.severity = Severity::Warning;
            }
        });
    }
}

//! A fault inside an installed package is shown where the project brings it about.

use indexmap::IndexMap;

use super::Finding;
use crate::project::Place;
use crate::suite::{Link, Suite, Test, TestId};

pub(in crate::rules) fn is_installed(suite: &Suite, place: Place) -> bool {
    suite.project.is_installed(&suite.source(place).path)
}

/// One finding for each line of the project's that is to blame, and one for all other tests.
pub(super) fn in_the_project(suite: &Suite, finding: Finding) -> Vec<Finding> {
    if !is_installed(suite, finding.place) {
        return vec![finding];
    }
    let mut by_culprit = IndexMap::<_, Vec<TestId>>::new();
    for &id in &finding.tests {
        by_culprit.entry(culprit(suite, &finding, &suite[id])).or_default().push(id);
    }
    let moved = |(culprit, tests): (Option<Place>, Vec<TestId>)| {
        let place = culprit.or_else(|| way_in(suite, finding.place, &suite[tests[0]]))?;
        let mut notes = vec![(finding.place, "in this installed code".to_owned())];
        let is_about_culprit = |it: &Place| culprit.is_some() && !is_installed(suite, *it);
        notes.extend(
            finding.notes.iter().filter(|(it, _)| *it != place && !is_about_culprit(it)).cloned(),
        );
        // Only a rule that has named a subject has chosen its help with the plugin in mind.
        let help = match finding.rule.name {
            _ if finding.subject.is_some() => finding.help.clone(),
            "missing-param" => Some("parametrize it with `indirect=True`".into()),
            _ => Some(
                "override the fixture in a conftest, or try another version of its package".into(),
            ),
        };
        Some(Finding {
            place,
            notes,
            help,
            tests,
            remedy: None,
            moved_from: Some(finding.place),
            ..finding.clone()
        })
    };
    by_culprit.into_iter().filter_map(moved).collect()
}

/// The parameter or fixture with which the project answers the installed code's request.
fn culprit(suite: &Suite, finding: &Finding, test: &Test) -> Option<Place> {
    let name = finding.subject?;
    let parameters = test.parameters.iter().filter(|it| it.supplies(name)).map(|it| it.place);
    let links = suite[test.closure].links.iter().filter(|it| suite[it.exposure].name == name);
    let overrides = links.map(|it| suite.definition(it.exposure).place);
    parameters.chain(overrides).find(|it| !is_installed(suite, *it))
}

/// The last of the project's requests on the way to `place`; or else the test, or what collects it.
fn way_in(suite: &Suite, place: Place, test: &Test) -> Option<Place> {
    let links = &suite[test.closure].links;
    let starts_before = |it: &&Link| {
        let start = suite.definition(it.exposure).decorator;
        start.file == place.file && start.span.start() <= place.span.start()
    };
    let holder = links
        .iter()
        .filter(starts_before)
        .max_by_key(|it| suite.definition(it.exposure).place.span.start());
    let requester =
        |link: &&Link| links.iter().find(|it| Some(it.exposure) == link.site.requester());
    let requests =
        std::iter::successors(holder, requester).take(links.len()).map(|it| it.site.place(test));
    let collectors =
        suite.lineage(test.node).filter(|it| *it != Suite::SESSION).map(|it| suite[it].place);
    requests.chain([test.place]).chain(collectors).find(|it| !is_installed(suite, *it))
}

use std::sync::Arc;

use super::{release, releases, stub, suppliers};
use crate::project::{Invocation, Memory, Project, Version};

#[test]
fn it_has_a_hundred_plugins_and_each_stub_parses() {
    let invocation = Invocation { cwd: "/app".into(), arguments: vec![], python: None };
    let project = Project::discover(Arc::new(Memory::default()), &invocation).unwrap();
    assert!(releases().filter(|it| it.package.starts_with("pytest-")).count() >= 100);
    for (index, plugin) in releases().flat_map(|it| &it.plugins).enumerate() {
        let source = stub(&project, &index.to_string(), plugin.fixtures.iter().copied());
        assert!(source.code().is_ok(), "{}", plugin.module);
    }
}

#[test]
fn the_most_used_supplier_comes_first_and_once() {
    assert_eq!(suppliers("snapshot").next(), Some("syrupy"));
    assert_eq!(suppliers("event_loop").collect::<Vec<_>>(), ["pytest-asyncio"]);
    assert_eq!(suppliers("invoice").next(), None);
}

#[test]
fn a_version_chooses_the_nearest_release() {
    let has_loop = |version| release("pytest-asyncio", version).unwrap().supplies("event_loop");
    let versions = [Some(Version(0, 10)), Some(Version(0, 25)), Some(Version(1, 0)), None];
    assert_eq!(versions.map(has_loop), [true, true, false, false]);
}

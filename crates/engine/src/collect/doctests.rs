//! Doctests, which matter only as users of fixtures.

use super::discovery::TestFile;
use super::fixtures::Exposer;
use super::origin::Origin;
use crate::NamePattern;
use crate::names::name;
use crate::project::collection::is_python;
use crate::suite::{NodeKind, resolve};

pub(super) fn queries(mut exposer: Exposer, files: &[TestFile]) -> Vec<resolve::Query> {
    let mut queries = Vec::new();
    for TestFile { source, directory, .. } in files.iter().filter(|it| it.source.mentions(">>>")) {
        let calls = source.text().split("getfixture(").skip(1);
        let mut possible: Vec<_> = calls.map(requested_name).collect();
        possible.push(NamePattern::Exact(name("doctest_namespace")));
        let mut node = *directory;
        // A module's doctests see the module's own fixtures.
        if is_python(&source.path)
            && source.mentions("fixture")
            && !source.path.ends_with("conftest.py")
        {
            let module = exposer.python.import_file(source.clone());
            node = exposer.tree.add_node(NodeKind::Module, node, module.start());
            exposer.expose_module(node, &module, &Origin::of(&module));
        }
        queries.push(resolve::Query { possible, ..resolve::Query::at(node) });
    }
    queries
}

fn requested_name(arguments: &str) -> NamePattern {
    let literal = arguments.strip_prefix(['"', '\'']).and_then(|rest| rest.split_once(['"', '\'']));
    match literal {
        Some((requested, rest)) if rest.starts_with(')') => NamePattern::Exact(name(requested)),
        _ => NamePattern::any(),
    }
}

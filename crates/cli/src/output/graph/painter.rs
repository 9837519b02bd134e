//! From a suite and its findings to a [`Picture`].

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use fixturecheck_engine::project::{Place, absolute};
use fixturecheck_engine::rules::{Finding, Severity};
use fixturecheck_engine::suite::{
    FixtureGraph, Link, NodeKind, Site, Suite, Test, TestId, Vertex, Via,
};

use super::picture::{Edge, Mark, Node, Picture};
use super::style::{Arrow, Kind};
use crate::output::explanation::visibility;
use crate::output::{Location, printable, printable_lines};

impl Picture {
    /// Tests are drawn if a node id among the `arguments` names them, or if they hold a finding.
    pub(crate) fn of(
        suite: &Suite,
        findings: &[Finding],
        arguments: &[String],
        shows_all: bool,
    ) -> Self {
        let graph = FixtureGraph::of(suite);
        let functions = suite.enclosing_functions(findings.iter().map(|it| it.place));
        let faulty: HashSet<Place> = functions.iter().flatten().copied().collect();
        let named_files: HashSet<_> = (arguments.iter().filter_map(|it| it.split_once("::")))
            .map(|(file, _)| absolute(&suite.project.shown_from, file))
            .collect();
        let is_drawn = |test: &Test| {
            faulty.contains(&test.place)
                || named_files.contains(&suite.source(suite[test.node].place).path)
        };

        let mut painter = Painter::new(suite, &graph);
        painter.add_fixtures(shows_all || !named_files.is_empty());
        for (id, test) in suite.tests().filter(|(_, test)| is_drawn(test)) {
            painter.add_test(id, test);
        }
        painter.add_missing(findings);
        painter.add_setups();
        findings.iter().zip(&functions).for_each(|(it, around)| painter.add_finding(it, around));

        let project = suite.project.rootdir().file_name().unwrap_or_default().to_string_lossy();
        let title = format!("{project} {}", arguments.join(" "));
        Self { title: printable(title.trim()).into(), ..painter.picture }
    }
}

struct Painter<'a> {
    suite: &'a Suite<'a>,
    graph: &'a FixtureGraph,
    picture: Picture,
    of_vertex: BTreeMap<usize, usize>,
    of_test: HashMap<TestId, usize>,
    /// The nodes of a `def`, by the place of its name, or of a request that nothing answers.
    at: HashMap<Place, Vec<usize>>,
}

impl<'a> Painter<'a> {
    fn new(suite: &'a Suite<'a>, graph: &'a FixtureGraph) -> Self {
        let picture = Picture { tests: suite.tests().count(), ..Picture::default() };
        let (of_vertex, of_test, at) = Default::default();
        Self { suite, graph, picture, of_vertex, of_test, at }
    }

    /// Those that the tests use or the checked paths define, and all that these point to. What
    /// plugins set up unasked says little about the project, and is left out by default.
    fn add_fixtures(&mut self, with_plugins: bool) {
        let (suite, graph) = (self.suite, self.graph);
        let is_checked = |it: &Vertex| {
            suite.definition(it.exposure()).is_owned
                && it.exposures.iter().any(|it| suite.is_under_checked_paths(*it))
        };
        let mut pending: Vec<_> =
            (0..graph.vertices.len()).filter(|it| is_checked(&graph[*it])).collect();
        for link in suite.closures().flat_map(|it| &it.links) {
            let is_asked = link.via < Via::Autouse || matches!(link.site, Site::Test(_));
            if with_plugins || is_asked || suite.definition(link.exposure).is_owned {
                pending.push(graph.vertex_of(link.exposure));
            }
        }
        let mut drawn = BTreeSet::new();
        while let Some(vertex) = pending.pop() {
            if drawn.insert(vertex) {
                pending.extend(graph[vertex].needs.keys());
            }
        }
        // One that is only overridden is not set up, so what it needs is left out.
        let overridden = drawn.iter().flat_map(|it| &graph[*it].overrides);
        for &vertex in drawn.iter().chain(overridden).collect::<BTreeSet<_>>() {
            let node = self.add_fixture(&graph[vertex]);
            self.of_vertex.insert(vertex, node);
        }
        for vertex in drawn {
            let Vertex { needs, overrides, .. } = &graph[vertex];
            for target in needs.keys().chain(overrides).collect::<BTreeSet<_>>() {
                let arrow = match (needs.get(target), overrides.contains(target)) {
                    (Some(_), true) => Arrow::Extends,
                    (None, _) => Arrow::Overrides,
                    (Some(true), false) => Arrow::NeedsAtRunTime,
                    (Some(false), false) => Arrow::Needs,
                };
                self.connect(self.of_vertex[&vertex], self.of_vertex[target], arrow);
            }
        }
    }

    fn add_fixture(&mut self, vertex: &Vertex) -> usize {
        let suite = self.suite;
        let definition = suite.definition(vertex.exposure());
        let holders = vertex.exposures.iter().map(|it| suite[*it].node);
        let count = |count: Option<u64>| count.map_or("?".into(), |it| it.to_string());
        let node = Node {
            kind: Kind::of(definition.scope),
            class: match suite[suite[vertex.exposure()].node].kind {
                NodeKind::Class(name) if vertex.exposures.len() == 1 => Some(name.to_string()),
                _ => None,
            },
            depth: holders.map(|it| suite.lineage(it).count()).min().unwrap_or(0),
            visible_to: visibility(suite, vertex).map(|it| printable(&it).into()).collect(),
            is_autouse: definition.is_autouse,
            params: definition.params.as_ref().map(|it| count(it.count)),
            docstring: suite.docstring(definition).map(|it| printable_lines(&it)),
            tests: vertex.tests.len(),
            ..self.node_at(&vertex.name, definition.place)
        };
        self.add(node, definition.place)
    }

    fn add_test(&mut self, id: TestId, test: &Test) {
        let suite = self.suite;
        let class = match suite[test.node].kind {
            NodeKind::Class(name) => Some(name.to_string()),
            _ => None,
        };
        let node = self.node_at(&test.name, test.place);
        let node = self.add(Node { kind: Kind::Test, class, ..node }, test.place);
        self.of_test.insert(id, node);

        // Among many tests, an arrow from each to each autouse fixture would hide all the rest.
        let shows_autouse = self.picture.tests == 1;
        let mut names = HashSet::new();
        // Of an override chain, the test gets the link that is set up last.
        for link in suite[test.closure].links.iter().rev() {
            let name = suite[link.exposure].name;
            let asked = test.requests.iter().filter(|it| it.name == name).map(|it| it.via).min();
            let arrow = match asked {
                Some(Via::Dynamic) => Arrow::NeedsAtRunTime,
                Some(_) => Arrow::Needs,
                None if shows_autouse && link.via == Via::Autouse => Arrow::Needs,
                None => continue,
            };
            if names.insert(name)
                && let Some(to) = self.of_vertex.get(&self.graph.vertex_of(link.exposure))
            {
                self.connect(node, *to, arrow);
            }
        }
    }

    /// A node for each name that a file is reported to ask for in vain.
    fn add_missing(&mut self, findings: &[Finding]) {
        let suite = self.suite;
        let reported: HashSet<Place> = findings.iter().map(|it| it.place).collect();
        let (mut nodes, mut edges) = (HashMap::new(), BTreeSet::new());
        for (id, test) in suite.tests() {
            let unanswered = suite.unanswered(test).filter(|(.., place)| reported.contains(place));
            for (name, requester, place) in unanswered {
                let to = *nodes.entry((name, place.file)).or_insert_with(|| {
                    self.add(Node { kind: Kind::Missing, ..self.node_at(&name, place) }, place)
                });
                let from = match requester {
                    Some(exposure) => self.of_vertex.get(&self.graph.vertex_of(exposure)),
                    None => self.of_test.get(&id),
                };
                edges.extend(from.map(|from| (*from, to)));
            }
        }
        edges.into_iter().for_each(|(from, to)| self.connect(from, to, Arrow::Needs));
    }

    fn add_setups(&mut self) {
        let edges = self.picture.edges.iter().enumerate();
        let edges: BTreeMap<_, _> = edges.map(|(index, it)| ((it.from, it.to), index)).collect();
        for closure in self.suite.closures() {
            let node = |link: &Link| self.of_vertex.get(&self.graph.vertex_of(link.exposure));
            let of_fixtures = closure.links.iter().flat_map(|link| {
                let needed = link.needs.iter().map(|it| &closure.links[it.link]);
                needed.filter_map(|it| edges.get(&(*node(link)?, *node(it)?)))
            });
            let tests = closure.tests.iter().filter_map(|it| self.of_test.get(it));
            let of_tests =
                tests.flat_map(|it| edges.range((*it, 0)..(it + 1, 0)).map(|(_, edge)| edge));
            self.picture.setups.insert(of_fixtures.chain(of_tests).copied().collect());
        }
    }

    /// `around` are the functions that hold the finding, innermost first.
    fn add_finding(&mut self, finding: &Finding, around: &[Place]) {
        let holders = around.iter().find_map(|it| self.at.get(it)).into_iter();
        let nodes: BTreeSet<_> = holders.chain(self.at.get(&finding.place)).flatten().collect();
        for node in &nodes {
            let worst = &mut self.picture.nodes[**node].severity;
            if *worst != Some(Severity::Error) {
                *worst = Some(finding.severity);
            }
        }
        // It is about a fixture of some conftest that the selected tests do not use.
        if nodes.is_empty() && !around.is_empty() && finding.tests.is_empty() {
            return;
        }
        self.picture.findings.push(Mark {
            rule: finding.rule.name,
            severity: finding.severity.name(),
            message: printable(&finding.message).into(),
            place: self.node_at("", finding.place).place(),
            nodes: nodes.into_iter().copied().collect(),
        });
    }

    fn node_at(&self, name: &str, place: Place) -> Node {
        let Location { path, line, .. } = Location::of(self.suite, place);
        let source = self.suite.source(place);
        let mut sites = self.suite.project.environment.site_directories.iter();
        let installed = sites.find_map(|site| source.path.strip_prefix(site).ok());
        let parts = installed.map(|it| it.iter().map(|part| part.to_string_lossy()).collect());
        let parts: Vec<_> = parts.unwrap_or_else(|| vec![path.into()]);
        Node {
            name: printable(name).into(),
            path: printable(&parts.join("/")).into(),
            line,
            home: printable(parts.first().map_or("", |it| it)).into(),
            is_installed: installed.is_some() || source.path.is_relative(),
            depth: usize::MAX,
            ..Node::default()
        }
    }

    fn add(&mut self, node: Node, place: Place) -> usize {
        let index = self.picture.nodes.len();
        self.picture.nodes.push(node);
        self.at.entry(place).or_default().push(index);
        index
    }

    fn connect(&mut self, from: usize, to: usize, arrow: Arrow) {
        self.picture.edges.push(Edge { from, to, arrow });
    }
}

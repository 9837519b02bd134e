//! Where everything goes.
//!
//! A small graph is one drawing. A large one would be a tangle, so each file gets a panel, in
//! which the fixtures of other files appear as *references*; no arrow leaves its panel.

use std::collections::{BTreeMap, BTreeSet};

use fixturecheck_engine::plural;
use rayon::prelude::*;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::layered::{Point, arrange};
use super::packing::{Rectangle, pack};
use super::picture::{Edge, Node, Picture};
use super::style::Kind;

/// The most nodes and edges of one drawing.
const SMALL: (usize, usize) = (60, 120);
/// The most columns of text in a label.
const LABEL_LIMIT: usize = 48;

pub(super) const NAME_SIZE: f64 = 13.0;
pub(super) const CAPTION_SIZE: f64 = 10.0;
pub(super) const TITLE_SIZE: f64 = 15.0;
pub(super) const TEXT_INSET: f64 = 11.0;
pub(super) const PANEL_INSET: Point = (18.0, 50.0);

pub(super) struct Sheet {
    pub(super) frame: Rectangle,
    pub(super) panels: Vec<Panel>,
}

pub(super) struct Panel {
    pub(super) frame: Rectangle,
    /// The only panel of a small graph has none, and no border.
    pub(super) title: Option<String>,
    pub(super) islands: Vec<Island>,
}

/// Cards that arrows connect.
pub(super) struct Island {
    pub(super) frame: Rectangle,
    pub(super) cards: Vec<Card>,
    /// By the number of their edge.
    pub(super) routes: Vec<(usize, Vec<Point>)>,
}

/// One appearance of a node.
pub(super) struct Card {
    pub(super) frame: Rectangle,
    pub(super) node: usize,
    pub(super) is_reference: bool,
    pub(super) name: String,
    pub(super) caption: String,
}

/// In any monospaced font.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    (text.width() as f64 * size * 0.605).ceil()
}

impl Sheet {
    pub(super) fn of(picture: &Picture) -> Self {
        let is_small = picture.nodes.len() <= SMALL.0 && picture.edges.len() <= SMALL.1;
        // Installed packages come last, and a conftest before the files that it serves.
        let home = |node: usize| {
            let Node { home, is_installed, .. } = &picture.nodes[node];
            (!is_small)
                .then(|| (*is_installed, home.trim_end_matches("conftest.py"), home.as_str()))
        };
        let mut contents = BTreeMap::<_, (BTreeSet<usize>, Vec<usize>)>::new();
        for node in 0..picture.nodes.len() {
            contents.entry(home(node)).or_default().0.insert(node);
        }
        for (index, host) in hosts(picture).enumerate() {
            let Edge { from, to, .. } = picture.edges[index];
            let (nodes, edges) = contents.entry(home(host)).or_default();
            nodes.extend([from, to]);
            edges.push(index);
        }
        let panel = |(home, (nodes, edges)): (Option<(_, _, &str)>, (_, Vec<_>))| {
            Panel::of(picture, home.map(|(.., title)| title), &nodes, &edges)
        };
        let mut panels: Vec<_> = contents.into_par_iter().map(panel).collect();
        Self { frame: pack(panels.iter_mut().map(|it| &mut it.frame).collect(), 28.0), panels }
    }
}

/// For each edge, the end in whose panel it is drawn. That is the one that asks, unless a name has
/// many answers: a conftest's panel would fill up with the modules' overrides of what it needs.
fn hosts(picture: &Picture) -> impl Iterator<Item = usize> {
    let nodes = &picture.nodes;
    let mut answers = BTreeMap::<_, Vec<usize>>::new();
    for &Edge { from, to, .. } in &picture.edges {
        answers.entry((from, &nodes[to].name)).or_default().push(to);
    }
    picture.edges.iter().map(move |&Edge { from, to, .. }| {
        let Node { name, depth, .. } = &nodes[to];
        let has_rival =
            answers[&(from, name)].iter().any(|it| *it != to && nodes[*it].depth <= *depth);
        if has_rival && *depth > nodes[from].depth { to } else { from }
    })
}

impl Panel {
    fn of(
        picture: &Picture,
        title: Option<&str>,
        nodes: &BTreeSet<usize>,
        edges: &[usize],
    ) -> Self {
        let island = |(nodes, edges): (Vec<usize>, Vec<usize>)| {
            let cards = nodes.iter().map(|it| Card::of(picture, *it, title)).collect();
            Island::of(picture, cards, &edges)
        };
        // Half of a file may need `tmp_path` and have nothing else in common.
        let is_repeated =
            |it: &Node| it.is_installed && title.is_some_and(|title| title != it.home);
        let parts = connected(picture, nodes, edges, is_repeated);
        let mut islands: Vec<_> = parts.into_iter().map(island).collect();
        islands.sort_by_key(|it| std::cmp::Reverse(it.cards.len()));
        let inner = pack(islands.iter_mut().map(|it| &mut it.frame).collect(), 26.0);
        let frame = title.map_or(inner, |title| {
            let ((side, top), width) =
                (PANEL_INSET, inner.width.max(text_width(title, TITLE_SIZE)));
            Rectangle::sized(width + 2.0 * side, top + inner.height + side)
        });
        Self { frame, title: title.map(String::from), islands }
    }
}

/// The nodes, in order, and the edges of each connected part. A node that `is_repeated` joins no
/// parts, but appears in each that touches it.
fn connected(
    picture: &Picture,
    nodes: &BTreeSet<usize>,
    edges: &[usize],
    is_repeated: impl Fn(&Node) -> bool,
) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut neighbours = BTreeMap::<usize, Vec<(usize, usize)>>::new();
    for &edge in edges {
        let Edge { from, to, .. } = picture.edges[edge];
        neighbours.entry(from).or_default().push((to, edge));
        neighbours.entry(to).or_default().push((from, edge));
    }
    let mut unseen: BTreeSet<_> =
        nodes.iter().copied().filter(|it| !is_repeated(&picture.nodes[*it])).collect();
    let mut parts = Vec::new();
    while let Some(first) = unseen.pop_first() {
        let (mut nodes, mut edges) = (BTreeSet::from([first]), BTreeSet::new());
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            for (next, edge) in neighbours.remove(&node).unwrap_or_default() {
                nodes.insert(next);
                edges.insert(edge);
                pending.extend(unseen.take(&next));
            }
        }
        parts.push((Vec::from_iter(nodes), Vec::from_iter(edges)));
    }
    parts
}

impl Island {
    fn of(picture: &Picture, mut cards: Vec<Card>, edges: &[usize]) -> Self {
        let position = |node: usize| cards.partition_point(|it| it.node < node);
        let ends = edges.iter().map(|it| &picture.edges[*it]);
        let arrows: Vec<_> = ends.map(|it| (position(it.from), position(it.to))).collect();
        let mut frames: Vec<_> = cards.iter().map(|it| it.frame).collect();
        let routes = arrange(&mut frames, &arrows);
        cards.iter_mut().zip(&frames).for_each(|(card, frame)| card.frame = *frame);
        let bends = routes.iter().flatten().map(|(x, y)| Rectangle::sized(x.ceil(), y.ceil()));
        let frame = Rectangle::around(frames.into_iter().chain(bends));
        Self { frame, cards, routes: edges.iter().copied().zip(routes).collect() }
    }
}

impl Card {
    fn of(picture: &Picture, index: usize, panel: Option<&str>) -> Self {
        let node = &picture.nodes[index];
        let is_reference = panel.is_some_and(|it| it != node.home);
        let caption = match (node.kind, &node.class) {
            (Kind::Missing, _) => node.kind.paint().label.into(),
            _ if is_reference => node.home.clone(),
            _ if panel.is_none() => node.place(),
            (_, Some(class)) => format!("in {class}"),
            (Kind::Test, None) => format!("line {}", node.line),
            (kind, None) => format!("{}, {}", kind.paint().label, plural(node.tests, "test")),
        };
        let (name, caption) = (shortened(&node.name, LABEL_LIMIT), shortened(&caption, 36));
        let text = text_width(&name, NAME_SIZE).max(text_width(&caption, CAPTION_SIZE));
        // An even width keeps a column's centre on a whole number.
        let width = ((text / 2.0 + TEXT_INSET).ceil() * 2.0).max(120.0);
        Self { frame: Rectangle::sized(width, 42.0), node: index, is_reference, name, caption }
    }
}

/// Cut from the middle, since names and paths differ most at their ends.
pub(super) fn shortened(text: &str, limit: usize) -> String {
    fn within(room: usize, letters: impl Iterator<Item = char>) -> Vec<char> {
        let mut used = 0;
        let fits = |it: &char| {
            used += it.width().unwrap_or(0).max(1);
            used <= room
        };
        letters.take_while(fits).collect()
    }
    if within(limit, text.chars()).len() == text.chars().count() {
        return text.into();
    }
    let (head, tail) =
        (within(limit / 4, text.chars()), within(limit * 3 / 4 - 1, text.chars().rev()));
    head.into_iter().chain(['…']).chain(tail.into_iter().rev()).collect()
}

//! One connected graph in columns, with its arrows running left to right. The only user of `dagre`.

use std::collections::HashMap;

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir, Ranker};

use super::packing::Rectangle;

/// Above this many arrows, the best columns take too long to find.
const FINELY_RANKED: usize = 300;
/// The time grows with the square of the number of columns that all arrows together cross.
const MOST_CROSSINGS: usize = 2000;
const LOOP_REACH: f64 = 12.0;

pub(super) type Point = (f64, f64);

/// Places the boxes, widening each to its column, and returns each arrow's route. A route is level
/// within a column and bends only between two, so that it passes through no box.
pub(super) fn arrange(boxes: &mut [Rectangle], arrows: &[(usize, usize)]) -> Vec<Vec<Point>> {
    let options = GraphOptions { directed: true, multigraph: true, compound: true };
    let mut graph = Graph::with_options(options);
    for (index, it) in boxes.iter().enumerate() {
        let label = NodeLabel { width: it.width, height: it.height, ..NodeLabel::default() };
        graph.set_node(key(index), Some(label));
    }
    for (from, to) in worth_routing(boxes.len(), arrows) {
        graph.set_edge(key(from), key(to), Some(EdgeLabel::default()), None);
    }
    let is_large = arrows.len() > FINELY_RANKED;
    let options = LayoutOptions {
        rankdir: RankDir::LR,
        nodesep: 18.0,
        edgesep: 5.0,
        ranksep: if arrows.len() > 40 { 96.0 } else { 60.0 },
        ranker: if is_large { Ranker::TightTree } else { Ranker::NetworkSimplex },
        ..LayoutOptions::default()
    };
    dagre::layout(&mut graph, Some(options));

    let centre = |index| graph.node(&key(index)).and_then(|it| it.x.zip(it.y)).unwrap_or_default();
    let mut widths = HashMap::new();
    for (index, it) in boxes.iter().enumerate() {
        let width = widths.entry(column(centre(index).0)).or_insert(0.0);
        *width = it.width.max(*width);
    }
    for (index, it) in boxes.iter_mut().enumerate() {
        let (x, y) = centre(index);
        it.width = widths[&column(x)];
        (it.x, it.y) = ((x - it.width / 2.0).round(), (y - it.height / 2.0).round());
    }
    let route = |&(from, to): &(usize, usize)| {
        let (start, end) = (boxes[from], boxes[to]);
        if from == to {
            return around_corner(start);
        }
        let is_forward = start.x < end.x;
        let points = graph.edge(&key(from), &key(to), None).map_or(&[][..], |it| &it.points);
        let inner = points.get(1..points.len().saturating_sub(1)).unwrap_or_default();
        let crossed = inner.iter().filter_map(|it| {
            let reach = widths.get(&column(it.x))? / if is_forward { 2.0 } else { -2.0 };
            Some([(it.x - reach, it.y), (it.x + reach, it.y)])
        });
        // The arrow that closes a cycle runs back, below the one that it answers.
        let (first, last) = match is_forward {
            true => ((start.right(), start.middle()), (end.x, end.middle())),
            false => ((start.x, start.bottom() - 8.0), (end.right(), end.bottom() - 8.0)),
        };
        [first].into_iter().chain(crossed.flatten()).chain([last]).collect()
    };
    arrows.iter().map(route).collect()
}

/// In a very dense graph, only the arrows between neighbouring columns. The others then run
/// straight, behind the boxes.
fn worth_routing(count: usize, arrows: &[(usize, usize)]) -> Vec<(usize, usize)> {
    fn depth(node: usize, sources: &[Vec<usize>], depths: &mut [Option<usize>]) -> usize {
        if let Some(known) = depths[node] {
            return known;
        }
        // A cycle ends where it began.
        depths[node] = Some(0);
        let deepest = sources[node].iter().map(|it| depth(*it, sources, depths) + 1).max();
        *depths[node].insert(deepest.unwrap_or(0))
    }
    let mut routed: Vec<_> = arrows.iter().copied().filter(|(from, to)| from != to).collect();
    let (mut sources, mut known) = (vec![Vec::new(); count], vec![None; count]);
    routed.iter().for_each(|(from, to)| sources[*to].push(*from));
    let depths: Vec<_> = (0..count).map(|node| depth(node, &sources, &mut known)).collect();
    let crossed =
        |(from, to): &(usize, usize)| depths[*from].abs_diff(depths[*to]).saturating_sub(1);
    if routed.iter().map(crossed).sum::<usize>() > MOST_CROSSINGS {
        routed.retain(|it| crossed(it) == 0);
    }
    routed
}

fn around_corner(it: Rectangle) -> Vec<Point> {
    let (x, y) = (it.right(), it.middle());
    vec![(x, y - 4.0), (x + LOOP_REACH, y - 4.0), (x + LOOP_REACH, y + 12.0), (x, y + 12.0)]
}

fn key(index: usize) -> String {
    format!("n{index}")
}

fn column(x: f64) -> i64 {
    x.round() as i64
}

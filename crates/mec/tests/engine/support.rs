//! Seeded layouts, data and losses.

use fastrand::Rng;
use mec::{Layout, NodeSet};

pub(crate) fn layout(text: &str) -> Layout {
    Layout::new(&text.parse().unwrap()).unwrap()
}

/// `threshold of (n0, n1, ...)`.
pub(crate) fn flat(threshold: usize, total: usize) -> Layout {
    let names = (0..total).map(|node| format!("n{node}"));
    Layout::new(&mec::Formula::threshold(threshold, names).unwrap()).unwrap()
}

/// Five of seven organisations, each two of three nodes.
pub(crate) fn stellar() -> Layout {
    let groups: Vec<_> = ('a'..='g')
        .map(|org| format!("2 of ({org}1, {org}2, {org}3)"))
        .collect();
    layout(&format!("5 of ({})", groups.join(", ")))
}

/// A layout over at most `nodes` nodes, with repeats, weights, and now and then a wide gate.
pub(crate) fn random_layout(rng: &mut Rng, nodes: usize) -> Layout {
    fn gate(rng: &mut Rng, nodes: usize, depth: usize) -> String {
        let heaviest = if rng.usize(..40) == 0 {
            200
        } else {
            rng.usize(1..=3)
        };
        let weights: Vec<_> = (0..rng.usize(1..=4))
            .map(|_| rng.usize(1..=heaviest))
            .collect();
        let total: usize = weights.iter().sum();
        let threshold = rng.usize(total.div_ceil(4)..=total);
        let child = |weight| match depth > 0 && rng.bool() {
            true => format!("{}: {weight}", gate(rng, nodes, depth - 1)),
            false => format!("n{}: {weight}", rng.usize(..nodes)),
        };
        let children: Vec<_> = weights.into_iter().map(child).collect();
        format!("{threshold} of ({})", children.join(", "))
    }
    let depth = rng.usize(..=2);
    layout(&gate(rng, nodes, depth))
}

pub(crate) fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

pub(crate) fn subsets(layout: &Layout) -> impl Iterator<Item = NodeSet> + use<> {
    let nodes = layout.nodes().len();
    (0..1u32 << nodes).map(move |mask| (0..nodes).filter(|node| mask >> node & 1 == 1).collect())
}

pub(crate) fn keep<'a>(fragments: &'a [Vec<u8>], nodes: &NodeSet) -> Vec<Option<&'a [u8]>> {
    let kept =
        |(node, fragment): (usize, &'a Vec<u8>)| nodes.contains(node).then_some(&fragment[..]);
    fragments.iter().enumerate().map(kept).collect()
}

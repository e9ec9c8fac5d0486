//! The stored form of a layout.

use mec::Layout;

use crate::Target;

const DATA: &[u8] = b"Thirty-seven bytes, which is a prime.";

/// Layouts that store more are only parsed, since coding with them would slow the search.
const MAX_STORED: usize = 1 << 16;

pub const LAYOUT: Target = Target {
    name: "layout",
    check,
    seeds: || samples().iter().map(Layout::to_bytes).collect(),
};

/// A layout with each kind of gate.
pub fn samples() -> Vec<Layout> {
    let formulas = [
        "2 of (a, b, c)",
        "(a and b) or 2 of (a: 2, c, \"é d\" or e)",
        "2 of (2 of (a1, a2, a3), 2 of (b1, b2, b3), c)",
        "200 of (a: 150, b: 100, c: 100)",
        "alone",
    ];
    let layout = |text: &str| Layout::new(&text.parse().unwrap()).unwrap();
    formulas.map(layout).into()
}

/// What is accepted has one encoding, and codes: the least nodes that it asks for give the data.
fn check(input: &[u8]) {
    let Ok(layout) = Layout::from_bytes(input) else {
        return;
    };
    assert_eq!(layout.to_bytes(), input);
    if layout.stored_len(DATA.len()) > MAX_STORED {
        return;
    }
    let fragments = mec::encode(&layout, DATA);
    let mut at_hand = mec::NodeSet::full(fragments.len());
    for node in 0..fragments.len() {
        at_hand.remove(node);
        if !layout.is_sufficient(&at_hand) {
            at_hand.insert(node);
        }
    }
    let kept = fragments.iter().enumerate();
    let kept: Vec<_> = kept
        .map(|(node, bytes)| at_hand.contains(node).then_some(bytes))
        .collect();
    assert_eq!(mec::decode(&layout, DATA.len(), &kept).unwrap(), DATA);
}

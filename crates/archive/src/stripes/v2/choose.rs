//! Which holders to read.

use mbf::NodeSet;

use super::tree::{Taker, Tree};

/// For each gate, whether these holders can rebuild its input.
pub(super) fn decodable(tree: &Tree, at_hand: &NodeSet) -> Vec<bool> {
    let mut decodable = vec![false; tree.gates.len()];
    for gate in (0..tree.gates.len()).rev() {
        decodable[gate] = enough(tree, gate, at_hand, &decodable).is_some();
    }
    decodable
}

/// Holders among those at hand that rebuild the input of each of `gates`, if there are any.
pub(super) fn holders_for(tree: &Tree, gates: &[usize], at_hand: &NodeSet) -> Option<NodeSet> {
    let decodable = decodable(tree, at_hand);
    let (mut gates, mut chosen) = (gates.to_vec(), NodeSet::new());
    while let Some(gate) = gates.pop() {
        for taker in enough(tree, gate, at_hand, &decodable)? {
            match taker {
                Taker::Holder { holder, .. } => chosen.extend([holder]),
                Taker::Gate(child) => gates.push(child),
            }
        }
    }
    Some(chosen)
}

/// The nearest gate above each run of `holder` that those at hand can decode, if each has one.
pub(super) fn gates_near(tree: &Tree, holder: usize, at_hand: &NodeSet) -> Option<Vec<usize>> {
    let decodable = decodable(tree, at_hand);
    let nearest = (tree.holders[holder].iter())
        .map(|run| tree.ancestors(run.gate).find(|&gate| decodable[gate]));
    let mut gates: Vec<usize> = nearest.collect::<Option<_>>()?;
    gates.sort_unstable();
    gates.dedup();
    Some(gates)
}

/// The first takers that reach a gate's threshold. Those have the symbols that need no arithmetic.
fn enough(tree: &Tree, gate: usize, at_hand: &NodeSet, decodable: &[bool]) -> Option<Vec<Taker>> {
    let gate = &tree.gates[gate];
    let (mut chosen, mut count, mut end) = (Vec::new(), 0, 0);
    for (positions, taker) in &gate.takers {
        let is_there = match *taker {
            Taker::Holder { holder, .. } => at_hand.contains(holder),
            Taker::Gate(child) => decodable[child],
        };
        if is_there && positions.end > end {
            count += positions.end - positions.start.max(end);
            end = positions.end;
            chosen.push(*taker);
            if count >= gate.code.threshold() {
                return Some(chosen);
            }
        }
    }
    None
}

//! Weighted gates as chains of two-way choices, which diagrams and clauses can both express.

use num_bigint::BigUint;

use super::budget::{Answer, entries, spend};
use crate::access::Budget;
use crate::{Formula, Gate, Term};

/// A way to write down monotone conditions.
pub(super) trait Encoding {
    type Value: Copy;

    fn constant(&self, holds: bool) -> Self::Value;

    /// `with` if `child` holds, and otherwise `without`, which implies `with`.
    fn choice(
        &mut self,
        child: Self::Value,
        with: Self::Value,
        without: Self::Value,
    ) -> Answer<Self::Value>;

    fn budget(&mut self) -> &mut Budget;
}

/// The condition that `formula` holds, given the one for each of its nodes.
pub(super) fn unroll<E: Encoding>(
    encoding: &mut E,
    formula: &Formula,
    nodes: &[E::Value],
) -> Answer<E::Value> {
    let mut gates = Vec::new();
    for gate in formula.gates() {
        let value_of = |child| match child {
            Term::Node(node) => nodes[node],
            Term::Gate(child) => gates[child.index()],
        };
        gates.push(unroll_gate(encoding, gate, value_of)?);
    }
    Ok(gates.pop().unwrap_or(nodes[0]))
}

fn unroll_gate<'a, E: Encoding>(
    encoding: &mut E,
    gate: Gate<'a>,
    value_of: impl Fn(Term<'a>) -> E::Value,
) -> Answer<E::Value> {
    let (always, never) = (encoding.constant(true), encoding.constant(false));
    let layers = needs(gate, encoding.budget())?;
    // For each weight still needed, the condition that the later children supply it.
    let mut later: Vec<(BigUint, E::Value)> = Vec::new();
    for ((child, weight), needs) in gate.children().zip(layers).rev() {
        let supplying = |need: &BigUint| {
            let place = later.binary_search_by(|(supplied, _)| supplied.cmp(need));
            place.map_or(never, |place| later[place].1)
        };
        let mut here = Vec::with_capacity(needs.len());
        for need in needs {
            let with = if need > *weight {
                supplying(&(&need - weight))
            } else {
                always
            };
            let value = encoding.choice(value_of(child), with, supplying(&need))?;
            here.push((need, value));
        }
        later = here;
    }
    Ok(later[0].1)
}

/// For each child, in rising order, the weights that it and the later ones may have to supply,
/// and can.
fn needs(gate: Gate<'_>, budget: &mut Budget) -> Answer<Vec<Vec<BigUint>>> {
    let mut left = gate.total().clone();
    let mut needs = vec![gate.threshold().clone()];
    let mut layers = Vec::new();
    for (_, weight) in gate.children() {
        spend(budget, 2 * needs.len() * entries(gate.total().bits()))?;
        left -= weight;
        let lowered = needs.iter().filter(|&need| need > weight);
        let mut next: Vec<_> = lowered.map(|need| need - weight).collect();
        next.extend(needs.iter().filter(|&need| *need <= left).cloned());
        next.sort();
        next.dedup();
        layers.push(std::mem::replace(&mut needs, next));
    }
    Ok(layers)
}

//! The sizes that follow from a layout.

use mbf::{BigUint, Formula, Gate, Term};
use num_traits::{One, Zero};

use crate::fraction::{Fraction, fraction, gcd, lcm, over_common_denominator, scale};

/// The fraction of the data that each of the layout's nodes stores.
pub(crate) fn shares(layout: &Formula) -> Vec<Fraction> {
    let mut shares = vec![Fraction::zero(); layout.nodes().len()];
    hand_down(layout.root(), Fraction::one(), &mut shares);
    shares
}

fn hand_down(term: Term<'_>, input: Fraction, shares: &mut [Fraction]) {
    match term {
        Term::Node(node) if shares[node].is_zero() => shares[node] = input,
        Term::Node(node) => shares[node] += input,
        Term::Gate(gate) => {
            let symbol = scale(&input, &BigUint::one(), gate.threshold());
            for (child, weight) in gate.children() {
                let part = match weight.is_one() {
                    true => symbol.clone(),
                    false => scale(&input, weight, gate.threshold()),
                };
                hand_down(child, part, shares);
            }
        }
    }
}

/// The sum of each node's share times its price.
pub(crate) fn cost(term: Term<'_>, price: &impl Fn(usize) -> Fraction) -> Fraction {
    let gate = match term {
        Term::Node(node) => return price(node),
        Term::Gate(gate) => gate,
    };
    let costs: Vec<_> = gate.children().map(|(c, _)| cost(c, price)).collect();
    let (costs, denom) = over_common_denominator(costs.iter());
    let weighted = costs.into_iter().zip(gate.children());
    let sum = weighted.map(|(cost, (_, weight))| cost * weight).sum();
    fraction(sum, denom * gate.threshold())
}

/// The fewest symbols into which the input can be cut so that every leaf gets whole ones.
pub(crate) fn dimension(term: Term<'_>) -> BigUint {
    let Term::Gate(gate) = term else {
        return BigUint::one();
    };
    let needed = |(child, weight)| {
        let symbols = dimension(child) * gate.threshold();
        &symbols / gcd(&symbols, weight)
    };
    lcm(&gate.children().map(needed).collect::<Vec<_>>())
}

/// The most symbols at a gate that does more than copy or split, or 0 if there is none.
pub(crate) fn widest_gate(layout: &Formula) -> BigUint {
    let codes = |gate: &Gate<'_>| !gate.threshold().is_one() && gate.threshold() != gate.total();
    let widths = layout.gates().filter(codes).map(Gate::total);
    widths.max().cloned().unwrap_or_default()
}

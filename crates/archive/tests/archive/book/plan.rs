//! How the writer chooses holdings, and the placement that lists them.

use mbf::{Formula, Term};

use super::wire::{number, string};
use super::{Gate, Share};

fn small(value: impl ToString) -> usize {
    value.to_string().parse().unwrap()
}

/// What each node of the layout holds.
pub(super) fn holdings(layout: &Formula) -> Vec<Gate> {
    let Term::Gate(root) = layout.root() else {
        panic!("a bare node")
    };
    let (threshold, total) = (small(root.threshold()), small(root.total()));
    let factors = (1..=192 / total).filter(|it| it * threshold >= 24 && layout.gates().len() == 1);
    let round = factors.clone().find(|it| it * threshold % 12 == 0);
    let factor = round.or(factors.min()).unwrap_or(1);
    Vec::from_iter((0..layout.nodes().len()).map(|node| holding(root, factor, node)))
}

fn holding(gate: mbf::Gate<'_>, factor: usize, node: usize) -> Gate {
    let (mut shares, mut first) = (Vec::new(), 0);
    for (child, weight) in gate.children() {
        let len = factor * small(weight);
        let inner = match child {
            Term::Node(other) => (other == node).then_some(None),
            Term::Gate(child) => Some(holding(child, 1, node))
                .filter(|it| !it.shares.is_empty())
                .map(|it| Some((1, it))),
        };
        shares.extend(inner.map(|inner| Share { first, len, inner }));
        first += len;
    }
    let threshold = factor * small(gate.threshold());
    let capacity = match first - threshold {
        _ if first <= 256 => 256,
        _ if first == threshold || threshold == 1 => first,
        // The page gives no formula for this.
        parity => threshold + parity.next_multiple_of(parity.min(threshold).next_power_of_two()),
    };
    Gate {
        threshold,
        capacity,
        shares,
    }
}

pub(super) fn placement(policy: &Formula, layout: &Formula, holdings: &[Gate]) -> Vec<u8> {
    let names = policy.nodes();
    let mut bytes = [&b"MEC-PLAC\x02\0"[..], &number(names.len())].concat();
    bytes.extend(names.iter().flat_map(|name| string(name.as_bytes())));
    for formula in [policy, layout] {
        let index = |node: usize| policy.index_of(&formula.nodes()[node]).unwrap();
        bytes.extend(term(formula.root(), &index));
    }
    bytes.extend(
        holdings
            .iter()
            .flat_map(|it| [vec![1], it.holding_bytes()].concat()),
    );
    bytes
}

fn term(of: Term<'_>, index: &dyn Fn(usize) -> usize) -> Vec<u8> {
    let gate = match of {
        Term::Node(node) => return number(1 + index(node)),
        Term::Gate(gate) => gate,
    };
    let mut bytes = vec![0];
    bytes.extend(string(gate.label().unwrap_or("").as_bytes()));
    bytes.extend(string(&gate.threshold().to_bytes_le()));
    bytes.extend(number(gate.children().count()));
    for (child, weight) in gate.children() {
        bytes.extend([string(&weight.to_bytes_le()), term(child, index)].concat());
    }
    bytes
}

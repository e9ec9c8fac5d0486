//! How the writer chooses holdings, and the placement that lists them.

use mbf::{Formula, Term};

use super::wire::{number, string};
use super::{FRONT, Gate, Share, TRAILER};

/// What the copies of a placement may take together.
const BUDGET: usize = 256 << 10;

/// All that a placement says.
pub(crate) struct Plan<'a> {
    policy: &'a Formula,
    pub(super) layout: &'a Formula,
    pub(super) holdings: Vec<Gate>,
    pub(crate) keeps: Vec<u8>,
    /// A kind and a string to write in place of the policy's.
    pub(crate) foreign_policy: Option<(usize, Vec<u8>)>,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(policy: &'a Formula, layout: &'a Formula) -> Self {
        Self::with_keepers(policy, layout, |_| {
            panic!("not all files can keep the placement")
        })
    }

    /// The page leaves open which files keep a placement that is too long for all to do so.
    pub(crate) fn with_keepers(
        policy: &'a Formula,
        layout: &'a Formula,
        is_chosen: impl Fn(usize) -> bool,
    ) -> Self {
        let files = layout.nodes().len();
        let mut plan = Self {
            policy,
            layout,
            holdings: holdings(layout),
            keeps: vec![0; files],
            foreign_policy: None,
        };
        let len = plan.placement().len();
        let keepers =
            Vec::from_iter((0..files).filter(|&it| files * len <= BUDGET || is_chosen(it)));
        for (nth, &file) in keepers.iter().enumerate() {
            plan.keeps[file] = match len {
                ..=1024 => FRONT,
                _ if keepers.len() * len <= BUDGET => FRONT | TRAILER,
                _ => [FRONT, TRAILER][nth % 2],
            };
        }
        plan
    }

    pub(super) fn placement(&self) -> Vec<u8> {
        let names = self.policy.nodes();
        let mut bytes = [&b"MEC-PLAC\x02\0"[..], &number(names.len())].concat();
        bytes.extend(names.iter().flat_map(|name| string(name.as_bytes())));
        let [policy, layout] = [self.policy, self.layout].map(|formula| {
            let index = |node: usize| self.policy.index_of(&formula.nodes()[node]).unwrap();
            term(formula.root(), &index)
        });
        let (kind, policy) = self.foreign_policy.clone().unwrap_or((0, policy));
        bytes.extend([number(kind), string(&policy), layout].concat());
        for (&keeps, holding) in self.keeps.iter().zip(&self.holdings) {
            bytes.push(keeps);
            bytes.extend(holding.holding_bytes());
        }
        bytes
    }
}

fn small(value: impl ToString) -> usize {
    value.to_string().parse().unwrap()
}

/// What each node of the layout holds.
fn holdings(layout: &Formula) -> Vec<Gate> {
    let Term::Gate(root) = layout.root() else {
        panic!("a bare node")
    };
    let (threshold, total) = (small(root.threshold()), small(root.total()));
    let factors = (1..=192 / total).filter(|it| it * threshold >= 24 && layout.gates().len() == 1);
    let round = factors.clone().find(|it| it * threshold % 12 == 0);
    let factor = round.or(factors.min()).unwrap_or(1);
    Vec::from_iter((0..layout.nodes().len()).map(|node| holding(root, factor, 1, node)))
}

/// The gate's input is one of `parts` parts of the stripe.
fn holding(gate: mbf::Gate<'_>, factor: usize, parts: usize, node: usize) -> Gate {
    let threshold = factor * small(gate.threshold());
    let (mut shares, mut first) = (Vec::new(), 0);
    for (child, weight) in gate.children() {
        let len = factor * small(weight);
        let inner = match child {
            Term::Node(other) => (other == node).then_some(None),
            Term::Gate(child) => {
                let parts = parts * threshold;
                let is_joined = parts * finest_cut(Term::Gate(child)) > 1024 || len > threshold;
                let group = if is_joined { len } else { 1 };
                let inner = holding(child, 1, parts.div_ceil(group), node);
                (!inner.shares.is_empty()).then_some(Some((group, inner)))
            }
        };
        shares.extend(inner.map(|inner| Share { first, len, inner }));
        first += len;
    }
    let capacity = match first - threshold {
        _ if first <= 256 => 256,
        _ if first == threshold || threshold == 1 => first,
        parity => threshold + parity.next_multiple_of(parity.min(threshold).next_power_of_two()),
    };
    Gate {
        threshold,
        capacity,
        shares,
    }
}

/// The most parts into which a term cuts its input. The page does not say that the gates further
/// down count.
fn finest_cut(term: Term<'_>) -> usize {
    let Term::Gate(gate) = term else { return 1 };
    let below = gate.children().map(|(child, _)| finest_cut(child));
    small(gate.threshold()) * below.max().unwrap()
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

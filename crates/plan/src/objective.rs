//! What a plan minimises, and within which caps.

use std::collections::BTreeMap;

use mbf::{BigRational, Formula, Term};
use num_traits::One;

use crate::Error;
use crate::fraction::{Fraction, from_rational};

/// The price of storing data at each node, and the most that each may hold.
///
/// By default every price is 1, so the cost of a layout is its expansion, and there are no caps.
///
/// The name of a group stands for each of its nodes. A node's own value comes before a group's, and
/// an inner or earlier group's before an outer or later one's.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Objective {
    prices: BTreeMap<String, BigRational>,
    caps: BTreeMap<String, BigRational>,
}

impl Objective {
    /// The least storage, with no caps.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the price of storing a byte at `node`.
    #[must_use]
    pub fn cost(mut self, node: impl Into<String>, price: BigRational) -> Self {
        self.prices.insert(node.into(), price);
        self
    }

    /// Lets `node` hold at most this fraction of the data's size.
    #[must_use]
    pub fn max_share(mut self, node: impl Into<String>, share: BigRational) -> Self {
        self.caps.insert(node.into(), share);
        self
    }

    /// Whether any price differs from 1, so that cost is not expansion.
    #[must_use]
    pub fn has_prices(&self) -> bool {
        self.prices.values().any(|price| !price.is_one())
    }

    /// Whether any node has a cap.
    #[must_use]
    pub fn has_caps(&self) -> bool {
        !self.caps.is_empty()
    }

    pub(crate) fn resolve(&self, policy: &Formula) -> Result<Terms, Error> {
        Ok(Terms {
            prices: by_node(&self.prices, policy)?,
            caps: by_node(&self.caps, policy)?,
            one: Fraction::one(),
        })
    }
}

fn by_node(
    values: &BTreeMap<String, BigRational>,
    policy: &Formula,
) -> Result<BTreeMap<usize, Fraction>, Error> {
    let (mut nodes, mut groups) = (BTreeMap::new(), BTreeMap::new());
    for (name, value) in values {
        let value = from_rational(value).ok_or_else(|| Error::Negative(name.clone()))?;
        match policy.index_of(name) {
            Some(node) => nodes.insert(node, value),
            None if policy.gates().any(|gate| gate.label() == Some(name)) => {
                groups.insert(name.as_str(), value)
            }
            None => return Err(Error::UnknownNode(name.clone())),
        };
    }
    for gate in policy.gates() {
        if let Some(value) = gate.label().and_then(|label| groups.get(label)) {
            fill(Term::Gate(gate), value, &mut nodes);
        }
    }
    Ok(nodes)
}

/// Gives `value` to the nodes under `term` that have none yet.
fn fill(term: Term<'_>, value: &Fraction, nodes: &mut BTreeMap<usize, Fraction>) {
    match term {
        Term::Node(node) => {
            nodes.entry(node).or_insert_with(|| value.clone());
        }
        Term::Gate(gate) => gate
            .children()
            .for_each(|(child, _)| fill(child, value, nodes)),
    }
}

/// An [`Objective`] by the indices of one policy's nodes.
pub(crate) struct Terms {
    prices: BTreeMap<usize, Fraction>,
    pub(crate) caps: BTreeMap<usize, Fraction>,
    one: Fraction,
}

impl Terms {
    pub(crate) fn price(&self, node: usize) -> &Fraction {
        self.prices.get(&node).unwrap_or(&self.one)
    }

    /// The most that a node may usefully hold: never more than the whole data.
    pub(crate) fn cap(&self, node: usize) -> &Fraction {
        (self.caps.get(&node)).map_or(&self.one, |cap| cap.min(&self.one))
    }
}

//! What a plan minimises, and within which caps.

use std::collections::{BTreeMap, HashMap};

use mbf::{BigRational, Formula};
use num_traits::One;

use crate::Error;
use crate::fraction::{Fraction, from_rational};

/// The price of storing data at each node, and the most that each may hold.
///
/// By default every price is 1, so the cost of a layout is its expansion, and there are no caps.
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
        let by_index = |(name, value): (&String, &BigRational)| {
            let node = policy.index_of(name);
            Ok((
                node.ok_or_else(|| Error::UnknownNode(name.clone()))?,
                from_rational(value).ok_or_else(|| Error::Negative(name.clone()))?,
            ))
        };
        Ok(Terms {
            prices: (self.prices.iter().map(by_index)).collect::<Result<_, Error>>()?,
            caps: (self.caps.iter().map(by_index)).collect::<Result<_, Error>>()?,
            one: Fraction::one(),
        })
    }
}

/// An [`Objective`] by the indices of one policy's nodes.
pub(crate) struct Terms {
    prices: HashMap<usize, Fraction>,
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

//! A checked plan.

use mbf::{BigRational, BigUint, Formula};
use num_traits::{One, Zero};

use crate::fraction::{Fraction, to_rational};
use crate::proof::Certificate;
use crate::{Method, Objective, measure};

/// A layout for a policy, with what it stores and a proved bound on what any code must store.
///
/// Sizes are exact fractions of the data's size, and leave out padding.
#[derive(Debug, Clone)]
pub struct Plan {
    policy: Formula,
    objective: Objective,
    method: Method,
    layout: Formula,
    certificate: Certificate,
    cost: BigRational,
    expansion: BigRational,
    k: BigUint,
    m: BigUint,
    /// By the policy's indices.
    shares: Vec<BigRational>,
    /// The limit that was asked for, which a fair comparison keeps too.
    pub(crate) max_symbols: Option<usize>,
}

impl Plan {
    /// Measures a layout that the checker has accepted at this cost.
    pub(crate) fn new(
        policy: &Formula,
        objective: &Objective,
        (method, layout): (Method, Formula),
        certificate: Certificate,
        cost: BigRational,
        max_symbols: Option<usize>,
    ) -> Self {
        let mut shares = vec![BigRational::zero(); policy.nodes().len()];
        for (name, share) in layout.nodes().iter().zip(measure::shares(&layout)) {
            let node = policy.index_of(name).expect("the checker knows every name");
            shares[node] = to_rational(share);
        }
        let expansion = match objective.has_prices() {
            true => to_rational(measure::cost(layout.root(), &|_| Fraction::one())),
            false => cost.clone(),
        };
        let k = measure::dimension(layout.root());
        Self {
            policy: policy.clone(),
            objective: objective.clone(),
            m: &k / expansion.denom().magnitude() * expansion.numer().magnitude(),
            method,
            layout,
            certificate,
            cost,
            expansion,
            k,
            shares,
            max_symbols,
        }
    }

    /// The policy that it is for.
    #[must_use]
    pub fn policy(&self) -> &Formula {
        &self.policy
    }

    /// The prices and caps that it was made with.
    #[must_use]
    pub fn objective(&self) -> &Objective {
        &self.objective
    }

    /// The layout, which every access set of the policy satisfies. Its nodes have indices of their
    /// own, so match them to the policy's by name.
    #[must_use]
    pub fn layout(&self) -> &Formula {
        &self.layout
    }

    /// The method that gives this layout. It is [`Method::Auto`] only if that did better than any
    /// one of the others, by mixing them or by evening out the load.
    #[must_use]
    pub fn method(&self) -> Method {
        self.method
    }

    /// The bytes stored for each byte of data: `m / k`.
    #[must_use]
    pub fn expansion(&self) -> &BigRational {
        &self.expansion
    }

    /// The sum of each node's share times its price. Without prices it is the expansion.
    #[must_use]
    pub fn cost(&self) -> &BigRational {
        &self.cost
    }

    /// No code for the policy, within the caps, has a [`cost`](Self::cost) below this.
    #[must_use]
    pub fn lower_bound(&self) -> &BigRational {
        self.certificate.bound()
    }

    /// Whether the cost equals the lower bound, which proves that nothing costs less.
    #[must_use]
    pub fn is_optimal(&self) -> bool {
        self.cost() == self.lower_bound()
    }

    /// The evidence for the lower bound.
    #[must_use]
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// The fewest symbols into which the data can be cut so that every leaf of the layout gets
    /// whole ones.
    #[must_use]
    pub fn k(&self) -> &BigUint {
        &self.k
    }

    /// The symbols that are stored for [`k`](Self::k) symbols of data.
    #[must_use]
    pub fn m(&self) -> &BigUint {
        &self.m
    }

    /// The most symbols at a gate that does more than copy or split, or 0 if there is none. The
    /// layout cannot be coded if this is above [`Planner::MAX_SYMBOLS`](crate::Planner::MAX_SYMBOLS).
    #[must_use]
    pub fn widest_gate(&self) -> BigUint {
        measure::widest_gate(&self.layout)
    }

    /// Every node of the policy, in its order, with the fraction of the data that it stores.
    pub fn shares(&self) -> impl ExactSizeIterator<Item = (&str, &BigRational)> + Clone {
        let names = self.policy.nodes().iter().map(String::as_str);
        names.zip(&self.shares)
    }

    /// The fraction of the data that a node stores, or `None` if the policy has no such node.
    #[must_use]
    pub fn share(&self, node: &str) -> Option<&BigRational> {
        self.policy.index_of(node).map(|node| &self.shares[node])
    }

    /// The nodes of the policy that store nothing.
    pub fn idle_nodes(&self) -> impl Iterator<Item = &str> + Clone {
        (self.shares()).filter_map(|(name, share)| share.is_zero().then_some(name))
    }
}

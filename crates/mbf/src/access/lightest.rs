//! The access set of least weight.

use std::cmp::Reverse;

use num_bigint::BigUint;
use num_traits::Zero;

use super::expr::Rest;
use super::vertices::Vertices;
use super::{Budget, search};
use crate::{Formula, NodeSet};

const STEPS_PER_LEAF: usize = 15;

/// The lightest access set that a search found, and how much lighter one could be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lightest {
    set: NodeSet,
    weight: BigUint,
    lower_bound: BigUint,
}

impl Lightest {
    /// An access set that can spare none of its members.
    #[must_use]
    pub fn set(&self) -> &NodeSet {
        &self.set
    }

    /// The weight of [`set`](Self::set).
    #[must_use]
    pub fn weight(&self) -> &BigUint {
        &self.weight
    }

    /// No access set weighs less than this.
    #[must_use]
    pub fn lower_bound(&self) -> &BigUint {
        &self.lower_bound
    }

    /// Whether the set is proved to be the lightest.
    #[must_use]
    pub fn is_exact(&self) -> bool {
        self.weight == self.lower_bound
    }
}

/// The access set whose nodes weigh least, where `weight_of` takes a node's index.
///
/// The answer is exact unless the budget runs out, and always where no node repeats and the
/// children of each gate have equal weights.
pub fn lightest<W: Into<BigUint>>(
    formula: &Formula,
    weight_of: impl FnMut(usize) -> W,
    budget: &mut Budget,
) -> Lightest {
    let nodes = 0..formula.nodes().len();
    let weights: Vec<BigUint> = nodes.clone().map(weight_of).map(Into::into).collect();
    let mut members: Vec<_> = nodes.filter(|&node| weights[node].is_zero()).collect();
    let leaf = |node: usize| match weights[node].is_zero() {
        true => Rest::Decided(true),
        false => Rest::atom(node),
    };
    let mut lower_bound = BigUint::ZERO;
    if let Rest::Open(expr) = Rest::of(formula.root(), &leaf) {
        let found = search::cheapest(expr, &weights, None, budget);
        lower_bound = found.lower_bound;
        members.extend(found.atoms.into_iter().flatten());
    }
    members.sort_unstable_by_key(|&node| Reverse((&weights[node], node)));
    let set = Vertices::of(formula).minimise(&members);
    budget.spend(formula.leaf_count() * STEPS_PER_LEAF);
    Lightest {
        weight: set.iter().map(|node| &weights[node]).sum(),
        set,
        lower_bound,
    }
}

/// The access set with the fewest nodes.
pub fn smallest(formula: &Formula, budget: &mut Budget) -> Lightest {
    lightest(formula, |_| 1u32, budget)
}

//! The evidence for a lower bound.

use std::collections::BTreeMap;

use mbf::{BigRational, BigUint, NodeSet};

/// Evidence that no code for a policy costs less than some bound.
///
/// The bound is built from the leaves up. A node's is its price. A gate's comes from its
/// [`Packing`] if it has one, and otherwise from the theorem behind the fragment-assignment
/// algorithm, which needs its children to share no node.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Certificate {
    bound: BigRational,
    packings: BTreeMap<usize, Packing>,
}

impl Certificate {
    /// Claims `bound`, with packings by the [index](mbf::Gate::index) of their gate in the policy.
    pub fn new(bound: BigRational, packings: impl IntoIterator<Item = (usize, Packing)>) -> Self {
        let packings = packings.into_iter().collect();
        Self { bound, packings }
    }

    /// The bound that it claims.
    #[must_use]
    pub fn bound(&self) -> &BigRational {
        &self.bound
    }

    /// Its packings, by the index of their gate.
    #[must_use]
    pub fn packings(&self) -> &BTreeMap<usize, Packing> {
        &self.packings
    }
}

/// Access sets of one gate, each with an amount: a solution of the dual linear program.
///
/// Each set must store the whole data. So if the amounts of the sets that hold an atom add up to
/// no more than its price, the sum of all amounts is a lower bound on the cost. Any excess at an
/// atom is taken off that sum, times the most that the atom may store.
///
/// The **atoms** are the [`parts`](Self::parts) and the nodes outside them, numbered in the order
/// in which the gate first mentions them, children of weight 0 left out.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packing {
    /// The gates below this one, in rising order of index, that each stand as one atom. They may
    /// share no node with the rest of the policy, and their own bounds are their prices.
    pub parts: Vec<usize>,
    /// Access sets of atoms, each with its amount in units.
    pub sets: Vec<(NodeSet, BigUint)>,
    /// The unit of the amounts.
    pub unit: BigRational,
    /// Permutations of the atoms that leave the gate as it is. Each set's amount is spread evenly
    /// over all its images under them, so one set can stand for thousands.
    pub symmetries: Vec<Vec<usize>>,
}

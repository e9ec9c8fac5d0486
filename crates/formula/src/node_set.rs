//! Sets of nodes.

use std::cmp::Ordering;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};

use fixedbitset::FixedBitSet;

/// A set of nodes, as indices into [`Formula::nodes`](crate::Formula::nodes).
///
/// It takes one bit for each index up to the largest it has held. Sets compare as the sorted lists
/// of their members.
#[derive(Clone, Default)]
pub struct NodeSet(FixedBitSet);

impl NodeSet {
    /// The empty set.
    #[must_use]
    pub const fn new() -> Self {
        Self(FixedBitSet::new())
    }

    /// The nodes `0..count`.
    #[must_use]
    pub fn full(count: usize) -> Self {
        Self::new().complement(count)
    }

    /// Adds a node, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, node: usize) -> bool {
        let is_new = !self.contains(node);
        self.0.grow_and_insert(node);
        is_new
    }

    /// Takes a node out, and says whether it was there.
    #[inline]
    pub fn remove(&mut self, node: usize) -> bool {
        let was_there = self.contains(node);
        if was_there {
            self.0.remove(node);
        }
        was_there
    }

    /// Empties the set and keeps its memory.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Whether `node` is a member.
    #[must_use]
    #[inline]
    pub fn contains(&self, node: usize) -> bool {
        self.0.contains(node)
    }

    /// The number of members.
    #[must_use]
    #[inline]
    pub fn len(&self) -> usize {
        self.0.count_ones(..)
    }

    /// Whether it has no members.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    /// The members in rising order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = usize> + '_ {
        self.0.ones()
    }

    /// Whether every member is also in `other`.
    #[must_use]
    #[inline]
    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    /// Whether no member is in `other`.
    #[must_use]
    #[inline]
    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.0.is_disjoint(&other.0)
    }

    /// The nodes in either set.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
    }

    /// The nodes in both sets.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        Self(&self.0 & &other.0)
    }

    /// The members that are not in `other`.
    #[must_use]
    pub fn difference(&self, other: &Self) -> Self {
        let mut bits = self.0.clone();
        bits.difference_with(&other.0);
        Self(bits)
    }

    /// The nodes of `0..count` that are not members.
    #[must_use]
    pub fn complement(&self, count: usize) -> Self {
        let mut bits = FixedBitSet::with_capacity(count);
        bits.insert_range(..);
        bits.difference_with(&self.0);
        Self(bits)
    }
}

impl PartialEq for NodeSet {
    fn eq(&self, other: &Self) -> bool {
        self.is_subset(other) && other.is_subset(self)
    }
}

impl Eq for NodeSet {}

impl Ord for NodeSet {
    fn cmp(&self, other: &Self) -> Ordering {
        self.iter().cmp(other.iter())
    }
}

impl PartialOrd for NodeSet {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for NodeSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let words = self.0.as_slice();
        let used = words.iter().rposition(|&word| word != 0);
        words[..used.map_or(0, |last| last + 1)].hash(state);
    }
}

impl Debug for NodeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl Extend<usize> for NodeSet {
    fn extend<I: IntoIterator<Item = usize>>(&mut self, nodes: I) {
        for node in nodes {
            self.0.grow_and_insert(node);
        }
    }
}

impl FromIterator<usize> for NodeSet {
    fn from_iter<I: IntoIterator<Item = usize>>(nodes: I) -> Self {
        let mut set = Self::new();
        set.extend(nodes);
        set
    }
}

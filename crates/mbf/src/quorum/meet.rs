//! The one search behind the analysis: sets of given families that meet only within a given set.

use super::budget::{Answer, Unknown};
use super::clauses;
use super::counting::Counting;
use super::diagram::{Diagrams, Operation};
use super::family::Family;
use crate::access::Budget;
use crate::{Formula, NodeSet};

/// Asks for one set of each family.
pub(super) struct Meet<'a, const N: usize> {
    pub(super) policy: &'a Formula,
    pub(super) families: [&'a Family; N],
    /// The steps that each method may take.
    pub(super) budget: u64,
}

type Found = Answer<Option<Vec<NodeSet>>>;

impl<const N: usize> Meet<'_, N> {
    /// Sets whose intersection lies `within`, if there are any.
    pub(super) fn within(&self, within: &NodeSet) -> Answer<Option<[NodeSet; N]>> {
        let found = (self.by_counting(within))
            .or_else(|Unknown| self.by_diagram(within))
            .or_else(|Unknown| self.by_clauses(within))?;
        Ok(found.map(|sets| std::array::from_fn(|i| self.families[i].trim(&sets[i]))))
    }

    fn by_counting(&self, within: &NodeSet) -> Found {
        let counting = Counting::new(self.policy, &self.families).ok_or(Unknown)?;
        match counting.construct(within, &mut Budget::new(self.budget))? {
            Some(sets) if !intersection(&sets).is_subset(within) => Err(Unknown),
            found => Ok(found),
        }
    }

    fn by_clauses(&self, within: &NodeSet) -> Found {
        let nodes = self.policy.nodes().len();
        clauses::solve(&self.families, nodes, within, &mut Budget::new(self.budget))
    }

    fn by_diagram(&self, within: &NodeSet) -> Found {
        let mut diagrams = Diagrams::new(Budget::new(self.budget));
        let mut meet = diagrams.family(self.families[0])?;
        let mut operands = Vec::new();
        for family in &self.families[1..] {
            let family = diagrams.family(family)?;
            operands.push((meet, family));
            meet = diagrams.apply(Operation::Meet, meet, family)?;
        }
        if !diagrams.contains(meet, within) {
            return Ok(None);
        }
        // The first set stands for the intersection of those that are not split off yet.
        let mut sets = vec![within.clone()];
        for (earlier, family) in operands.into_iter().rev() {
            let parts = diagrams.split(earlier, family, &sets[0])?;
            sets.splice(..1, parts);
        }
        Ok(Some(sets))
    }
}

/// The nodes that are in all the sets, of which there is at least one.
pub(super) fn intersection(sets: &[NodeSet]) -> NodeSet {
    let meet = |shared: NodeSet, set| shared.intersection(set);
    sets[1..].iter().fold(sets[0].clone(), meet)
}

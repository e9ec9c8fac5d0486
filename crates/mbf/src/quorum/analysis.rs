//! Exact answers about any policy, within a budget.

use super::Error;
use super::budget::{Answer, DEFAULT_BUDGET, Unknown};
use super::counting::Counting;
use super::diagram::{Diagram, Diagrams, Operation};
use super::family::Family;
use super::meet::{Meet, intersection};
use crate::access::{self, Budget};
use crate::{Formula, NodeSet};

/// What a policy survives, and whether it is a safe quorum system.
///
/// Weights and repeated nodes make these questions NP-hard. Each gets an exact answer or, once
/// the budget is spent, [`Unknown`]. All sets are in the policy's node indices.
#[derive(Debug, Clone)]
pub struct Analysis {
    pub(super) quorums: Family,
    pub(super) kernels: Family,
    pub(super) honest: Option<Family>,
    pub(super) budget: u64,
}

impl Analysis {
    /// Reads `policy` as the formula for the quorums, under the tolerated fail-prone system.
    #[must_use]
    pub fn new(policy: Formula) -> Self {
        Self {
            kernels: Family::of(policy.dual()),
            quorums: Family::of(policy),
            honest: None,
            budget: DEFAULT_BUDGET,
        }
    }

    /// Takes the fail-prone sets to be those whose loss leaves `honest` satisfied. A node that it
    /// does not mention may always fail.
    ///
    /// # Errors
    /// If `honest` has a node that the policy lacks.
    pub fn with_honest(mut self, honest: Formula) -> Result<Self, Error> {
        self.honest = Some(Family::beside(self.policy(), honest)?);
        Ok(self)
    }

    /// Sets the steps that each search may take, in place of [`DEFAULT_BUDGET`].
    #[must_use]
    pub fn with_budget(mut self, steps: u64) -> Self {
        self.budget = steps;
        self
    }

    /// The formula for the quorums.
    #[must_use]
    pub fn policy(&self) -> &Formula {
        &self.quorums.formula
    }

    /// The formula for the kernels: the policy's dual, with the same node indices.
    #[must_use]
    pub fn kernels(&self) -> &Formula {
        &self.kernels.formula
    }

    /// The formula for the nodes that stay honest, if one was given. It has its own node indices.
    #[must_use]
    pub fn honest(&self) -> Option<&Formula> {
        Some(&self.honest.as_ref()?.formula)
    }

    /// Two quorums that share no node. With none, the policy is *intersecting*.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn disjoint_quorums(&self) -> Answer<Option<[NodeSet; 2]>> {
        self.quorums_meeting_within(&NodeSet::new())
    }

    /// Three quorums with no node in all of them. With none, the policy is a *Byzantine quorum
    /// system* for its canonical fail-prone system, which then equals the tolerated one.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn disjoint_triple(&self) -> Answer<Option<[NodeSet; 3]>> {
        self.meet([&self.quorums; 3]).within(&NodeSet::new())
    }

    /// Two quorums that share no node outside `set`, which makes it an overlap.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn quorums_meeting_within(&self, set: &NodeSet) -> Answer<Option<[NodeSet; 2]>> {
        self.meet([&self.quorums; 2]).within(set)
    }

    /// Two quorums whose shared nodes may all fail. With none, the fail-prone system is
    /// *consistent*.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn inconsistency(&self) -> Answer<Option<[NodeSet; 2]>> {
        let Some(honest) = &self.honest else {
            return self.disjoint_quorums();
        };
        if honest.slacks.is_none() {
            // Counting cannot compare two shapes, but sizes can.
            let overlap = self.smallest_overlap();
            if self.most_faults(honest) < overlap.smallest().lower_bound() {
                return Ok(None);
            } else if honest.contains(&self.outside(overlap.smallest().set())) {
                return Ok(Some(overlap.quorums().clone()));
            }
        }
        let meet = self.meet([&self.quorums, &self.quorums, honest]);
        let found = meet.within(&NodeSet::new())?;
        Ok(found.map(|[first, second, _]| [first, second]))
    }

    /// A kernel that may fail. With none, the fail-prone system is *available*.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn unavailability(&self) -> Answer<Option<NodeSet>> {
        let Some(honest) = &self.honest else {
            return Ok(None);
        };
        if honest.slacks.is_none() {
            let kernel = self.smallest_kernel();
            if self.most_faults(honest) < kernel.lower_bound() {
                return Ok(None);
            } else if honest.contains(&self.outside(kernel.set())) {
                return Ok(Some(kernel.set().clone()));
            }
        }
        let found = self.meet([&self.kernels, honest]).within(&NodeSet::new())?;
        Ok(found.map(|[kernel, _]| kernel))
    }

    /// Proves that the policy is intersecting, and the fail-prone system available and consistent.
    ///
    /// # Errors
    /// With the sets that show the first of these to be false, or if the budget runs out.
    pub fn verify(&self) -> Result<(), Error> {
        let names = |set: NodeSet| self.policy().names_of(&set).map(str::to_owned).collect();
        let undecided = |claim| move |Unknown| Error::Undecided(claim);
        let disjoint = self.disjoint_quorums();
        if let Some(quorums) = disjoint.map_err(undecided("every two quorums share a node"))? {
            let quorums = quorums.map(names);
            return Err(Error::DisjointQuorums { quorums });
        }
        if self.honest.is_none() {
            return Ok(());
        }
        let halting = self.unavailability();
        if let Ok(Some(faulty)) = halting {
            let faulty = names(faulty);
            return Err(Error::Unavailable { faulty });
        }
        let split = self.inconsistency();
        if let Some(quorums) = split.map_err(undecided("the fail-prone system is consistent"))? {
            let faulty = names(intersection(&quorums));
            let quorums = quorums.map(names);
            return Err(Error::Inconsistent { quorums, faulty });
        }
        halting
            .map(drop)
            .map_err(undecided("the fail-prone system is available"))
    }

    /// Whether `set` is in the fail-prone system.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn is_tolerated(&self, set: &NodeSet) -> Answer<bool> {
        if let Some(honest) = &self.honest {
            return Ok(honest.contains(&self.outside(set)));
        }
        Ok(!self.kernels.contains(set) && self.quorums_meeting_within(set)?.is_none())
    }

    /// Whether `set` is still a kernel without any one fail-prone set. If no set is tolerated,
    /// because two quorums are disjoint, none is reliable either.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn is_reliable(&self, set: &NodeSet) -> Answer<bool> {
        // It is not reliable if some quorum meets it only in nodes that may fail.
        let outside = self.outside(set);
        if let Some(honest) = &self.honest {
            let meet = self.meet([&self.quorums, honest]);
            return Ok(meet.within(&outside)?.is_none());
        }
        if !self.kernels.contains(set) || self.disjoint_quorums()?.is_some() {
            return Ok(false);
        }
        if self.quorums.contains(set) {
            return Ok(true);
        }
        let refutes = |quorum: &NodeSet| self.is_tolerated(&quorum.intersection(set)) == Ok(true);
        match self.quorums_meeting_within(&outside) {
            // It is reliable even for the canonical fail-prone system, which is larger.
            Ok(None) => Ok(true),
            Ok(Some(quorums)) if quorums.iter().any(refutes) => Ok(false),
            _ if refutes(&self.quorum_avoiding(set)) => Ok(false),
            _ => Ok(self.reliable_sets(Budget::new(self.budget))?.contains(set)),
        }
    }

    /// The sets that meet the honest part of every quorum.
    pub(super) fn reliable_sets(&self, budget: Budget) -> Answer<Diagram> {
        let mut diagrams = Diagrams::new(budget);
        let quorums = diagrams.family(&self.quorums)?;
        let honest = match &self.honest {
            Some(honest) => diagrams.family(honest)?,
            None => {
                let overlaps = diagrams.apply(Operation::Meet, quorums, quorums)?;
                let meeting_every_overlap = diagrams.dual(overlaps);
                diagrams.apply(Operation::And, quorums, meeting_every_overlap)?
            }
        };
        let honest_parts = diagrams.apply(Operation::Meet, quorums, honest)?;
        let reliable = diagrams.dual(honest_parts);
        Ok(diagrams.finish(reliable))
    }

    /// A quorum with few nodes of `set`.
    fn quorum_avoiding(&self, set: &NodeSet) -> NodeSet {
        let cost = |node| u8::from(set.contains(node));
        let quorum = access::lightest(self.policy(), cost, &mut Budget::new(self.budget));
        quorum.set().clone()
    }

    /// The most nodes that may fail together, or a number above that.
    fn most_faults(&self, honest: &Family) -> usize {
        self.policy().nodes().len() - self.smallest(&honest.formula).lower_bound()
    }

    /// The counting argument for two quorums.
    pub(super) fn counting(&self) -> Counting<'_> {
        Counting::new(self.policy(), &[&self.quorums; 2]).expect("the policy has its own shape")
    }

    pub(super) fn outside(&self, set: &NodeSet) -> NodeSet {
        set.complement(self.policy().nodes().len())
    }

    fn meet<'a, const N: usize>(&'a self, families: [&'a Family; N]) -> Meet<'a, N> {
        Meet {
            policy: self.policy(),
            families,
            budget: self.budget,
        }
    }
}

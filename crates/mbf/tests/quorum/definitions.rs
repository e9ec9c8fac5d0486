//! The definitions, word for word, over all the subsets of a few nodes. A set is a bit mask.

use mbf::{Formula, NodeSet};

pub(crate) fn set(mask: usize) -> NodeSet {
    (0..16).filter(|node| mask >> node & 1 == 1).collect()
}

pub(crate) fn mask(set: &NodeSet) -> usize {
    set.iter().map(|node| 1 << node).sum()
}

pub(crate) struct Definitions {
    pub(crate) all: usize,
    /// The minimal ones.
    pub(crate) quorums: Vec<usize>,
    pub(crate) fail_prone: Vec<usize>,
}

impl Definitions {
    pub(crate) fn new(policy: &Formula, honest: Option<&Formula>) -> Self {
        let all = (1 << policy.nodes().len()) - 1;
        let holds = |mask| policy.is_satisfied_by(&set(mask));
        let is_minimal = |&mask: &usize| set(mask).iter().all(|node| !holds(mask ^ 1 << node));
        let quorums = (0..=all).filter(|&mask| holds(mask)).filter(is_minimal);
        let mut this = Self {
            all,
            quorums: quorums.collect(),
            fail_prone: Vec::new(),
        };
        let may_fail = |&faulty: &usize| match honest {
            Some(honest) => honest.evaluate(|node| {
                faulty >> policy.index_of(&honest.nodes()[node]).unwrap() & 1 == 0
            }),
            None => !this.is_kernel(faulty) && !this.is_overlap(faulty),
        };
        this.fail_prone = (0..=all).filter(may_fail).collect();
        this
    }

    pub(crate) fn is_quorum(&self, set: usize) -> bool {
        self.quorums.iter().any(|quorum| quorum & !set == 0)
    }

    pub(crate) fn is_kernel(&self, set: usize) -> bool {
        self.quorums.iter().all(|quorum| quorum & set != 0)
    }

    pub(crate) fn is_overlap(&self, set: usize) -> bool {
        (self.quorums.iter()).any(|a| self.quorums.iter().any(|b| a & b & !set == 0))
    }

    pub(crate) fn is_reliable(&self, set: usize) -> bool {
        let survives = |faulty: &usize| self.is_kernel(set & !faulty);
        !self.fail_prone.is_empty() && self.fail_prone.iter().all(survives)
    }

    pub(crate) fn is_byzantine(&self) -> bool {
        (self.quorums.iter()).all(|quorum| !self.is_overlap(self.all & !quorum))
    }

    pub(crate) fn is_consistent(&self) -> bool {
        !self.is_overlap(0) && !self.fail_prone.iter().any(|&set| self.is_overlap(set))
    }

    pub(crate) fn is_available(&self) -> bool {
        !self.fail_prone.iter().any(|&set| self.is_kernel(set))
    }
}

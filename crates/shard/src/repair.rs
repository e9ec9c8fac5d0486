//! Rebuilding one share from few others.
//!
//! The fragment comes from the smallest group around it. The proof comes from a *witness*, the share
//! at hand that is nearest in the Merkle tree, and from the hashes of the fragments that lie nearer
//! still, which are rebuilt for that. Mostly the witness is the direct neighbour, and there are none.

use std::ops::Range;

use commit::hash_fragments;
use mbf::NodeSet;

use crate::decode::{fragments, leaves_at_hand};
use crate::{Checked, Code, Commitment, Error, Share};

/// The most leaves to visit in dropping shares that the witness makes needless.
const PRUNING_BUDGET: usize = 1 << 20;

/// A witness, and the leaves to rebuild with it.
struct Route {
    witness: usize,
    hidden: Range<usize>,
}

impl Code {
    /// Those of the nodes at hand whose shares to fetch for [repairing](Self::repair) that of
    /// `node`, which is never among them.
    ///
    /// They are the smallest group that gives the fragment, and its neighbour in the Merkle tree.
    /// If that one is not at hand, they are enough to rebuild it too. They are never more than
    /// decoding takes.
    ///
    /// # Errors
    ///
    /// [`Error::Insufficient`], [`Error::Irreplaceable`], or the node has no share.
    pub fn nodes_to_repair(&self, node: usize, at_hand: &NodeSet) -> Result<NodeSet, Error> {
        let mut others = at_hand.clone();
        others.remove(node);
        let (leaf, leaves) = (self.storing_leaf(node)?, self.leaves_of(&others));
        let chosen = self.leaves_to_repair(leaf, &leaves, PRUNING_BUDGET);
        let chosen = chosen.ok_or_else(|| self.beyond_repair(node, &leaves))?;
        Ok(self.nodes_of(chosen, &others))
    }

    /// The share of `node`, with its proof, from the shares of others.
    ///
    /// The result is the committed one, or there is none. That says nothing of the other fragments,
    /// which only [`decode`](Self::decode) tests.
    ///
    /// # Errors
    ///
    /// As for [`nodes_to_repair`](Self::nodes_to_repair) and [`decode`](Self::decode).
    pub fn repair<'a>(
        &self,
        commitment: Commitment,
        node: usize,
        shares: impl IntoIterator<Item = &'a Checked>,
    ) -> Result<Checked, Error> {
        let (leaf, shares) = (self.storing_leaf(node)?, self.by_leaf(commitment, shares)?);
        let at_hand = leaves_at_hand(&shares);
        let Some(route) = self.route(leaf, &at_hand) else {
            return Err(self.beyond_repair(node, &at_hand));
        };
        if let Some(same) = shares[leaf] {
            return Ok(Checked {
                node,
                ..same.clone()
            });
        }
        let (len, mut targets) = (commitment.data_len() as usize, vec![None; shares.len()]);
        for hidden in route.hidden.clone() {
            targets[hidden] = Some(vec![0; self.layout().fragment_len(hidden, len)]);
        }
        let done = self
            .coder
            .repair_many_into(len, &fragments(&shares), &mut targets);
        done.expect("the route was checked");
        let mut rebuilt: Vec<_> = targets.into_iter().flatten().collect();
        let witness = shares[route.witness].expect("the witness is at hand");
        let (hashes, known) = (hash_fragments(&rebuilt), witness.share.proof());
        let proof =
            (self.committer).proof_from_witness(leaf, &hashes, witness.leaf, witness.hash, known);
        let proof = proof.expect("there is a hash for each hidden leaf");
        let fragment = rebuilt.swap_remove(leaf - route.hidden.start);
        let share = Share::new(commitment, proof, fragment.into());
        (self.check(commitment, node, &share)).map_err(|_| Error::Inconsistent)
    }

    /// How the leaves at hand give the share at `leaf`, if they do.
    fn route(&self, leaf: usize, at_hand: &NodeSet) -> Option<Route> {
        let witness = at_hand.iter().min_by_key(|other| other ^ leaf)?;
        let hidden = self.committer.hidden_from(witness, leaf);
        let can_rebuild = |leaf| self.layout().nodes_to_repair(leaf, at_hand).is_ok();
        let works = witness == leaf
            || self.layout().is_sufficient(at_hand)
            || hidden.clone().all(can_rebuild);
        works.then_some(Route { witness, hidden })
    }

    fn leaves_to_repair(&self, leaf: usize, at_hand: &NodeSet, budget: usize) -> Option<NodeSet> {
        let Route { witness, hidden } = self.route(leaf, at_hand)?;
        let whole = self.layout().nodes_to_decode(at_hand).ok();
        if witness == leaf {
            return Some([leaf].into_iter().collect());
        }
        let trials = budget / self.committer.count() / hidden.len();
        let is_flat = self.layout().formula().gates().len() == 1;
        if whole.is_some() && (is_flat || trials == 0 && hidden.len() > 1) {
            return whole;
        }
        let mut near: NodeSet = [witness].into_iter().collect();
        for hidden in hidden {
            near.extend(self.layout().nodes_to_repair(hidden, at_hand).ok()?.iter());
        }
        let mut spares: Vec<usize> = near.iter().collect();
        spares.sort_by_key(|spare| spare.abs_diff(witness));
        for &spare in spares.iter().take(trials) {
            near.remove(spare);
            if self.route(leaf, &near).is_none() {
                near.insert(spare);
            }
        }
        [Some(near), whole]
            .into_iter()
            .flatten()
            .min_by_key(NodeSet::len)
    }

    /// Why the leaves at hand do not give the share of `node`, which has one.
    fn beyond_repair(&self, node: usize, at_hand: &NodeSet) -> Error {
        let mut others = NodeSet::full(self.policy().nodes().len());
        others.remove(node);
        let others = self.leaves_of(&others);
        let near = (self.leaf(node)).and_then(|leaf| self.leaves_to_repair(leaf, &others, 0));
        let whole = Some(self.layout().nodes_to_complete(at_hand));
        let whole = whole.filter(|missing| missing.is_subset(&others));
        let choices = [near.map(|near| near.difference(at_hand)), whole];
        match choices.into_iter().flatten().min_by_key(NodeSet::len) {
            Some(missing) => self.insufficient(missing),
            None => Error::Irreplaceable {
                node: self.name(node),
            },
        }
    }
}

//! Which nodes to read, and which absent ones to ask for.

use formula::NodeSet;

use super::{Child, Layout, ROOT, Target, Tree};
use crate::Error;

/// The most leaves to visit in making a set minimal when nodes repeat.
const PRUNING_BUDGET: usize = 1 << 24;

impl Layout {
    /// Those of the nodes at hand to read for decoding. It prefers the ones that need the least
    /// arithmetic, and none of them can be left out (but for very large layouts that repeat nodes).
    ///
    /// # Errors
    ///
    /// [`Error::Insufficient`] if they are not enough.
    pub fn nodes_to_decode(&self, at_hand: &NodeSet) -> Result<NodeSet, Error> {
        if !self.is_sufficient(at_hand) {
            return Err(self.insufficient(&self.nodes_to_complete(at_hand)));
        }
        Ok(self.cover(&[ROOT], &NodeSet::new(), |node| {
            at_hand.contains(node).then_some(0)
        }))
    }

    /// Those of the nodes at hand to read for repairing `node`, from the smallest subtree around
    /// each of its leaves that they can decode. `node` itself is never among them.
    ///
    /// # Errors
    ///
    /// [`Error::Insufficient`] if they are not enough, [`Error::Irreplaceable`] if no nodes would
    /// be, and [`Error::NoSuchNode`].
    pub fn nodes_to_repair(&self, node: usize, at_hand: &NodeSet) -> Result<NodeSet, Error> {
        self.check_node(node)?;
        let mut others = at_hand.clone();
        others.remove(node);
        let leaves = &self.tree.leaves_of[node];
        let (gates, stranded) = self.nearest_decodable(leaves, |other| others.contains(other));
        if stranded.is_empty() {
            let price = |other| others.contains(other).then_some(0);
            return Ok(self.cover(&gates, &NodeSet::new(), price));
        }
        let (gates, hopeless) = self.nearest_decodable(&stranded, |other| other != node);
        if !hopeless.is_empty() {
            return Err(Error::Irreplaceable {
                node: self.nodes()[node].clone(),
            });
        }
        let price = |other| (other != node).then(|| usize::from(!others.contains(other)));
        Err(self.insufficient(&self.cover(&gates, &others, price)))
    }

    /// Absent nodes that would make those at hand enough to decode; none if they already are.
    /// They are the fewest possible when all weights are 1 and no node repeats.
    #[must_use]
    pub fn nodes_to_complete(&self, at_hand: &NodeSet) -> NodeSet {
        self.cover(&[ROOT], at_hand, |node| {
            Some(usize::from(!at_hand.contains(node)))
        })
    }

    /// Why the nodes at hand cannot decode. It asks for one of the `lost`, which rise, only where
    /// the other nodes would not do.
    pub(crate) fn shortfall(&self, at_hand: &NodeSet, lost: &[usize]) -> Error {
        let is_left = |node| lost.binary_search(&node).is_err();
        let left = (0..self.nodes().len()).filter(|&node| is_left(node));
        if !self.is_sufficient(&left.collect()) {
            return self.insufficient(&self.nodes_to_complete(at_hand));
        }
        let price = |node| is_left(node).then(|| usize::from(!at_hand.contains(node)));
        self.insufficient(&self.cover(&[ROOT], at_hand, price))
    }

    fn insufficient(&self, missing: &NodeSet) -> Error {
        let missing = self.formula.names_of(missing).map(str::to_owned).collect();
        Error::Insufficient { missing }
    }

    /// The nearest decodable gate above each leaf, and the leaves that have none.
    fn nearest_decodable(
        &self,
        leaves: &[usize],
        is_present: impl Fn(usize) -> bool,
    ) -> (Vec<usize>, Vec<usize>) {
        let (mut gates, mut stranded, mut decodable) = (Vec::new(), Vec::new(), Vec::new());
        self.tree.find_decodable(is_present, &mut decodable);
        for &leaf in leaves {
            match self.tree.ancestors(leaf).find(|&gate| decodable[gate]) {
                Some(gate) => gates.push(gate),
                None => stranded.push(leaf),
            }
        }
        // A gate that is rebuilt anyway serves every leaf below it.
        gates.sort_unstable();
        let span = |gate: usize| &self.tree.gates[gate].leaves;
        gates.dedup_by(|inner, outer| span(*outer).contains(&span(*inner).start));
        (gates, stranded)
    }

    /// Cheap nodes beyond those `given` that make all of `gates` decodable. A node without a price
    /// cannot be had.
    fn cover(
        &self,
        gates: &[usize],
        given: &NodeSet,
        price: impl Fn(usize) -> Option<usize>,
    ) -> NodeSet {
        let mut market = Market {
            tree: &self.tree,
            price,
            gate_prices: vec![None; self.tree.gates.len()],
        };
        for gate in (0..self.tree.gates.len()).rev() {
            let choice = market.choose(gate);
            market.gate_prices[gate] =
                choice.map(|choice| choice.iter().map(|(_, price)| price).sum());
        }
        let mut chosen = NodeSet::new();
        for &gate in gates {
            market.collect(gate, &mut chosen);
        }
        let mut chosen = chosen.difference(given);
        if !self.formula.is_partitioned() {
            self.prune(gates, given, &mut chosen);
        }
        chosen
    }

    /// Drops nodes that others, chosen for one leaf, make needless through another.
    fn prune(&self, gates: &[usize], given: &NodeSet, chosen: &mut NodeSet) {
        let trials = PRUNING_BUDGET / self.tree.leaves.len();
        let mut decodable = Vec::new();
        for node in chosen.clone().iter().rev().take(trials) {
            chosen.remove(node);
            let is_present = |node| chosen.contains(node) || given.contains(node);
            self.tree.find_decodable(is_present, &mut decodable);
            if !gates.iter().all(|&gate| decodable[gate]) {
                chosen.insert(node);
            }
        }
    }
}

/// What each node costs, and what it then costs to decode each gate.
struct Market<'a, P> {
    tree: &'a Tree,
    price: P,
    gate_prices: Vec<Option<usize>>,
}

impl<'a, P: Fn(usize) -> Option<usize>> Market<'a, P> {
    /// Children that reach the gate's threshold, with their prices: the cheapest for each symbol,
    /// and among equals the first, which are the systematic ones.
    fn choose(&self, gate: usize) -> Option<Vec<(&'a Child, usize)>> {
        let gate = &self.tree.gates[gate];
        let offer = |child: &'a Child| match child.target {
            Target::Leaf(leaf) => Some((child, (self.price)(self.tree.leaves[leaf].node)?)),
            Target::Gate(index) => Some((child, self.gate_prices[index]?)),
        };
        let mut offers: Vec<_> = gate.children.iter().filter_map(offer).collect();
        let scaled = |price: usize, count: usize| price as u64 * count.min(gate.threshold) as u64;
        offers.sort_by(|a, b| scaled(a.1, b.0.count).cmp(&scaled(b.1, a.0.count)));

        let symbols: usize = offers.iter().map(|(child, _)| child.count).sum();
        let mut surplus = symbols.checked_sub(gate.threshold)?;
        offers.reverse();
        offers.retain(|(child, _)| {
            let is_needed = child.count > surplus;
            surplus -= if is_needed { 0 } else { child.count };
            is_needed
        });
        Some(offers)
    }

    fn collect(&self, gate: usize, chosen: &mut NodeSet) {
        for (child, _) in self.choose(gate).into_iter().flatten() {
            match child.target {
                Target::Leaf(leaf) => chosen.extend([self.tree.leaves[leaf].node]),
                Target::Gate(index) => self.collect(index, chosen),
            }
        }
    }
}

//! The two steps of every decode and repair: check the fragments and pick an engine, then run it.

use formula::NodeSet;

use super::Coder;
use super::fused::{Goal, NodeBits, Pattern};
use super::layered::{Shape, Sources};
use crate::Error;
use crate::layout::ROOT;

/// How a rebuild that has passed its checks is carried out.
#[derive(Debug, Clone, Copy)]
pub(super) enum Route {
    NothingWanted,
    /// By the fused rebuilder with this index.
    Fused(usize),
    Layered,
}

impl Coder {
    /// Checks that the `count` fragments that `source` looks up fit and suffice. For a pattern that
    /// has a fused rebuilder, that is one pass over their lengths.
    #[inline]
    pub(super) fn prepare<'a>(
        &mut self,
        data_len: usize,
        count: usize,
        source: impl Fn(usize) -> Option<&'a [u8]>,
        goal: Goal<'_>,
    ) -> Result<Route, Error> {
        self.start(data_len, count)?;
        if let Goal::Fragments([.., last]) = goal {
            self.layout.check_node(*last)?;
        }
        let mut at_hand = NodeBits::default();
        for (word, lens) in self.sizes.fragments.chunks(64).enumerate() {
            let mut bits = 0;
            for (bit, &len) in lens.iter().enumerate() {
                let node = 64 * word + bit;
                if let Some(fragment) = source(node) {
                    if fragment.len() != len {
                        self.check_len(node, fragment.len())?;
                    }
                    bits |= 1 << bit;
                }
            }
            if let Some(word) = at_hand.get_mut(word) {
                *word = bits;
            }
        }
        if let Goal::Fragments([]) = goal {
            return Ok(Route::NothingWanted);
        }

        let fused = self.fused.as_mut();
        let Some(fused) = fused.filter(|fused| data_len >= fused.min_rebuild_len) else {
            self.check_enough(&|node| source(node).is_some(), goal)?;
            return Ok(Route::Layered);
        };
        let pattern = Pattern::new(at_hand, goal);
        match fused.recall(&pattern) {
            Some(index) => Ok(Route::Fused(index)),
            None => self.learn(&pattern, goal).map(Route::Fused),
        }
    }

    /// Follows [`prepare`](Self::prepare) with the same fragments and goal. `targets` is the data,
    /// or else a buffer for each node of the goal.
    #[inline]
    pub(super) fn rebuild<'a, 'b>(
        &mut self,
        route: Route,
        source: impl Fn(usize) -> Option<&'a [u8]>,
        goal: Goal<'_>,
        mut targets: impl Iterator<Item = &'b mut [u8]>,
    ) {
        match (route, &self.fused) {
            (Route::NothingWanted, _) => {}
            (Route::Fused(index), Some(fused)) => {
                fused.rebuild(
                    &self.layered,
                    (index, self.sizes.atom),
                    source,
                    goal,
                    targets,
                );
            }
            _ => {
                let mut fragments = self.layered.codecs.slices.take();
                fragments.extend((0..self.sizes.fragments.len()).map(source));
                let shape = Shape {
                    tree: self.layout.tree(),
                    sizes: &self.sizes,
                };
                let sources = Sources {
                    fragments: &fragments,
                    decodable: &self.decodable,
                };
                match goal {
                    Goal::Data(verbatim) => {
                        let data = targets.next().unwrap_or_default();
                        self.layered.decode(shape, sources, data, verbatim);
                    }
                    Goal::Fragments(nodes) => {
                        self.layered
                            .repair(shape, sources, nodes.iter().copied().zip(targets));
                    }
                }
                self.layered.codecs.slices.give(fragments);
            }
        }
    }

    /// Finds a fused rebuilder for a new pattern, if it suffices.
    fn learn(&mut self, pattern: &Pattern, goal: Goal<'_>) -> Result<usize, Error> {
        self.check_enough(&|node| pattern.has(node), goal)?;
        let (fused, tree) = (self.fused.as_mut(), self.layout.tree());
        let fused = fused.expect("the layout is fused");
        Ok(fused.learn(&mut self.layered, tree, &self.decodable, pattern, goal))
    }

    /// Finds the gates that the nodes at hand can decode, and checks that those reach the goal.
    fn check_enough(
        &mut self,
        is_at_hand: &impl Fn(usize) -> bool,
        goal: Goal<'_>,
    ) -> Result<(), Error> {
        let tree = self.layout.tree();
        tree.find_decodable(is_at_hand, &mut self.decodable);
        let is_reachable = |&leaf: &usize| tree.ancestors(leaf).any(|gate| self.decodable[gate]);
        let is_repairable = |&node: &usize| tree.leaves_of[node].iter().all(is_reachable);
        let nodes = 0..tree.leaves_of.len();
        let at_hand = || nodes.filter(|&node| is_at_hand(node)).collect::<NodeSet>();
        match goal {
            _ if self.decodable[ROOT] => Ok(()),
            Goal::Fragments(nodes) if nodes.iter().all(is_repairable) => Ok(()),
            // They fall short, and the layout says how.
            Goal::Fragments(&[node]) => self.layout.nodes_to_repair(node, &at_hand()).map(drop),
            Goal::Fragments(lost) => Err(self.layout.shortfall(&at_hand(), lost)),
            Goal::Data(_) => self.layout.nodes_to_decode(&at_hand()).map(drop),
        }
    }
}

//! Codes any layout gate by gate, depth first. Lengths and sufficiency are checked before this.

use super::bytes::{copy_padded, take_front};
use super::codecs::{Code, Codecs};
use crate::layout::{Child, Codec, ROOT, Sizes, Target, Tree};

/// For each leaf, where its bytes go if they are wanted and not yet written.
pub(super) type Sinks<'a> = [Option<&'a mut [u8]>];

/// A layout with the lengths of one job.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape<'a> {
    pub(super) tree: &'a Tree,
    pub(super) sizes: &'a Sizes,
}

impl Shape<'_> {
    pub(super) fn code(self, index: usize) -> Code {
        let gate = &self.tree.gates[index];
        Code {
            gate: index,
            codec: gate.codec,
            threshold: gate.threshold,
            total: gate.total,
        }
    }
}

/// The fragments at hand.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sources<'a> {
    /// For each node.
    pub(super) fragments: &'a [Option<&'a [u8]>],
    /// For each gate.
    pub(super) decodable: &'a [bool],
}

/// Whether to write bytes that are plain copies between the data and a verbatim fragment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verbatim {
    Copy,
    Skip,
}

impl Verbatim {
    #[inline]
    pub(super) fn writes(self, tree: &Tree, node: usize) -> bool {
        self == Self::Copy || !tree.is_verbatim[node]
    }
}

impl<'a> Sources<'a> {
    fn leaf(self, shape: Shape<'_>, leaf: usize) -> Option<&'a [u8]> {
        let fragment = self.fragments[shape.tree.leaves[leaf].node]?;
        Some(&fragment[shape.sizes.leaves[leaf].clone()])
    }

    /// The first children of a gate that are at hand, each with the number of its symbols to use.
    fn choose<'t>(self, shape: Shape<'t>, gate: usize) -> impl Iterator<Item = (&'t Child, usize)> {
        let gate = &shape.tree.gates[gate];
        let mut needed = gate.threshold;
        gate.children.iter().map_while(move |child| {
            let is_at_hand = match child.target {
                Target::Leaf(leaf) => self.fragments[shape.tree.leaves[leaf].node].is_some(),
                Target::Gate(index) => self.decodable[index],
            };
            let used = if is_at_hand {
                child.count.min(needed)
            } else {
                0
            };
            needed = needed.checked_sub(1).map(|_| needed - used)?;
            Some((child, used))
        })
    }
}

#[derive(Debug)]
pub(super) struct Layered {
    pub(super) codecs: Codecs,
}

impl Layered {
    /// Writes the fragments of the given nodes.
    pub(super) fn encode<'a>(
        &mut self,
        shape: Shape<'_>,
        data: &[u8],
        fragments: impl Iterator<Item = (usize, &'a mut [u8])>,
    ) {
        let mut sinks = self.sinks(shape, fragments);
        self.spread(shape, ROOT, data, &mut sinks);
        self.codecs.slices.give(sinks);
    }

    pub(super) fn decode(
        &mut self,
        shape: Shape<'_>,
        sources: Sources<'_>,
        data: &mut [u8],
        verbatim: Verbatim,
    ) {
        self.gather(shape, sources, ROOT, data, verbatim);
    }

    /// Decodes the nearest gate that it can above each leaf of the given nodes, and encodes down
    /// again.
    pub(super) fn repair<'a>(
        &mut self,
        shape: Shape<'_>,
        sources: Sources<'_>,
        fragments: impl Iterator<Item = (usize, &'a mut [u8])>,
    ) {
        let mut sinks = self.sinks(shape, fragments);
        for leaf in 0..sinks.len() {
            let mut ancestors = shape.tree.ancestors(leaf);
            if sinks[leaf].is_some()
                && let Some(gate) = ancestors.find(|&gate| sources.decodable[gate])
            {
                let len = shape.sizes.inputs[gate];
                let mut input = self.codecs.scratch.take_bytes(len);
                self.gather(shape, sources, gate, &mut input[..len], Verbatim::Copy);
                self.spread(shape, gate, &input[..len], &mut sinks);
                self.codecs.scratch.give_bytes(input);
            }
        }
        self.codecs.slices.give(sinks);
    }

    pub(super) fn sinks<'a>(
        &mut self,
        shape: Shape<'_>,
        fragments: impl Iterator<Item = (usize, &'a mut [u8])>,
    ) -> Vec<Option<&'a mut [u8]>> {
        let mut sinks = self.codecs.slices.take();
        sinks.resize_with(shape.tree.leaves.len(), || None);
        for (node, mut fragment) in fragments {
            for &leaf in &shape.tree.leaves_of[node] {
                sinks[leaf] = Some(take_front(&mut fragment, shape.sizes.leaves[leaf].len()));
            }
        }
        sinks
    }

    /// Encodes a gate's input into the sinks below it. The input may lack its trailing zeros.
    fn spread(&mut self, shape: Shape<'_>, index: usize, input: &[u8], sinks: &mut Sinks<'_>) {
        let (gate, symbol_len) = (&shape.tree.gates[index], shape.sizes.symbols[index]);
        let verbatim = |child| gate.verbatim_range(child, symbol_len, input.len());
        let is_wanted = |sinks: &Sinks<'_>, inner: usize| {
            sinks[shape.tree.gates[inner].leaves.clone()]
                .iter()
                .any(Option::is_some)
        };
        let needs_scratch = |sinks: &Sinks<'_>, child| {
            let &Child { target, .. } = child;
            matches!(target, Target::Gate(inner) if verbatim(child).is_none() && is_wanted(sinks, inner))
        };
        let buffered = gate
            .children
            .iter()
            .filter(|child| needs_scratch(sinks, child));
        let mut scratch = self
            .codecs
            .scratch
            .take_bytes(buffered.map(|child| child.count * symbol_len).sum());

        let (mut known, mut wanted) = (
            self.codecs.symbols::<&[u8]>(),
            self.codecs.symbols::<&mut [u8]>(),
        );
        let mut free = &mut scratch[..];
        for child in &gate.children {
            if needs_scratch(sinks, child) {
                let buffer = take_front(&mut free, child.count * symbol_len);
                wanted.add(child.positions(), buffer, symbol_len);
            } else if let Target::Leaf(leaf) = child.target
                && let Some(sink) = sinks[leaf].take()
            {
                match verbatim(child) {
                    Some(range) => copy_padded(&input[range], sink),
                    None => wanted.add(child.positions(), sink, symbol_len),
                }
            }
        }
        if !wanted.slices.is_empty() {
            known.add(0..gate.threshold, input, symbol_len);
        }
        self.codecs
            .derive(shape.code(index), symbol_len, known, wanted);

        let mut filled = &mut scratch[..];
        for child in &gate.children {
            if let Target::Gate(inner) = child.target
                && is_wanted(sinks, inner)
            {
                let part = match verbatim(child) {
                    Some(range) => &input[range],
                    None => take_front(&mut filled, child.count * symbol_len),
                };
                self.spread(shape, inner, part, sinks);
            }
        }
        self.codecs.scratch.give_bytes(scratch);
    }

    /// Decodes a gate's input, as far as `output` holds it. What is cut off is padding.
    fn gather(
        &mut self,
        shape: Shape<'_>,
        sources: Sources<'_>,
        index: usize,
        mut output: &mut [u8],
        verbatim: Verbatim,
    ) {
        let (gate, symbol_len) = (&shape.tree.gates[index], shape.sizes.symbols[index]);
        if gate.codec == Codec::Split {
            return self.join(shape, sources, index, output);
        }
        let is_systematic = |child: &Child| child.positions().end <= gate.threshold;
        let buffered = sources.choose(shape, index).filter(|&(child, used)| {
            used > 0 && !is_systematic(child) && matches!(child.target, Target::Gate(_))
        });
        let mut scratch = self
            .codecs
            .scratch
            .take_bytes(buffered.map(|(child, _)| child.count * symbol_len).sum());

        let (mut known, mut wanted) = (
            self.codecs.symbols::<&[u8]>(),
            self.codecs.symbols::<&mut [u8]>(),
        );
        let mut free = &mut scratch[..];
        for (child, used) in sources.choose(shape, index) {
            let used = child.first..child.first + used;
            let systematic = child.first..child.positions().end.min(gate.threshold);
            let part = take_front(&mut output, systematic.len() * symbol_len);
            match child.target {
                _ if used.is_empty() => {}
                Target::Leaf(leaf) => {
                    known.add(
                        used,
                        sources.leaf(shape, leaf).unwrap_or_default(),
                        symbol_len,
                    );
                    if !verbatim.writes(shape.tree, shape.tree.leaves[leaf].node) {
                        continue;
                    }
                }
                Target::Gate(inner) if is_systematic(child) => {
                    self.gather(shape, sources, inner, part, Verbatim::Copy);
                    known.add(used, part, symbol_len);
                    continue;
                }
                Target::Gate(inner) => {
                    let buffer = take_front(&mut free, child.count * symbol_len);
                    self.gather(shape, sources, inner, buffer, Verbatim::Copy);
                    known.add(used, buffer, symbol_len);
                }
            }
            wanted.add(systematic, part, symbol_len);
        }
        self.codecs
            .derive(shape.code(index), symbol_len, known, wanted);
        self.codecs.scratch.give_bytes(scratch);
    }

    /// [`gather`](Self::gather) for a gate that needs all its children, whose symbols may be too
    /// many to list.
    fn join(
        &mut self,
        shape: Shape<'_>,
        sources: Sources<'_>,
        index: usize,
        mut output: &mut [u8],
    ) {
        for child in &shape.tree.gates[index].children {
            let part = take_front(&mut output, child.count * shape.sizes.symbols[index]);
            match child.target {
                Target::Leaf(leaf) => {
                    copy_padded(sources.leaf(shape, leaf).unwrap_or_default(), part)
                }
                Target::Gate(inner) => self.gather(shape, sources, inner, part, Verbatim::Copy),
            }
        }
    }
}

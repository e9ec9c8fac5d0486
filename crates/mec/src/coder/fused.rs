//! Codes a small layout in a single pass, with all its layers multiplied out into one matrix.
//!
//! Where only the root pads, the data is a fixed number of equal *atoms*, and each atom of a fragment
//! is a combination of those. The matrix is found by running the layered engine on unit vectors, so
//! the two cannot disagree. The backend then works through it in cache-sized blocks, and nothing
//! between the layers ever reaches memory. A *flat* layout, one narrow gate over distinct nodes, has
//! its symbols for atoms, and its matrices come straight from the codec.

use arrayvec::ArrayVec;
use gf::Transform;

use super::bytes::take_front;
use super::codecs::set_narrow;
use super::layered::{Layered, Shape, Sources, Verbatim};
use super::pool::recycle;
use super::recent::{PATTERNS, Recent};
use crate::layout::{Codec, ROOT, Sizes, Target, Tree};

/// How many times the layered engine's multiplications one pass over memory is worth.
const MAX_EXTRA_WORK: usize = 2;

/// Below this many bytes of data, finding the matrix for a pattern of losses does not pay.
const MIN_REBUILD_LEN: usize = 16 << 10;

/// A slice for each atom. A fused layout stores no more than this holds.
type Atoms<S> = ArrayVec<S, { Transform::MAX_INPUTS }>;

/// A bit for each node of a fused layout.
pub(super) type NodeBits = [u64; Transform::MAX_INPUTS / 64];

/// What to make from the fragments at hand.
#[derive(Debug, Clone, Copy)]
pub(super) enum Goal<'a> {
    Data(Verbatim),
    /// Of these nodes, which rise and are not at hand.
    Fragments(&'a [usize]),
}

/// All that decides the matrix of a rebuild.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub(super) struct Pattern {
    at_hand: NodeBits,
    wanted: NodeBits,
    data: Option<Verbatim>,
}

impl Pattern {
    #[inline]
    pub(super) fn new(at_hand: NodeBits, goal: Goal<'_>) -> Self {
        let mut pattern = Self {
            at_hand,
            ..Self::default()
        };
        match goal {
            Goal::Data(verbatim) => pattern.data = Some(verbatim),
            Goal::Fragments(nodes) => {
                nodes
                    .iter()
                    .for_each(|node| pattern.wanted[node / 64] |= 1 << (node % 64));
            }
        }
        pattern
    }

    pub(super) fn has(&self, node: usize) -> bool {
        self.at_hand[node / 64] >> (node % 64) & 1 == 1
    }
}

#[derive(Debug, Default)]
struct Rebuilder {
    /// The last pattern that it served.
    pattern: Pattern,
    /// That pattern without the nodes that it does not read.
    essence: Pattern,
    /// For each column, a node and one of its atoms.
    inputs: Vec<(u8, u8)>,
    /// For each row. The atoms are the data's, or else those of all nodes in order.
    outputs: Vec<usize>,
    transform: Transform,
}

#[derive(Debug)]
pub(super) struct Fused {
    /// Every length in atoms.
    atoms: Sizes,
    is_flat: bool,
    /// The shortest data for which to find a [`Rebuilder`].
    pub(super) min_rebuild_len: usize,
    /// With and without the verbatim fragments.
    encoders: [Option<Encoder>; 2],
    rebuilders: Recent<Rebuilder>,
    probe: Probe,
}

/// The memory for running the layered engine on unit vectors.
#[derive(Debug)]
struct Probe {
    sizes: Sizes,
    identity: Vec<u8>,
    rows: Vec<u8>,
    spare_sources: Vec<Option<&'static [u8]>>,
}

impl Probe {
    /// Prepares for a matrix of this size, in a layout whose data is `data_atoms` atoms.
    fn reset(&mut self, tree: &Tree, data_atoms: usize, rows: usize, columns: usize) {
        self.sizes.update(tree, data_atoms * columns);
        self.identity.clear();
        self.identity.resize(columns * columns, 0);
        self.identity
            .iter_mut()
            .step_by(columns + 1)
            .for_each(|entry| *entry = 1);
        self.rows.resize(rows * columns, 0);
    }
}

impl Fused {
    /// `None` if the layout is no single matrix, or too large or too dense a one.
    pub(super) fn new(tree: &Tree) -> Option<Self> {
        if tree.leaves.len() > Transform::MAX_INPUTS || !tree.is_one_matrix() {
            return None;
        }
        let atoms = Sizes::new(tree, tree.gates[ROOT].grain());
        let stored: usize = atoms.fragments.iter().sum();
        let shape = Shape {
            tree,
            sizes: &atoms,
        };
        let pays = || fused_work(shape, ROOT, 1) <= MAX_EXTRA_WORK * (layered_work(shape) + stored);
        let is_flat = tree.gates.len() == 1
            && tree.gates[ROOT].codec == Codec::Narrow
            && tree.leaves.len() == tree.leaves_of.len();
        (stored <= Transform::MAX_INPUTS && pays()).then(|| Self {
            min_rebuild_len: match is_flat {
                true => 0,
                false => MIN_REBUILD_LEN.max(16 * atoms.data * stored),
            },
            atoms,
            is_flat,
            encoders: [None, None],
            rebuilders: Recent::default(),
            probe: Probe {
                sizes: Sizes::new(tree, 0),
                identity: Vec::new(),
                rows: Vec::new(),
                spare_sources: Vec::new(),
            },
        })
    }

    /// Writes the fragments that `verbatim` calls for, or returns the first node whose buffer has
    /// the wrong length. Checking in the same loop counts when a call takes 40 ns.
    ///
    /// `data` yields at least as many atoms as the data has.
    #[inline]
    pub(super) fn encode<'a>(
        &mut self,
        layered: &mut Layered,
        shape: Shape<'_>,
        data: impl Iterator<Item = &'a [u8]>,
        fragments: &mut [impl AsMut<[u8]>],
        verbatim: Verbatim,
    ) -> Result<(), usize> {
        let atom_len = shape.sizes.atom;
        let encoder = self.encoders[verbatim as usize].get_or_insert_with(|| {
            let probe = (!self.is_flat).then_some(&mut self.probe);
            Encoder::find(probe, layered, shape.tree, &self.atoms, verbatim)
        });
        let mut outputs = Atoms::new();
        let first = encoder.first_written;
        for (node, (fragment, &atoms)) in
            (first..).zip(fragments[first..].iter_mut().zip(&encoder.written[first..]))
        {
            let mut rest = fragment.as_mut();
            if atoms > 0 && rest.len() != atoms * atom_len {
                return Err(node);
            }
            for _ in 0..atoms {
                outputs.push(take_front(&mut rest, atom_len));
            }
        }
        let mut inputs = Atoms::new();
        inputs.extend(data.take(self.atoms.data));
        let outcome = encoder
            .transform
            .apply(&*layered.codecs.backend, &inputs, &mut outputs);
        outcome.expect("there is a slice for each atom");
        Ok(())
    }

    pub(super) fn forget_patterns(&mut self) {
        self.rebuilders.forget();
    }

    /// The index of the rebuilder for a pattern, if it is among the last few.
    #[inline]
    pub(super) fn recall(&mut self, pattern: &Pattern) -> Option<usize> {
        self.rebuilders.find(|known| known.pattern == *pattern)
    }

    /// Runs a rebuilder. `targets` is the data, or else a buffer for each node of the goal.
    #[inline]
    pub(super) fn rebuild<'a, 'b>(
        &self,
        layered: &Layered,
        (index, atom_len): (usize, usize),
        source: impl Fn(usize) -> Option<&'a [u8]>,
        goal: Goal<'_>,
        mut targets: impl Iterator<Item = &'b mut [u8]>,
    ) {
        let rebuilder = &self.rebuilders[index];
        let mut inputs = Atoms::new();
        // `extend` would not be inlined, which counts when the shards are short.
        for &(node, atom) in &rebuilder.inputs {
            let start = usize::from(atom) * atom_len;
            inputs.push(&source(node.into()).unwrap_or_default()[start..start + atom_len]);
        }
        let mut outputs = Atoms::new();
        match goal {
            Goal::Data(_) => {
                let (mut rest, mut next) = (targets.next().unwrap_or_default(), 0);
                outputs.extend(rebuilder.outputs.iter().map(|&atom| {
                    take_front(&mut rest, (atom - next) * atom_len);
                    next = atom + 1;
                    take_front(&mut rest, atom_len)
                }));
            }
            Goal::Fragments(nodes) => {
                for (&node, mut rest) in nodes.iter().zip(targets) {
                    for _ in 0..self.atoms.fragments[node] {
                        outputs.push(take_front(&mut rest, atom_len));
                    }
                }
            }
        }
        let outcome = (rebuilder.transform).apply(&*layered.codecs.backend, &inputs, &mut outputs);
        outcome.expect("there is a slice for each atom");
    }

    /// Drops the nodes that a flat layout does not read: those after the first that are enough.
    fn essence(&self, mut pattern: Pattern) -> Pattern {
        if self.is_flat {
            let mut needed = self.atoms.data;
            let mut counts = self.atoms.fragments.iter().enumerate();
            let last = counts.position(|(node, count)| {
                needed = needed.saturating_sub(count * usize::from(pattern.has(node)));
                needed == 0
            });
            let last = last.expect("the pattern suffices");
            pattern.at_hand[last / 64] &= u64::MAX >> (63 - last % 64);
            pattern.at_hand[last / 64 + 1..].fill(0);
        }
        pattern
    }

    /// Finds or makes the rebuilder for a new pattern that suffices, and returns its index.
    #[inline(never)]
    pub(super) fn learn(
        &mut self,
        layered: &mut Layered,
        tree: &Tree,
        decodable: &[bool],
        pattern: &Pattern,
        goal: Goal<'_>,
    ) -> usize {
        let essence = self.essence(*pattern);
        let found = self.rebuilders.find(|known| known.essence == essence);
        let index =
            found.unwrap_or_else(|| self.add_rebuilder(layered, tree, decodable, &essence, goal));
        let rebuilder = &mut self.rebuilders[index];
        (rebuilder.pattern, rebuilder.essence) = (*pattern, essence);
        index
    }

    fn add_rebuilder(
        &mut self,
        layered: &mut Layered,
        tree: &Tree,
        decodable: &[bool],
        pattern: &Pattern,
        goal: Goal<'_>,
    ) -> usize {
        let index = self.rebuilders.vacate(PATTERNS);
        let (rebuilder, atoms) = (&mut self.rebuilders[index], &self.atoms);
        // No rebuild has this pattern, so a backend that panics leaves nothing half made in use.
        (rebuilder.pattern, rebuilder.essence) = Default::default();
        rebuilder.inputs.clear();
        rebuilder.outputs.clear();
        if let Goal::Data(_) = goal {
            rebuilder.outputs.extend(0..atoms.data);
        }

        let (mut known, mut first) = (Atoms::new(), 0);
        let mut is_skipped = [false; Transform::MAX_INPUTS];
        for (node, &count) in atoms.fragments.iter().enumerate() {
            let own = first..first + count;
            first += count;
            match goal {
                Goal::Fragments(nodes) if !pattern.has(node) => {
                    if nodes.binary_search(&node).is_ok() {
                        rebuilder.outputs.extend(own);
                    }
                    continue;
                }
                _ if !pattern.has(node) => continue,
                Goal::Data(verbatim) if !verbatim.writes(tree, node) => {
                    let held = match self.is_flat {
                        true => own.clone(),
                        false => {
                            let leaf = &tree.leaves[tree.leaves_of[node][0]];
                            tree.verbatim_range(leaf.seat, atoms.data)
                        }
                    };
                    is_skipped[held].fill(true);
                }
                _ => {}
            }
            rebuilder
                .inputs
                .extend((0..count).map(|atom| (node as u8, atom as u8)));
            known.extend(own);
        }
        rebuilder.outputs.retain(|&atom| !is_skipped[atom]);

        if self.is_flat {
            rebuilder.inputs.truncate(atoms.data);
            let (known, wanted) = (known[..atoms.data].iter(), rebuilder.outputs.iter());
            set_narrow(&mut rebuilder.transform, known.copied(), wanted.copied());
        } else {
            let shape = Shape { tree, sizes: atoms };
            self.probe
                .fill(rebuilder, layered, shape, decodable, pattern, goal);
        }
        index
    }
}

impl Probe {
    /// Finds the matrix of a rebuilder whose inputs and outputs are listed.
    fn fill(
        &mut self,
        rebuilder: &mut Rebuilder,
        layered: &mut Layered,
        Shape { tree, sizes: atoms }: Shape<'_>,
        decodable: &[bool],
        pattern: &Pattern,
        goal: Goal<'_>,
    ) {
        let (rows, columns) = (rebuilder.outputs.len(), rebuilder.inputs.len());
        self.reset(tree, atoms.data, rows.max(atoms.data), columns);

        let mut units = &self.identity[..];
        let mut fragments = recycle(std::mem::take(&mut self.spare_sources));
        fragments.extend(
            atoms.fragments.iter().enumerate().map(|(node, count)| {
                units.split_off(..pattern.has(node).then_some(count * columns)?)
            }),
        );
        let shape = Shape {
            tree,
            sizes: &self.sizes,
        };
        let sources = Sources {
            fragments: &fragments,
            decodable,
        };
        match goal {
            Goal::Data(_) => {
                layered.decode(shape, sources, &mut self.rows, Verbatim::Copy);
                for (row, atom) in rebuilder.outputs.iter().enumerate() {
                    self.rows
                        .copy_within(atom * columns..(atom + 1) * columns, row * columns);
                }
            }
            Goal::Fragments(nodes) => {
                let mut rest = &mut self.rows[..];
                let rows_of = |&node| (node, take_front(&mut rest, shape.sizes.fragments[node]));
                layered.repair(shape, sources, nodes.iter().map(rows_of));
            }
        }
        self.spare_sources = recycle(fragments);
        let outcome = rebuilder
            .transform
            .set_rows(columns, &self.rows[..rows * columns]);
        outcome.expect("the atoms are few enough");
    }
}

#[derive(Debug)]
struct Encoder {
    /// For each node, how many atoms it writes.
    written: Vec<usize>,
    first_written: usize,
    transform: Transform,
}

impl Encoder {
    /// A flat layout needs no probe.
    #[cold]
    fn find(
        probe: Option<&mut Probe>,
        layered: &mut Layered,
        tree: &Tree,
        atoms: &Sizes,
        verbatim: Verbatim,
    ) -> Self {
        let nodes = atoms.fragments.iter().copied().enumerate();
        let written: Vec<_> = nodes
            .map(|(node, count)| {
                if verbatim.writes(tree, node) {
                    count
                } else {
                    0
                }
            })
            .collect();
        let (rows, columns): (usize, _) = (written.iter().sum(), atoms.data);
        let mut transform = Transform::default();
        if let Some(probe) = probe {
            probe.reset(tree, atoms.data, rows, columns);
            let mut rest = &mut probe.rows[..];
            let counts = written.iter().enumerate().filter(|&(_, &count)| count > 0);
            let rows_of = |(node, count)| (node, take_front(&mut rest, count * columns));
            let shape = Shape {
                tree,
                sizes: &probe.sizes,
            };
            layered.encode(shape, &probe.identity, counts.map(rows_of));
            let outcome = transform.set_rows(columns, &probe.rows);
            outcome.expect("the atoms are few enough");
        } else {
            // The verbatim nodes come first.
            let total = tree.gates[ROOT].total;
            set_narrow(&mut transform, 0..columns, total - rows..total);
        }
        let first_written = written.iter().take_while(|&&count| count == 0).count();
        Self {
            written,
            first_written,
            transform,
        }
    }
}

/// The multiplications of atoms in encoding gate by gate.
fn layered_work(atoms: Shape<'_>) -> usize {
    let gates = atoms.tree.gates.iter().zip(&atoms.sizes.symbols);
    gates
        .map(|(gate, symbol)| (gate.total - gate.threshold) * gate.threshold * symbol)
        .sum()
}

/// At most the coefficients of the matrix below a gate, each of whose input atoms has `terms`.
fn fused_work(atoms: Shape<'_>, index: usize, terms: usize) -> usize {
    let gate = &atoms.tree.gates[index];
    let children = gate.children.iter().map(|child| {
        let is_plain = gate.codec == Codec::Copy || child.positions().end <= gate.threshold;
        let terms = if is_plain {
            terms
        } else {
            atoms.sizes.data.min(terms * gate.threshold)
        };
        match child.target {
            Target::Leaf(leaf) => terms * atoms.sizes.leaves[leaf].len(),
            Target::Gate(inner) => fused_work(atoms, inner, terms),
        }
    });
    children.sum()
}

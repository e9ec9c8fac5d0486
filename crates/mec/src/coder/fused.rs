//! Codes a small layout in a single pass, with all its layers multiplied out into one matrix.
//!
//! Where only the root pads, the data is a fixed number of equal *atoms*, and each atom of a fragment
//! is a combination of those. The matrix is found by running the layered engine on unit vectors, so
//! the two cannot disagree. The backend then works through it in cache-sized blocks, and nothing
//! between the layers ever reaches memory.

use arrayvec::ArrayVec;
use gf::Transform;

use super::codecs::{cut, cut_mut, take_front};
use super::layered::{Layered, Shape, Sources, Verbatim};
use super::pool::recycle;
use crate::layout::{Codec, ROOT, Sizes, Target, Tree};

/// How many times the layered engine's multiplications one pass over memory is worth.
const MAX_EXTRA_WORK: usize = 2;

/// Below this many bytes of data, finding the matrix for a pattern of losses does not pay.
const MIN_REBUILD_LEN: usize = 16 << 10;

/// A slice for each atom. A fused layout stores no more than this holds.
type Atoms<S> = ArrayVec<S, { Transform::MAX_INPUTS }>;

/// What to make from the fragments at hand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Data,
    Fragment(usize),
}

#[derive(Debug)]
pub(super) struct Fused {
    /// Every length in atoms.
    atoms: Sizes,
    min_rebuild_len: usize,
    /// With and without the verbatim fragments.
    encoders: [Option<Encoder>; 2],
    /// The matrix of the last rebuild, with its goal and which nodes were at hand.
    rebuilder: Transform,
    goal: Option<Goal>,
    at_hand: Vec<bool>,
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
        (stored <= Transform::MAX_INPUTS && pays()).then(|| Self {
            min_rebuild_len: MIN_REBUILD_LEN.max(16 * atoms.data * stored),
            atoms,
            encoders: [None, None],
            rebuilder: Transform::default(),
            goal: None,
            at_hand: Vec::new(),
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
    #[inline]
    pub(super) fn encode(
        &mut self,
        layered: &mut Layered,
        shape: Shape<'_>,
        data: &[u8],
        fragments: &mut [impl AsMut<[u8]>],
        verbatim: Verbatim,
    ) -> Result<(), usize> {
        let atom_len = shape.sizes.atom;
        let encoder = self.encoders[verbatim as usize].get_or_insert_with(|| {
            Encoder::find(&mut self.probe, layered, shape.tree, &self.atoms, verbatim)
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
        inputs.extend(cut(data, atom_len, self.atoms.data));
        let outcome = encoder
            .transform
            .apply(&*layered.codecs.backend, &inputs, &mut outputs);
        outcome.expect("there is a slice for each atom");
        Ok(())
    }

    /// Whether [`rebuild`](Self::rebuild) beats the layered engine, which decodes one gate as fast.
    pub(super) fn pays_for(&self, shape: Shape<'_>, goal: Goal) -> bool {
        shape.sizes.data >= self.min_rebuild_len
            && (goal != Goal::Data || shape.tree.gates.len() > 1)
    }

    pub(super) fn rebuild(
        &mut self,
        layered: &mut Layered,
        shape: Shape<'_>,
        sources: Sources<'_>,
        goal: Goal,
        output: &mut [u8],
    ) {
        let at_hand = sources.fragments.iter().map(Option::is_some);
        if self.goal != Some(goal) || !at_hand.eq(self.at_hand.iter().copied()) {
            self.find_rebuilder(layered, shape.tree, sources, goal);
        }
        let mut inputs = Atoms::new();
        let mut outputs = Atoms::new();
        for (fragment, &count) in sources.fragments.iter().zip(&self.atoms.fragments) {
            if let Some(fragment) = fragment {
                inputs.extend(cut(fragment, shape.sizes.atom, count));
            }
        }
        outputs.extend(cut_mut(output, shape.sizes.atom, self.rebuilder.outputs()));
        let outcome = self
            .rebuilder
            .apply(&*layered.codecs.backend, &inputs, &mut outputs);
        outcome.expect("there is a slice for each atom");
    }

    #[cold]
    fn find_rebuilder(
        &mut self,
        layered: &mut Layered,
        tree: &Tree,
        sources: Sources<'_>,
        goal: Goal,
    ) {
        self.goal = Some(goal);
        self.at_hand.clear();
        self.at_hand
            .extend(sources.fragments.iter().map(Option::is_some));
        let counts = self.at_hand.iter().zip(&self.atoms.fragments);
        let counts = counts.map(|(&is_at_hand, &count)| is_at_hand.then_some(count));
        let columns = counts.clone().flatten().sum();
        let rows = match goal {
            Goal::Data => self.atoms.data,
            Goal::Fragment(node) => self.atoms.fragments[node],
        };
        let probe = &mut self.probe;
        probe.reset(tree, self.atoms.data, rows, columns);

        let mut units = &probe.identity[..];
        let mut fragments = recycle(std::mem::take(&mut probe.spare_sources));
        fragments.extend(counts.map(|count| units.split_off(..count? * columns)));
        let shape = Shape {
            tree,
            sizes: &probe.sizes,
        };
        let sources = Sources {
            fragments: &fragments,
            ..sources
        };
        match goal {
            Goal::Data => layered.decode(shape, sources, &mut probe.rows, Verbatim::Copy),
            Goal::Fragment(node) => layered.repair(shape, sources, node, &mut probe.rows),
        }
        probe.spare_sources = recycle(fragments);
        self.rebuilder
            .set_rows(columns, &probe.rows)
            .expect("the atoms are few enough");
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
    #[cold]
    fn find(
        probe: &mut Probe,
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
        let (rows, columns) = (written.iter().sum(), atoms.data);
        probe.reset(tree, atoms.data, rows, columns);

        let mut rest = &mut probe.rows[..];
        let counts = written.iter().enumerate().filter(|&(_, &count)| count > 0);
        let fragments = counts.map(|(node, count)| (node, take_front(&mut rest, count * columns)));
        layered.encode(
            Shape {
                tree,
                sizes: &probe.sizes,
            },
            &probe.identity,
            fragments,
        );
        let mut transform = Transform::default();
        transform
            .set_rows(columns, &probe.rows)
            .expect("the atoms are few enough");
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

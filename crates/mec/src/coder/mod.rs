//! The reusable coder: it checks its arguments and hands the work to an engine.

mod codecs;
mod fused;
mod layered;
mod pool;
mod shared;

use std::fmt::{self, Debug};
use std::sync::Arc;

use gf::Backend;
use mbf::NodeSet;

use crate::layout::{ROOT, Sizes};
use crate::{Error, Layout};
use fused::{Fused, Goal};
use layered::{Layered, Shape, Sources, Verbatim};
use pool::recycle;
pub use shared::SharedCoder;

/// Encodes, decodes and repairs under one layout, and keeps its tables and scratch memory.
///
/// The methods that end in `_into` write into the caller's buffers, whatever those held before, and
/// leave them alone on an error. They allocate only while the coder warms up to a length of data and
/// a pattern of losses. A clone starts cold, and threads can share a [`SharedCoder`].
///
/// ```
/// let layout = mec::Layout::new(&"2 of (a, b, c)".parse()?)?;
/// let mut coder = mec::Coder::new(&layout);
///
/// let mut fragments = [[0; 3]; 3];
/// coder.encode_into(b"stripe", &mut fragments)?;
///
/// let mut data = [0; 6];
/// coder.decode_into(&[None, Some(fragments[1]), Some(fragments[2])], &mut data)?;
/// assert_eq!(&data, b"stripe");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Coder {
    layout: Layout,
    sizes: Sizes,
    layered: Layered,
    fused: Option<Fused>,
    decodable: Vec<bool>,
    spare_sources: Vec<Option<&'static [u8]>>,
}

impl Coder {
    /// A coder with the fastest backend for this CPU.
    #[must_use]
    pub fn new(layout: &Layout) -> Self {
        Self::with_backend(layout, gf::backend::best())
    }

    /// A coder with a backend from [`backend`](crate::backend), or of your own.
    #[must_use]
    pub fn with_backend(layout: &Layout, backend: Arc<dyn Backend>) -> Self {
        Self {
            layout: layout.clone(),
            sizes: Sizes::new(layout.tree(), 0),
            layered: Layered::new(backend),
            fused: Fused::new(layout.tree()),
            decodable: Vec::new(),
            spare_sources: Vec::new(),
        }
    }

    /// Its layout.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The name of its backend, such as `gfni-avx512`.
    #[must_use]
    pub fn backend_name(&self) -> &str {
        self.layered.codecs.backend.name()
    }

    /// As [`encode`](crate::encode).
    #[must_use]
    pub fn encode(&mut self, data: &[u8]) -> Vec<Vec<u8>> {
        self.sizes.update(self.layout.tree(), data.len());
        let mut fragments: Vec<_> = self
            .sizes
            .fragments
            .iter()
            .map(|&len| vec![0; len])
            .collect();
        self.encode_into(data, &mut fragments)
            .expect("the buffers were made to fit");
        fragments
    }

    /// As [`decode`](crate::decode).
    ///
    /// # Errors
    ///
    /// The same.
    pub fn decode(
        &mut self,
        data_len: usize,
        fragments: &[Option<impl AsRef<[u8]>>],
    ) -> Result<Vec<u8>, Error> {
        // Checking first keeps a false length from being allocated.
        self.check_sources(data_len, fragments, Goal::Data)?;
        let mut data = vec![0; data_len];
        self.decode_into(fragments, &mut data)?;
        Ok(data)
    }

    /// As [`repair`](crate::repair).
    ///
    /// # Errors
    ///
    /// The same.
    pub fn repair(
        &mut self,
        data_len: usize,
        fragments: &[Option<impl AsRef<[u8]>>],
        node: usize,
    ) -> Result<Vec<u8>, Error> {
        self.check_sources(data_len, fragments, Goal::Fragment(node))?;
        let mut fragment = vec![0; self.sizes.fragments[node]];
        self.repair_into(data_len, fragments, node, &mut fragment)?;
        Ok(fragment)
    }

    /// Encodes `data` into one buffer for each node, of exactly its [`Layout::fragment_len`].
    ///
    /// # Errors
    ///
    /// The number or length of the buffers is wrong.
    pub fn encode_into(
        &mut self,
        data: &[u8],
        fragments: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.write_fragments(data, fragments, Verbatim::Copy)
    }

    /// As [`encode_into`](Self::encode_into), without the fragments that are a
    /// [range of the data](Layout::verbatim_range). Their buffers are ignored, and may be empty.
    ///
    /// # Errors
    ///
    /// The number of buffers is wrong, or the length of one that is to be written.
    pub fn encode_parity_into(
        &mut self,
        data: &[u8],
        fragments: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.write_fragments(data, fragments, Verbatim::Skip)
    }

    /// Decodes into `data`, which must be as long as what was encoded.
    ///
    /// # Errors
    ///
    /// As for [`decode`](crate::decode).
    pub fn decode_into(
        &mut self,
        fragments: &[Option<impl AsRef<[u8]>>],
        data: &mut [u8],
    ) -> Result<(), Error> {
        self.check_sources(data.len(), fragments, Goal::Data)?;
        self.rebuild(fragments, Goal::Data, data, Verbatim::Copy);
        Ok(())
    }

    /// As [`decode_into`](Self::decode_into), but free to skip the
    /// [ranges of the data](Layout::verbatim_range) that a fragment at hand holds as they are.
    /// Each of those is either left alone or written rightly.
    ///
    /// # Errors
    ///
    /// As for [`decode`](crate::decode).
    pub fn decode_missing_into(
        &mut self,
        fragments: &[Option<impl AsRef<[u8]>>],
        data: &mut [u8],
    ) -> Result<(), Error> {
        self.check_sources(data.len(), fragments, Goal::Data)?;
        self.rebuild(fragments, Goal::Data, data, Verbatim::Skip);
        Ok(())
    }

    /// Rebuilds the fragment of `node` into a buffer of exactly its [`Layout::fragment_len`].
    ///
    /// # Errors
    ///
    /// As for [`repair`](crate::repair), or the length of the buffer is wrong.
    pub fn repair_into(
        &mut self,
        data_len: usize,
        fragments: &[Option<impl AsRef<[u8]>>],
        node: usize,
        fragment: &mut [u8],
    ) -> Result<(), Error> {
        self.check_sources(data_len, fragments, Goal::Fragment(node))?;
        self.check_len(node, fragment.len())?;
        self.rebuild(fragments, Goal::Fragment(node), fragment, Verbatim::Copy);
        Ok(())
    }

    #[inline]
    fn write_fragments(
        &mut self,
        data: &[u8],
        fragments: &mut [impl AsMut<[u8]>],
        verbatim: Verbatim,
    ) -> Result<(), Error> {
        self.start(data.len(), fragments.len())?;
        let shape = Shape {
            tree: self.layout.tree(),
            sizes: &self.sizes,
        };
        if let Some(fused) = &mut self.fused {
            let outcome = fused.encode(&mut self.layered, shape, data, fragments, verbatim);
            return outcome.or_else(|node| self.check_len(node, fragments[node].as_mut().len()));
        }
        for (node, fragment) in fragments.iter_mut().enumerate() {
            if verbatim.writes(shape.tree, node) {
                self.check_len(node, fragment.as_mut().len())?;
            }
        }
        let targets = fragments.iter_mut().map(AsMut::as_mut).enumerate();
        let targets = targets.filter(|&(node, _)| verbatim.writes(shape.tree, node));
        self.layered.encode(shape, data, targets);
        Ok(())
    }

    /// Follows [`check_sources`](Self::check_sources) with the same goal.
    fn rebuild(
        &mut self,
        fragments: &[Option<impl AsRef<[u8]>>],
        goal: Goal,
        output: &mut [u8],
        verbatim: Verbatim,
    ) {
        let mut slices = recycle(std::mem::take(&mut self.spare_sources));
        slices.extend((0..fragments.len()).map(|node| source(fragments, goal, node)));
        let shape = Shape {
            tree: self.layout.tree(),
            sizes: &self.sizes,
        };
        let sources = Sources {
            fragments: &slices,
            decodable: &self.decodable,
        };
        match (
            self.fused
                .as_mut()
                .filter(|fused| fused.pays_for(shape, goal)),
            goal,
        ) {
            (Some(fused), _) => fused.rebuild(&mut self.layered, shape, sources, goal, output),
            (None, Goal::Data) => self.layered.decode(shape, sources, output, verbatim),
            (None, Goal::Fragment(node)) => self.layered.repair(shape, sources, node, output),
        }
        self.spare_sources = recycle(slices);
    }

    /// Checks that the fragments fit and suffice, and finds the gates that they can decode.
    fn check_sources(
        &mut self,
        data_len: usize,
        fragments: &[Option<impl AsRef<[u8]>>],
        goal: Goal,
    ) -> Result<(), Error> {
        self.start(data_len, fragments.len())?;
        if let Goal::Fragment(node) = goal {
            self.layout.check_node(node)?;
        }
        for node in 0..fragments.len() {
            if let Some(fragment) = source(fragments, goal, node) {
                self.check_len(node, fragment.len())?;
            }
        }

        let tree = self.layout.tree();
        let is_at_hand = |node| source(fragments, goal, node).is_some();
        tree.find_decodable(is_at_hand, &mut self.decodable);
        let is_reachable = |&leaf: &usize| tree.ancestors(leaf).any(|gate| self.decodable[gate]);
        let at_hand = || {
            (0..fragments.len())
                .filter(|&node| is_at_hand(node))
                .collect::<NodeSet>()
        };
        match goal {
            _ if self.decodable[ROOT] => Ok(()),
            Goal::Fragment(node) if tree.leaves_of[node].iter().all(is_reachable) => Ok(()),
            // They fall short, and the layout says how.
            Goal::Fragment(node) => self.layout.nodes_to_repair(node, &at_hand()).map(drop),
            Goal::Data => self.layout.nodes_to_decode(&at_hand()).map(drop),
        }
    }

    #[inline]
    fn start(&mut self, data_len: usize, fragment_count: usize) -> Result<(), Error> {
        self.sizes.update(self.layout.tree(), data_len);
        match self.sizes.fragments.len() {
            expected if expected == fragment_count => Ok(()),
            expected => Err(Error::FragmentCount {
                expected,
                actual: fragment_count,
            }),
        }
    }

    #[inline]
    fn check_len(&self, node: usize, actual: usize) -> Result<(), Error> {
        match self.sizes.fragments[node] {
            expected if expected == actual => Ok(()),
            expected => Err(Error::FragmentLength {
                node: self.layout.nodes()[node].clone(),
                expected,
                actual,
            }),
        }
    }
}

/// The fragment of `node`, if it is at hand and is not the one being repaired.
fn source(fragments: &[Option<impl AsRef<[u8]>>], goal: Goal, node: usize) -> Option<&[u8]> {
    let fragment = fragments[node].as_ref().map(AsRef::as_ref);
    fragment.filter(|_| goal != Goal::Fragment(node))
}

impl Clone for Coder {
    fn clone(&self) -> Self {
        Self::with_backend(&self.layout, Arc::clone(&self.layered.codecs.backend))
    }
}

impl Debug for Coder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coder")
            .field("layout", &self.layout)
            .field("backend", &self.backend_name())
            .finish_non_exhaustive()
    }
}

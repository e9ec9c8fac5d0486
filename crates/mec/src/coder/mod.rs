//! The reusable coder: it checks its arguments and hands the work to an engine.

pub(crate) mod codecs;
pub(crate) mod desks;

mod bytes;
mod fused;
mod layered;
mod pool;
mod rebuild;
mod recent;
mod several;
mod shared;
mod update;
mod verify;

use std::fmt::{self, Debug};
use std::iter::{once, repeat};
use std::sync::Arc;

use gf::Backend;

use crate::layout::Sizes;
use crate::{Error, Layout};
use bytes::{cut, take_front};
use codecs::Codecs;
use fused::{Fused, Goal};
use layered::{Layered, Shape, Verbatim};
pub use shared::SharedCoder;

/// Encodes, decodes and repairs under one layout, and keeps its tables and scratch memory.
///
/// The methods that end in `_into` write into the caller's buffers, whatever those held before. No
/// method writes anything if it fails. Apart from the buffers that it hands out, a coder allocates
/// only while it warms up to a length of data and a pattern of losses. A clone starts cold, and
/// threads can share a [`SharedCoder`].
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
    spare_nodes: Vec<usize>,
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
            layered: Layered {
                codecs: Codecs::new(backend),
            },
            fused: Fused::new(layout.tree()),
            decodable: Vec::new(),
            spare_nodes: Vec::new(),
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

    /// Makes every pattern of losses new again, and keeps the memory. It is there for benchmarks,
    /// since a small code has fewer patterns than a coder remembers, and is no part of the stable API.
    #[doc(hidden)]
    pub fn forget_patterns(&mut self) {
        self.layered.codecs.forget_patterns();
        self.fused.iter_mut().for_each(Fused::forget_patterns);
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
        let (source, goal) = (sources(fragments, None), Goal::Data(Verbatim::Copy));
        // Checking first keeps a false length from being allocated.
        let route = self.prepare(data_len, fragments.len(), source, goal)?;
        let mut data = vec![0; data_len];
        self.rebuild(route, source, goal, once(&mut data[..]));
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
        let (source, goal) = (sources(fragments, Some(node)), Goal::Fragments(&[node]));
        let route = self.prepare(data_len, fragments.len(), source, goal)?;
        let mut fragment = vec![0; self.sizes.fragments[node]];
        self.rebuild(route, source, goal, once(&mut fragment[..]));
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

    /// As [`encode_parity_into`](Self::encode_parity_into), for data that lies in several pieces,
    /// such as the data shards.
    ///
    /// The pieces are read where they lie if they are the verbatim fragments of a gate of up to 256
    /// symbols, or of a small tree of such gates. Pieces cut elsewhere may be joined first.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn encode_parity_vectored(
        &mut self,
        pieces: &[impl AsRef<[u8]>],
        fragments: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let pieces = pieces.iter().map(AsRef::as_ref);
        let data_len = pieces.clone().map(<[u8]>::len).sum();
        self.start(data_len, fragments.len())?;
        let atom_len = self.sizes.atom.max(1);
        let mut inner = pieces
            .clone()
            .rev()
            .skip_while(|piece| piece.is_empty())
            .skip(1);
        if self.fused.is_some() && inner.all(|piece| piece.len().is_multiple_of(atom_len)) {
            let atoms = pieces.flat_map(|piece| piece.chunks(atom_len));
            return self.write_fused(atoms.chain(repeat(&[][..])), fragments, Verbatim::Skip);
        }
        let mut joined = self.layered.codecs.scratch.take_bytes(data_len);
        let mut rest = &mut joined[..];
        pieces.for_each(|piece| take_front(&mut rest, piece.len()).copy_from_slice(piece));
        let outcome = self.write_fragments(&joined[..data_len], fragments, Verbatim::Skip);
        self.layered.codecs.scratch.give_bytes(joined);
        outcome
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
        self.write_data(fragments, data, Verbatim::Copy)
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
        self.write_data(fragments, data, Verbatim::Skip)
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
        let (source, goal) = (sources(fragments, Some(node)), Goal::Fragments(&[node]));
        let route = self.prepare(data_len, fragments.len(), source, goal)?;
        self.check_len(node, fragment.len())?;
        self.rebuild(route, source, goal, once(fragment));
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
        if self.fused.is_some() {
            return self.write_fused(cut(data, self.sizes.atom, usize::MAX), fragments, verbatim);
        }
        let shape = Shape {
            tree: self.layout.tree(),
            sizes: &self.sizes,
        };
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

    #[inline]
    fn write_fused<'a>(
        &mut self,
        atoms: impl Iterator<Item = &'a [u8]>,
        fragments: &mut [impl AsMut<[u8]>],
        verbatim: Verbatim,
    ) -> Result<(), Error> {
        let shape = Shape {
            tree: self.layout.tree(),
            sizes: &self.sizes,
        };
        let fused = self.fused.as_mut().expect("the layout is fused");
        let outcome = fused.encode(&mut self.layered, shape, atoms, fragments, verbatim);
        outcome.or_else(|node| self.check_len(node, fragments[node].as_mut().len()))
    }

    #[inline]
    fn write_data(
        &mut self,
        fragments: &[Option<impl AsRef<[u8]>>],
        data: &mut [u8],
        verbatim: Verbatim,
    ) -> Result<(), Error> {
        let (source, goal) = (sources(fragments, None), Goal::Data(verbatim));
        let route = self.prepare(data.len(), fragments.len(), source, goal)?;
        self.rebuild(route, source, goal, once(data));
        Ok(())
    }

    fn check_buffers(
        &mut self,
        data_len: usize,
        buffers: &mut [Option<impl AsMut<[u8]>>],
    ) -> Result<(), Error> {
        self.start(data_len, buffers.len())?;
        for (node, buffer) in buffers.iter_mut().enumerate() {
            if let Some(buffer) = buffer {
                self.check_len(node, buffer.as_mut().len())?;
            }
        }
        Ok(())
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

/// Looks up a node's fragment, if it is at hand and is not the one being repaired.
#[inline]
fn sources<'a>(
    fragments: &'a [Option<impl AsRef<[u8]>>],
    repaired: Option<usize>,
) -> impl Fn(usize) -> Option<&'a [u8]> + Copy {
    move |node| {
        let fragment = fragments[node].as_ref().map(AsRef::as_ref);
        fragment.filter(|_| repaired != Some(node))
    }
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

//! The header and the trailer of a fragment file, and where its records lie between them.

use std::sync::Arc;

use commit::{Committer, Digest};
use mec::Layout;
use mec::backend::Backend;
use shard::Code;

use super::wire::{CHECKSUM_LEN, Kind, PREAMBLE_LEN, put_u32, with_checksum};
use super::{Content, FormatError, Manifest, Prefix, StripeSize};

const HEADER: Kind = Kind {
    name: "fragment file",
    magic: b"MEC-FRAG",
    version: 1,
};
const SEAL: Kind = Kind {
    name: "seal",
    magic: Seal::MAGIC,
    version: 1,
};

/// All that is known of a file's fragment files before its first byte is read.
#[derive(Debug)]
pub(crate) struct Frame {
    pub(crate) layout: Layout,
    pub(crate) stripe_size: StripeSize,
    pub(crate) committer: Committer,
    layout_bytes: Vec<u8>,
}

impl Frame {
    /// How many bytes [`check_start`](Self::check_start) needs.
    pub(crate) const START_LEN: usize = PREAMBLE_LEN;

    pub(crate) fn new(layout: &Layout, stripe_size: StripeSize) -> Self {
        Self {
            layout: layout.clone(),
            stripe_size,
            committer: Manifest::committer_for(layout),
            layout_bytes: layout.to_bytes(),
        }
    }

    /// The frame of a new file, with a stripe size that suits it unless one is given.
    pub(crate) fn choose(
        layout: &Layout,
        stripe_size: Option<StripeSize>,
        file_len: Option<u64>,
    ) -> Result<Self, FormatError> {
        let stripe_size = stripe_size.unwrap_or_else(|| StripeSize::for_layout(layout, file_len));
        stripe_size.check_footprint(layout)?;
        Ok(Self::new(layout, stripe_size))
    }

    /// The code of every stripe. Its nodes are numbered as in the layout, which files store.
    pub(crate) fn code(&self, backend: Arc<dyn Backend>) -> Code {
        let code = Code::new(self.layout.formula(), &self.layout);
        code.expect("the nodes are the layout's")
            .with_backend(backend)
    }

    /// Checks that a file starts as a fragment file of this version does.
    pub(crate) fn check_start(bytes: &[u8]) -> Result<(), FormatError> {
        HEADER.read(bytes, |_| Ok(()))
    }

    pub(crate) fn node_count(&self) -> usize {
        self.layout.nodes().len()
    }

    pub(crate) fn header(&self, node: usize) -> Vec<u8> {
        let mut header = Vec::with_capacity(self.header_len());
        HEADER.begin(&mut header);
        header.push(self.stripe_size.log());
        put_u32(&mut header, node);
        put_u32(&mut header, self.layout_bytes.len());
        header.extend(&self.layout_bytes);
        with_checksum(header)
    }

    fn header_len(&self) -> usize {
        PREAMBLE_LEN + 9 + self.layout_bytes.len() + CHECKSUM_LEN
    }

    /// The prefix that the record of `node` must have.
    pub(crate) fn prefix(&self, node: usize, stripe: u64, len: usize, root: Digest) -> Prefix {
        Prefix {
            stripe,
            node,
            stripe_len: len,
            fragment_len: self.layout.fragment_len(node, len),
            proof_len: self.committer.proof_len(node),
            root,
        }
    }

    pub(crate) fn record_len(&self, node: usize, stripe_len: usize) -> usize {
        let any_root = Digest::from([0; Digest::LEN]);
        self.prefix(node, 0, stripe_len, any_root).record_len()
    }

    pub(crate) fn record_offset(&self, node: usize, stripe: u64) -> u64 {
        self.header_len() as u64 + stripe * self.record_len(node, self.stripe_size.get()) as u64
    }

    pub(crate) fn trailer_offset(&self, node: usize, content: &Content) -> u64 {
        let last = content.stripe_count() - 1;
        self.record_offset(node, last) + self.record_len(node, content.stripe_len(last)) as u64
    }

    /// No less than the length of the fragment file of `node`, for a file of `file_len` bytes.
    pub(crate) fn len_bound(&self, node: usize, file_len: u64) -> u64 {
        let stripes = (file_len / self.stripe_size.bytes() + 1).min(Content::MAX_STRIPES);
        let trailer = self.header_len() + 2 * Seal::LEN;
        self.record_offset(node, stripes) + stripes * 2 * Digest::LEN as u64 + trailer as u64
    }
}

/// The ends of one file's fragment files: its manifest between two copies of the node's seal.
#[derive(Debug)]
pub(crate) struct Trailers<'a> {
    frame: &'a Frame,
    content: &'a Content,
    manifest: Vec<u8>,
    manifest_hash: [u8; 32],
}

impl<'a> Trailers<'a> {
    pub(crate) fn new(frame: &'a Frame, manifest: &'a Manifest) -> Self {
        let bytes = manifest.to_bytes();
        Self {
            frame,
            content: manifest.content(),
            manifest_hash: blake3::hash(&bytes).into(),
            manifest: bytes,
        }
    }

    /// Hands the parts of the trailer of `node` to `take`, in order.
    pub(crate) fn parts<E>(
        &self,
        node: usize,
        take: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let seal = self.seal(node).to_bytes();
        [&seal[..], &self.manifest, &seal]
            .into_iter()
            .try_for_each(take)
    }

    /// The manifest, and its offset in the fragment file of `node`.
    pub(crate) fn manifest(&self, node: usize) -> (&[u8], u64) {
        (&self.manifest, self.seal(node).manifest_offset)
    }

    fn seal(&self, node: usize) -> Seal {
        Seal {
            node,
            manifest_offset: self.frame.trailer_offset(node, self.content) + Seal::LEN as u64,
            manifest_len: self.manifest.len() as u64,
            manifest_hash: self.manifest_hash,
        }
    }
}

/// Says whose fragment file this is, and of which manifest, in few enough bytes for one small read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Seal {
    pub(crate) node: usize,
    pub(crate) manifest_offset: u64,
    pub(crate) manifest_len: u64,
    pub(crate) manifest_hash: [u8; 32],
}

impl Seal {
    pub(crate) const LEN: usize = PREAMBLE_LEN + 52 + CHECKSUM_LEN;
    pub(crate) const MAGIC: &[u8; 8] = b"MEC-SEAL";

    /// Reads the seal at the start of `bytes`.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, FormatError> {
        let seal = SEAL.read(bytes, |reader| {
            Ok(Self {
                node: reader.u32()? as usize,
                manifest_offset: reader.u64()?,
                manifest_len: reader.u64()?,
                manifest_hash: reader.array()?,
            })
        })?;
        // The bound keeps sums and differences of offsets from overflowing.
        let in_range = seal.manifest_offset.max(seal.manifest_len) < 1 << 60;
        match in_range && bytes.starts_with(&seal.to_bytes()) {
            true => Ok(seal),
            false => Err(FormatError::malformed(
                SEAL.name,
                "its checksum or an offset is wrong",
            )),
        }
    }

    pub(crate) fn manifest_end(&self) -> u64 {
        self.manifest_offset + self.manifest_len
    }

    /// Whether `offset` is just before or just after the manifest.
    pub(crate) fn belongs_at(&self, offset: u64) -> bool {
        offset + Self::LEN as u64 == self.manifest_offset || offset == self.manifest_end()
    }

    fn to_bytes(self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::LEN);
        SEAL.begin(&mut bytes);
        put_u32(&mut bytes, self.node);
        bytes.extend(self.manifest_offset.to_le_bytes());
        bytes.extend(self.manifest_len.to_le_bytes());
        bytes.extend(self.manifest_hash);
        with_checksum(bytes)
    }
}

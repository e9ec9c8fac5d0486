//! What authenticates every byte and every fragment of a file.

use commit::{Committer, Digest, Scheme};
use mec::Layout;

use super::wire::{Kind, put_u32};
use super::{Content, FileId, FormatError};

const MANIFEST: Kind = Kind {
    name: "manifest",
    magic: b"MEC-MNFT",
    version: 1,
};

/// A file's [`Content`], which checks each decoded stripe, and its placement, which checks each
/// fragment: the layout and each stripe's Merkle root.
///
/// The id vouches for the content alone. A false placement can make a decode fail, but never
/// return other bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    content: Content,
    layout: Layout,
    roots: Vec<Digest>,
}

impl Manifest {
    /// The manifest of `content`, whose stripes were coded under `layout` and have these roots.
    ///
    /// # Errors
    /// If there is not one root for each stripe, or if a stripe and its fragments pass
    /// [`StripeSize::MAX_FOOTPRINT`](super::StripeSize::MAX_FOOTPRINT).
    pub fn new(content: Content, layout: Layout, roots: Vec<Digest>) -> Result<Self, FormatError> {
        content.stripe_size().check_footprint(&layout)?;
        if roots.len() as u64 != content.stripe_count() {
            let why = "it needs one root for each stripe";
            return Err(FormatError::malformed(MANIFEST.name, why));
        }
        Ok(Self {
            content,
            layout,
            roots,
        })
    }

    /// The committer whose roots a manifest lists for stripes coded under `layout`.
    #[must_use]
    pub fn committer_for(layout: &Layout) -> Committer {
        Committer::new(Scheme::Merkle, &layout.to_bytes(), layout.nodes().len())
            .expect("a layout has a node")
    }

    /// Reads a manifest that fills `bytes`. Its [`id`](Self::id) says which file it describes.
    ///
    /// # Errors
    /// If they are no manifest of a known version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        let (content, layout, roots) = MANIFEST.read(bytes, |reader| {
            let content = Content::read(reader)?;
            let layout_len = reader.u32()?;
            let layout = reader.take(layout_len as usize)?;
            let roots = reader.arrays(content.stripe_count() as usize)?;
            reader.finish()?;
            Ok((content, layout, roots))
        })?;
        let layout = Layout::from_bytes(layout);
        let layout = layout.map_err(|why| FormatError::malformed(MANIFEST.name, why))?;
        Self::new(
            content,
            layout,
            roots.iter().map(|&root| root.into()).collect(),
        )
    }

    /// Reads the manifest of the file `id`.
    ///
    /// # Errors
    /// If `bytes` are no manifest, or that of another file.
    pub fn from_bytes_of(id: FileId, bytes: &[u8]) -> Result<Self, FormatError> {
        let manifest = Self::from_bytes(bytes)?;
        match manifest.id() {
            found if found == id => Ok(manifest),
            found => Err(FormatError::OtherFile { wanted: id, found }),
        }
    }

    /// The stored form, the only one that this manifest has.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let layout = self.layout.to_bytes();
        let mut bytes = Vec::with_capacity(32 + layout.len() + 2 * Digest::LEN * self.roots.len());
        MANIFEST.begin(&mut bytes);
        self.content.write(&mut bytes);
        put_u32(&mut bytes, layout.len());
        bytes.extend(layout);
        bytes.extend(self.roots.iter().flat_map(Digest::as_bytes));
        bytes
    }

    /// The file's id.
    #[must_use]
    pub fn id(&self) -> FileId {
        self.content.id()
    }

    /// The file's length and the hashes of its stripes.
    #[must_use]
    pub fn content(&self) -> &Content {
        &self.content
    }

    /// The layout of every stripe.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The Merkle root of each stripe.
    #[must_use]
    pub fn roots(&self) -> &[Digest] {
        &self.roots
    }
}

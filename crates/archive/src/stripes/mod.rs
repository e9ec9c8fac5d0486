//! One stripe at a time: from bytes to records, and back. Jobs see both formats through the traits here.

pub(crate) mod v1;
pub(crate) mod v2;

use std::io;
use std::sync::OnceLock;

use commit::Digest;
use mbf::NodeSet;
use mec::Layout;
use store::Source;

use crate::format::v2::{BlockWriter, Take};
use crate::survey::FragmentFile;
use crate::{FaultKind, Manifest, Options, StripeSize};

/// How much of a header or a trailer is compared at a time.
const COMPARED_LEN: usize = 1 << 20;

/// Why a stripe cannot be had.
#[derive(Debug)]
pub(crate) enum Loss {
    /// Only these nodes have a sound record.
    Short(NodeSet),
    /// Sound records contradict each other or the file id, so the encoder was faulty or lied.
    Inconsistent,
}

/// How the fragment files of one encoding are made.
pub(crate) trait Blueprint: Sync {
    fn layout(&self) -> &Layout;

    fn stripe_size(&self) -> StripeSize;

    /// The bytes that coding one stripe takes.
    fn footprint(&self) -> u64;

    /// The start of a node's file, and what turns its records into blocks if the format has those.
    fn opening(&self, node: usize) -> (Vec<u8>, Option<BlockWriter>);

    /// No less than the length of a node's file.
    fn len_bound(&self, node: usize, file_len: u64) -> u64;

    fn recorder(&self, options: &Options) -> Box<dyn Recorder + '_>;

    fn trailers<'a>(&'a self, manifest: &'a Manifest) -> Box<Trailers<'a>>;
}

/// Hands on all that follows the records of a node.
pub(crate) type Trailers<'a> = dyn Fn(usize, &mut Take<'_>) -> io::Result<()> + Sync + 'a;

/// A stripe's place in its file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stripe {
    pub(crate) index: u64,
    pub(crate) len: usize,
    pub(crate) is_last: bool,
}

/// One worker's buffers for coding stripes.
pub(crate) trait Recorder {
    /// Room for a full stripe.
    fn input(&mut self) -> &mut [u8];

    /// Codes the stripe in the input, which has this hash, and gives its root.
    fn encode(&mut self, stripe: Stripe, hash: [u8; 32]) -> Digest;

    /// A node's record of that stripe, in parts.
    fn record(&self, node: usize) -> Vec<&[u8]>;
}

/// The files of an edition, for all workers of a job. They go by their index in the edition.
pub(crate) trait Stripes: Sync {
    fn files(&self) -> &OpenFiles;

    fn worker(&self, options: &Options) -> Box<dyn Worker + '_>;

    /// Whether all is right in a file but perhaps its records.
    fn has_sound_ends(&self, file: usize, trailers: &Trailers<'_>) -> bool;

    /// The nodes that keep the manifest, if records are of no use without one, given the files
    /// that count and whether their ends are sound.
    fn keepers(&self, files: &[(usize, bool)]) -> Option<NodeSet>;
}

/// One worker's buffers for reading stripes. It reads no record of the current stripe twice.
pub(crate) trait Worker {
    fn turn_to(&mut self, stripe: u64);

    /// The stripe, checked against its hash.
    fn recover(&mut self) -> Result<&[u8], Loss>;

    /// Recovers the stripe and codes it again, which gives every node's committed record.
    fn rebuild(&mut self) -> Result<(), Loss>;

    /// A node's record in parts, once [`rebuild`](Self::rebuild) has succeeded.
    fn record(&self, node: usize) -> Vec<&[u8]>;

    /// Whether a file holds its record as it was written. If `is_rebuilt`, it is compared.
    fn is_sound_in(&mut self, file: usize, is_rebuilt: bool) -> bool;

    /// A node's committed record, from neighbours that suffice for less than the whole stripe.
    fn rebuild_nearby(&mut self, node: usize) -> Option<Vec<u8>>;

    /// The record in a file, if it passes its proof.
    fn proved_record(&mut self, file: usize) -> Option<Vec<u8>>;
}

/// Fragment files that are being read, each with the first thing that was found wrong with it.
pub(crate) struct OpenFiles {
    sources: Vec<Box<dyn Source>>,
    faults: Vec<OnceLock<FaultKind>>,
    is_remote: bool,
}

impl OpenFiles {
    pub(crate) fn new(files: &[FragmentFile]) -> Self {
        Self {
            sources: files.iter().map(|file| file.found.place.open()).collect(),
            faults: vec![OnceLock::new(); files.len()],
            is_remote: files.iter().any(|file| file.found.place.store.is_remote()),
        }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.is_remote
    }

    pub(crate) fn fault(&self, file: usize) -> Option<&FaultKind> {
        self.faults[file].get()
    }

    fn source(&self, file: usize) -> &dyn Source {
        &*self.sources[file]
    }

    fn blame(&self, file: usize, fault: FaultKind) {
        self.faults[file].get_or_init(|| fault);
    }

    /// Whether a file has these bytes at `offset`.
    fn holds(&self, file: usize, offset: u64, bytes: &[u8]) -> bool {
        let offsets = (offset..).step_by(COMPARED_LEN);
        (bytes.chunks(COMPARED_LEN).zip(offsets)).all(|(part, offset)| {
            (self.sources[file].read(offset, part.len()))
                .map_err(|error| self.blame(file, FaultKind::Unreadable(error.into())))
                .is_ok_and(|found| found == part)
        })
    }

    /// Whether a file has the trailer of `node` at `offset`.
    fn holds_trailer(
        &self,
        file: usize,
        mut offset: u64,
        node: usize,
        trailers: &Trailers<'_>,
    ) -> bool {
        let mut compare = |part: &[u8]| {
            let is_same = self.holds(file, offset, part);
            offset += part.len() as u64;
            is_same
                .then_some(())
                .ok_or(io::ErrorKind::InvalidData.into())
        };
        trailers(node, &mut compare).is_ok()
    }
}

/// Sizes a buffer whose content is about to be overwritten, with no room to spare.
fn set_len(buffer: &mut Vec<u8>, len: usize) {
    match len <= buffer.len() {
        true => buffer.truncate(len),
        false => *buffer = vec![0; len],
    }
}

/// The node whose Merkle proof and leaf give the proof of `node`, among `count`.
fn witness(node: usize, count: usize) -> usize {
    match node ^ 1 {
        sibling if sibling < count => sibling,
        _ => node.saturating_sub(1),
    }
}

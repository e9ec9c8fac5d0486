//! Where everything lies in one fragment file. Its header alone decides that.

use std::io;
use std::ops::Range;

use commit::{Committer, Scheme};

use super::blocks::Take;
use super::{BlockWriter, Entry, Grid, Header, Label, Seal, Table};

/// A longer front is not copied, or little room would be left in the copy's sector.
const MAX_COPY_LEN: usize = 2048;

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) header: Header,
    pub(crate) header_bytes: Vec<u8>,
    pub(crate) encoding_id: [u8; 16],
    pub(crate) committer: Committer,
    /// The blocks of the records.
    pub(crate) body: Grid,
    pub(crate) label_len: usize,
    /// The length of every record but the last.
    pub(crate) record_len: u64,
    /// Hashing under it ties symbols to the positions that the header claims for them.
    key: [u8; 32],
}

impl Shape {
    pub(crate) fn new(header: Header) -> Self {
        let (common, header_bytes) = (&header.common, header.to_bytes());
        let committer = Committer::new(Scheme::Merkle, &common.placement_hash, common.file_count)
            .expect("a header's index is below the count");
        let label_len = Label::len(committer.proof_len(header.index));
        let symbols_len = header.holding.len(common.root, common.stripe_size.get());
        let front_len =
            header_bytes.len() + usize::from(header.keeps.in_front) * common.placement_len;
        let copy_len = copy_len(header_bytes.len(), front_len);
        let mut holding = Vec::new();
        header.holding.write(&mut holding);
        Self {
            encoding_id: common.encoding_id(),
            committer,
            body: Grid::new(front_len as u64, copy_len, seed(&header_bytes, 0)),
            label_len,
            record_len: (symbols_len + label_len) as u64,
            key: blake3::hash(&holding).into(),
            header,
            header_bytes,
        }
    }

    /// The bytes before the body, given the placement.
    pub(crate) fn front(&self, placement: &[u8]) -> Vec<u8> {
        let kept = &placement[..usize::from(self.header.keeps.in_front) * placement.len()];
        [&self.header_bytes, kept].concat()
    }

    /// The part of the `front` that the body repeats.
    pub(crate) fn copy_of<'a>(&self, front: &'a [u8]) -> &'a [u8] {
        &front[..copy_len(self.header_bytes.len(), front.len())]
    }

    pub(crate) fn body_writer(&self, front: &[u8]) -> BlockWriter {
        BlockWriter::new(self.body, self.copy_of(front).to_vec())
    }

    /// How many bytes of symbols it holds of a stripe of this length.
    pub(crate) fn symbols_len(&self, stripe: u64, stripe_len: usize) -> usize {
        let common = &self.header.common;
        (self.header.holding).len(common.root, common.coded_len(stripe, stripe_len))
    }

    /// Where in the body's stream a record lies.
    pub(crate) fn record(&self, stripe: u64, stripe_len: usize) -> Range<u64> {
        let start = stripe * self.record_len;
        start..start + (self.symbols_len(stripe, stripe_len) + self.label_len) as u64
    }

    /// How many bytes of a record come before its label: the last of its symbols. That differs
    /// from file to file, so damage at one offset in all of them hits different columns.
    pub(crate) fn label_at(&self, stripe: u64, stripe_len: usize) -> usize {
        (self.scatter(stripe as u32) % (self.symbols_len(stripe, stripe_len) as u64 + 1)) as usize
    }

    /// The stripe whose entry comes first in its table.
    pub(crate) fn first_entry(&self, file_len: u64) -> usize {
        (self.scatter(u32::MAX) % self.stripe_count(file_len)) as usize
    }

    fn scatter(&self, salt: u32) -> u64 {
        let mut hasher = blake3::Hasher::new();
        hasher.update(&self.encoding_id);
        hasher.update(&(self.header.index as u32).to_le_bytes());
        let hash = hasher.update(&salt.to_le_bytes()).finalize();
        u64::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]))
    }

    /// Reads the label of `stripe` at the start of `bytes`.
    pub(crate) fn label(&self, stripe: u64, bytes: &[u8]) -> Option<Label> {
        let label = Label::parse(bytes.get(..self.label_len)?).ok()?;
        let (claim, size) = (label.claim, self.header.common.stripe_size.get());
        let least = usize::from(stripe > 0);
        let fits = claim.len == size || claim.is_last && (least..size).contains(&claim.len);
        (fits && label.encoding == self.encoding_id && label.stripe == stripe).then_some(label)
    }

    pub(crate) fn hash_symbols<'a>(&self, parts: impl IntoIterator<Item = &'a [u8]>) -> [u8; 32] {
        let mut hasher = blake3::Hasher::new_keyed(&self.key);
        for part in parts {
            hasher.update(part);
        }
        hasher.finalize().into()
    }

    /// Whether the label's proof leads to its root.
    pub(crate) fn is_proved(&self, label: &Label) -> bool {
        let (root, len) = (&label.claim.entry.root, label.claim.len as u64);
        let (index, proof) = (self.header.index, label.proof.clone());
        (self
            .committer
            .check(root, len, index, label.symbols_hash, proof))
        .is_ok()
    }

    pub(crate) fn stripe_count(&self, file_len: u64) -> u64 {
        self.header.common.stripe_size.count(file_len)
    }

    /// The length of the body's stream.
    pub(crate) fn body_len(&self, file_len: u64) -> u64 {
        let last = self.stripe_count(file_len) - 1;
        let last_len = self.header.common.stripe_size.range(file_len, last).count();
        self.record(last, last_len).end
    }

    /// The blocks of the table. They are not the body's, so that cutting them off costs no record.
    pub(crate) fn table(&self, file_len: u64) -> Grid {
        let start = self.body.end(self.body_len(file_len));
        Grid::new(start, 0, seed(&self.header_bytes, 1))
    }

    /// The length of the whole fragment file.
    pub(crate) fn len(&self, file_len: u64) -> u64 {
        let table_len = self.stripe_count(file_len) * Entry::LEN as u64;
        self.table(file_len).end(table_len) + self.end_len()
    }

    /// The length of all that follows the table.
    pub(crate) fn end_len(&self) -> u64 {
        let kept = usize::from(self.header.keeps.in_trailer) * self.header.common.placement_len;
        (kept + self.header_bytes.len() + Seal::LEN) as u64
    }

    /// Hands on all that follows the body.
    pub(crate) fn trailer(
        &self,
        table: &Table,
        placement: &[u8],
        take: &mut Take<'_>,
    ) -> io::Result<()> {
        let file_len = table.seal.file_len;
        let (early, late) = table
            .bytes
            .split_at(self.first_entry(file_len) * Entry::LEN);
        let mut blocks = BlockWriter::new(self.table(file_len), Vec::new());
        blocks.write(&[late, early], take)?;
        blocks.finish(take)?;
        let kept = &placement[..usize::from(self.header.keeps.in_trailer) * placement.len()];
        take(
            &[
                kept,
                &self.header_bytes,
                &table.seal.to_bytes(&self.header_bytes),
            ]
            .concat(),
        )
    }
}

fn copy_len(header_len: usize, front_len: usize) -> usize {
    let mut lens = [front_len, header_len].into_iter();
    lens.find(|&len| len <= MAX_COPY_LEN).unwrap_or(0)
}

/// A word of the header's checksum, so that no block of another file or stream passes for one of these.
fn seed(header: &[u8], word: usize) -> u32 {
    let checksum = &header[header.len() - crate::format::wire::CHECKSUM_LEN..];
    u32::from_le_bytes(std::array::from_fn(|index| checksum[4 * word + index]))
}

//! The header.

use super::Gate;
use super::wire::{Cursor, Hash, hash, le32, number, string};

/// The bits of `keeps`.
pub(crate) const FRONT: u8 = 1;
pub(crate) const TRAILER: u8 = 2;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Header {
    pub(crate) features: u32,
    pub(crate) stripe_bits: u8,
    pub(crate) is_folder: bool,
    pub(crate) mode: u16,
    pub(crate) time: u64,
    pub(crate) generation: u64,
    pub(crate) nonce: [u8; 16],
    pub(crate) name: String,
    pub(crate) revision: usize,
    pub(crate) files: usize,
    pub(crate) placement_len: usize,
    pub(crate) placement_hash: Hash,
    pub(crate) notes: Vec<u8>,
    pub(crate) index: usize,
    pub(crate) keeps: u8,
    pub(crate) node: String,
    pub(crate) root: Gate,
}

impl Header {
    /// One that a `Book` has yet to fill in.
    pub(crate) fn new(name: &str, stripe_bits: u8, generation: u64) -> Self {
        Self {
            features: 0,
            stripe_bits,
            is_folder: false,
            mode: 0xFFFF,
            time: generation,
            generation,
            nonce: [7; 16],
            name: name.to_owned(),
            revision: 0,
            files: 0,
            placement_len: 0,
            placement_hash: [0; 32],
            notes: Vec::new(),
            index: 0,
            keeps: 0,
            node: String::new(),
            root: Gate {
                threshold: 0,
                capacity: 0,
                shares: Vec::new(),
            },
        }
    }

    fn encoding(&self) -> Vec<u8> {
        [
            &self.features.to_le_bytes()[..],
            &[self.stripe_bits, self.is_folder.into()],
            &self.mode.to_le_bytes(),
            &self.time.to_le_bytes(),
            &self.generation.to_le_bytes(),
            &self.nonce,
            &self.root.code_bytes(),
            &string(self.name.as_bytes()),
        ]
        .concat()
    }

    pub(super) fn encoding_id(&self) -> Vec<u8> {
        hash(&self.encoding())[..16].to_vec()
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let fields = [
            &self.encoding()[..],
            &number(self.revision),
            &number(self.files),
            &number(self.placement_len),
            &self.placement_hash,
            &string(&self.notes),
            &number(self.index),
            &[self.keeps],
            &string(self.node.as_bytes()),
            &self.root.holding_bytes(),
        ]
        .concat();
        let open = [
            &b"MEC-FRAG\x02\0"[..],
            &le32(14 + fields.len() + 32),
            &fields,
        ]
        .concat();
        [&open[..], &hash(&open)].concat()
    }

    pub(crate) fn read(file: &[u8]) -> Self {
        let mut from = Cursor(&file[14..]);
        let code;
        let header = Self {
            features: from.fixed(4) as u32,
            stripe_bits: from.fixed(1) as u8,
            is_folder: from.fixed(1) == 1,
            mode: from.fixed(2) as u16,
            time: from.fixed(8),
            generation: from.fixed(8),
            nonce: from.take(16).try_into().unwrap(),
            name: {
                code = (from.number(), from.number());
                from.string()
            },
            revision: from.number(),
            files: from.number(),
            placement_len: from.number(),
            placement_hash: from.take(32).try_into().unwrap(),
            notes: from.bytes(),
            index: from.number(),
            keeps: from.fixed(1) as u8,
            node: from.string(),
            root: Gate::read(code, &mut from),
        };
        assert!(file.starts_with(&header.bytes()), "the header is not sound");
        header
    }

    /// The seeds of the body's and the table's checksums.
    pub(super) fn seeds(&self) -> [u32; 2] {
        let bytes = self.bytes();
        let mut closing = Cursor(&bytes[bytes.len() - 32..]);
        [closing.fixed(4) as u32, closing.fixed(4) as u32]
    }

    /// The length of the root gate's input.
    pub(super) fn padded_len(&self, stripe: usize, len: usize) -> usize {
        match stripe {
            0 => len,
            _ => len.max(1 << self.stripe_bits.min(16)),
        }
    }

    /// By how much a record's symbols are rotated, which is how many come before its label.
    pub(super) fn label_offset(&self, stripe: usize, symbols_len: usize) -> usize {
        self.turn(stripe, symbols_len + 1)
    }

    /// The stripe with which the table starts.
    pub(super) fn table_start(&self, stripes: usize) -> usize {
        self.turn(u32::MAX as usize, stripes)
    }

    fn turn(&self, stripe: usize, modulus: usize) -> usize {
        let x = hash(&[&self.encoding_id()[..], &le32(self.index), &le32(stripe)].concat());
        (Cursor(&x).fixed(8) % modulus as u64) as usize
    }
}

//! From content to fragment files, by way of parts that a forger can change.

use blake3::hazmat::HasherExt;
use mec::{Formula, Layout};

use super::wire::{Hash, SECTOR, hash, le32, le64};
use super::{FRONT, Header, Plan, TRAILER};

/// All files of one version.
#[derive(Clone)]
pub(crate) struct Book(pub(crate) Vec<Fragment>);

#[derive(Clone)]
pub(crate) struct Fragment {
    pub(crate) header: Header,
    pub(crate) placement: Vec<u8>,
    pub(crate) records: Vec<Record>,
    pub(crate) table: Vec<u8>,
    pub(crate) file_len: u64,
    pub(crate) id: Hash,
}

#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) symbols: Vec<u8>,
    pub(crate) index: usize,
    pub(crate) len: usize,
    pub(crate) is_last: bool,
    pub(crate) hash: Hash,
    pub(crate) root: Hash,
    pub(crate) symbols_hash: Hash,
    pub(crate) proof: Vec<Hash>,
}

impl Book {
    /// `stamp` gives the fields that follow from neither the layout nor the content.
    pub(crate) fn new(stamp: &Header, policy: &Formula, layout: &Layout, data: &[u8]) -> Self {
        Self::planned(stamp, &Plan::new(policy, layout.formula()), data)
    }

    pub(crate) fn planned(stamp: &Header, plan: &Plan<'_>, data: &[u8]) -> Self {
        let (layout, holdings, placement) = (plan.layout, plan.holdings.clone(), plan.placement());
        let fragment = |(index, root)| Fragment {
            header: Header {
                files: layout.nodes().len(),
                placement_len: placement.len(),
                placement_hash: hash(&placement),
                index,
                keeps: plan.keeps[index],
                node: layout.nodes()[index].clone(),
                root,
                ..stamp.clone()
            },
            placement: placement.clone(),
            records: Vec::new(),
            table: Vec::new(),
            file_len: data.len() as u64,
            id: hash(data),
        };
        let mut book = Self(holdings.into_iter().enumerate().map(fragment).collect());
        let size = 1 << stamp.stripe_bits;
        let stripes = data.chunks(size).chain(data.is_empty().then_some(data));
        for (index, stripe) in stripes.enumerate() {
            let mut hasher = blake3::Hasher::new();
            hasher
                .set_input_offset((index * size) as u64)
                .update(stripe);
            let hash = match data.len() <= size {
                true => hasher.finalize().into(),
                false => hasher.finalize_non_root(),
            };
            let mut padded = stripe.to_vec();
            padded.resize(stamp.padded_len(index, stripe.len()), 0);
            for file in &mut book.0 {
                file.records.push(Record {
                    symbols: file.header.root.symbols(&padded),
                    index,
                    len: stripe.len(),
                    is_last: (index + 1) * size >= data.len(),
                    hash,
                    root: [0; 32],
                    symbols_hash: [0; 32],
                    proof: Vec::new(),
                });
            }
        }
        book.commit();
        book
    }

    /// Makes labels and tables agree with the symbols, whatever those are.
    pub(crate) fn commit(&mut self) {
        self.0.iter_mut().for_each(Fragment::relabel);
        let mut table = Vec::new();
        for stripe in 0..self.0[0].records.len() {
            let leaf = |file: &Fragment| tagged("fragment", &file.records[stripe].symbols_hash);
            let levels = levels(self.0.iter().map(leaf).collect());
            let (header, record) = (&self.0[0].header, &self.0[0].records[stripe]);
            let parts = [
                &[0][..],
                &tagged("layout", &header.placement_hash),
                &le64(header.files),
                &le64(record.len),
                &levels[levels.len() - 1][0],
            ];
            let root = tagged("root", &parts.concat());
            table.extend([record.hash, root].concat());
            for (index, file) in self.0.iter_mut().enumerate() {
                let sibling = |height: usize| levels[height].get((index >> height) ^ 1).copied();
                file.records[stripe].proof = (0..levels.len()).filter_map(sibling).collect();
                file.records[stripe].root = root;
            }
        }
        self.0.iter_mut().for_each(|it| it.table.clone_from(&table));
    }

    pub(crate) fn files(&self) -> Vec<Vec<u8>> {
        self.0.iter().map(Fragment::bytes).collect()
    }
}

fn tagged(tag: &str, bytes: &[u8]) -> Hash {
    blake3::derive_key(&format!("monotone-erasure commit 1 {tag}"), bytes)
}

fn levels(leaves: Vec<Hash>) -> Vec<Vec<Hash>> {
    let join = |pair: &[Hash]| match pair {
        [odd] => *odd,
        _ => tagged("pair", &pair.concat()),
    };
    let above = |level: &Vec<Hash>| (level.len() > 1).then(|| level.chunks(2).map(join).collect());
    std::iter::successors(Some(leaves), above).collect()
}

impl Fragment {
    /// Puts the hash of each record's symbols into its label.
    pub(crate) fn relabel(&mut self) {
        let key = hash(&self.header.root.holding_bytes());
        for record in &mut self.records {
            record.symbols_hash = blake3::keyed_hash(&key, &record.symbols).into();
        }
    }

    fn placement_at(&self, end: u8) -> &[u8] {
        match self.header.keeps & end {
            0 => &[],
            _ => &self.placement,
        }
    }

    /// The file up to its trailer.
    pub(crate) fn without_trailer(&self) -> Vec<u8> {
        let (header, mut body) = (self.header.bytes(), Vec::new());
        for (stripe, it) in self.records.iter().enumerate() {
            let offset = self.header.label_offset(stripe, it.symbols.len());
            let (others, last) = it.symbols.split_at(it.symbols.len() - offset);
            let parts = [
                last,
                &self.header.encoding_id(),
                &le32(it.index),
                &le32(it.len),
                &[it.is_last.into()],
                &it.hash,
                &it.root,
                &it.symbols_hash,
                &it.proof.concat(),
                others,
            ];
            body.extend(parts.concat());
        }
        let mut file = header.clone();
        file.extend(self.placement_at(FRONT));
        let copy = [file.clone(), header]
            .into_iter()
            .find(|it| it.len() <= 2048);
        append_blocks(
            &mut file,
            &body,
            self.header.seeds()[0],
            &copy.unwrap_or_default(),
        );
        file
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let (mut file, header) = (self.without_trailer(), self.header.bytes());
        let mut table = self.table.clone();
        table.rotate_left(64 * self.header.table_start(self.table.len() / 64));
        append_blocks(&mut file, &table, self.header.seeds()[1], &[]);
        file.extend(self.placement_at(TRAILER));
        let sealed = [
            &header[..],
            b"MEC-SEAL\x02\0",
            &le32(header.len()),
            &self.file_len.to_le_bytes(),
            &self.id,
            &hash(&self.table),
        ]
        .concat();
        [&file[..], &sealed, &hash(&sealed)].concat()
    }

    /// Where each label starts in `file`, unless the end of a block cuts its encoding id.
    pub(crate) fn labels_in(&self, file: &[u8]) -> Vec<usize> {
        memchr::memmem::find_iter(file, &self.header.encoding_id()).collect()
    }
}

pub(super) fn starts_with_copy(sector: usize) -> bool {
    sector >= 3 && 3usize.pow(sector.ilog(3)) == sector
}

pub(super) fn checksum(seed: u32, bytes: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new_with_initial(seed);
    crc.update(bytes);
    crc.finalize()
}

fn append_blocks(file: &mut Vec<u8>, stream: &[u8], seed: u32, copy: &[u8]) {
    if SECTOR - file.len() % SECTOR < 17 {
        file.resize(file.len().next_multiple_of(SECTOR), 0);
    }
    let mut offset = 0;
    while offset < stream.len() {
        if offset > 0 && starts_with_copy(file.len() / SECTOR) {
            file.extend(copy);
        }
        let len = (SECTOR - file.len() % SECTOR - 16).min(stream.len() - offset);
        let checked = [&le64(SECTOR * offset + len), &stream[offset..][..len]].concat();
        file.extend(
            [
                &b"\xB2MEC"[..],
                &checksum(seed, &checked).to_le_bytes(),
                &checked,
            ]
            .concat(),
        );
        offset += len;
    }
}

//! Putting the table of stripes together, from trailers and from the labels of records.

use std::collections::{BTreeMap, HashMap};

use mbf::NodeSet;
use mec::Layout;
use memchr::memmem;

use super::Sources;
use super::gather::Partial;
use super::stream::{Findings, Stream};
use crate::format::v2::{Claim, Entry, Seal, Table};
use crate::{Content, Manifest, StripeSize};

/// A file is not searched for labels beyond so many times its length.
const MOST_SHRINKING: u64 = 64;

/// What some files say of the stripes, by their numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claims(BTreeMap<u64, Claim>);

impl Claims {
    /// What a file without a seal says: in its labels, and if those tell its length, in its table.
    pub(crate) fn of_file(sources: &Sources<'_>, file: usize) -> Self {
        let (mut claims, size) = (
            Self::of_labels(sources, file),
            sources.body.common.stripe_size,
        );
        let mut contents = Contents::of_claims(&claims, size);
        if contents.has_end && contents.seal.is_none() {
            contents.entries = trailer_entries(sources, file, contents.len);
            let labels = std::mem::replace(&mut claims, contents.claims());
            claims.add(&labels);
        }
        claims
    }

    fn of_labels(sources: &Sources<'_>, file: usize) -> Self {
        let (shape, mut claims) = (sources.body.shape(file), BTreeMap::new());
        let (size, len) = (
            sources.body.common.stripe_size.get(),
            sources.files[file].found.len,
        );
        let extent = (sources.stream(file).extent()).min(len.saturating_mul(MOST_SHRINKING));
        for stripe in 0..extent.div_ceil(shape.record_len).min(Content::MAX_STRIPES) {
            // A short stripe has its label elsewhere, and the label tells its length.
            let search = || {
                let start = stripe * shape.record_len;
                let len = shape.record_len.min(extent - start) as usize;
                let record = sources.read_part(file, start, len);
                memmem::find_iter(&record.bytes, &shape.encoding_id).find_map(|at| {
                    let label = shape.label(stripe, &record.bytes[at..])?;
                    let is_placed = shape.label_at(stripe, label.claim.len) == at;
                    (is_placed && record.good.covers(at..at + shape.label_len)).then_some(label)
                })
            };
            let label = sources.label(file, stripe, size).or_else(search);
            claims.extend(label.as_ref().map(|label| (stripe, label.claim)));
            if label.is_some_and(|label| label.claim.is_last) {
                break;
            }
        }
        Self(claims)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether both can be true.
    pub(crate) fn agree_with(&self, other: &Self) -> bool {
        let ends_before = |a: &Self, b: &Self| {
            let (last, further) = (a.0.last_key_value(), b.0.last_key_value());
            last.zip(further)
                .is_some_and(|(last, further)| last.1.is_last && last.0 < further.0)
        };
        let agrees = |(stripe, claim)| self.0.get(stripe).is_none_or(|own| own == claim);
        other.0.iter().all(agrees) && !ends_before(self, other) && !ends_before(other, self)
    }

    /// Whether it says something of every stripe that `other` does.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        other.0.keys().all(|stripe| self.0.contains_key(stripe))
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.0.extend(&other.0);
    }
}

/// What is known of a file's stripes.
#[derive(Clone, Debug)]
pub(crate) struct Contents {
    stripe_size: StripeSize,
    /// The file's length, or where its last known stripe ends if `has_end` is false.
    len: u64,
    has_end: bool,
    entries: Vec<Option<Entry>>,
    /// The seal of the entries, if all are known.
    seal: Option<Seal>,
}

impl Contents {
    pub(crate) fn of_claims(claims: &Claims, stripe_size: StripeSize) -> Self {
        let last = claims.0.last_key_value();
        let len = last.map_or(0, |(stripe, claim)| {
            stripe * stripe_size.bytes() + claim.len as u64
        });
        let stripes = 0..last.map_or(0, |(stripe, _)| stripe + 1);
        let entries = stripes.map(|stripe| Some(claims.0.get(&stripe)?.entry));
        let has_end = last.is_some_and(|(_, claim)| claim.is_last);
        Self::new(stripe_size, len, has_end, entries.collect())
    }

    fn new(stripe_size: StripeSize, len: u64, has_end: bool, entries: Vec<Option<Entry>>) -> Self {
        let mut contents = Self {
            stripe_size,
            len,
            has_end,
            entries,
            seal: None,
        };
        contents.seal = contents.content().map(|content| {
            Table::new(
                len,
                content.id(),
                contents.entries.iter().flatten().copied(),
            )
            .seal
        });
        contents
    }

    /// The table that `seal` vouches for: from one file, or else from the good blocks of all and
    /// from their labels. If none fits the seal, the entries that were found serve for salvage.
    pub(super) fn read(sources: &Sources<'_>, seal: Seal) -> Self {
        let (size, all) = (sources.body.common.stripe_size, 0..sources.files.len());
        let of = |entries| Self::new(size, seal.file_len, true, entries);
        let mut order: Vec<usize> = all.clone().collect();
        order.sort_by_key(|&file| sources.files[file].found.place.store.is_remote());
        for &file in &order {
            let contents = of(trailer_entries(sources, file, seal.file_len));
            if contents.seal == Some(seal) {
                return contents;
            }
        }
        let merged = |counts: &dyn Fn(usize) -> bool| {
            let files: Vec<usize> = order.iter().copied().filter(|&file| counts(file)).collect();
            of(merged_entries(sources, &files, seal))
        };
        let best_guess = merged(&|_| true);
        let without = |suspect: NodeSet| merged(&|file| !suspect.contains(file));
        // Leaving some out helps against false entries, but not against missing ones.
        let suspects =
            sources.suspects(all.filter(|_| best_guess.seal.is_some_and(|it| it != seal)));
        let fitting = suspects
            .into_iter()
            .map(without)
            .find(|it| it.seal == Some(seal));
        fitting.unwrap_or(Self {
            seal: best_guess.seal.filter(|&found| found == seal),
            ..best_guess
        })
    }

    /// The seal of the entries, if all are known and nothing speaks against them.
    pub(crate) fn seal(&self) -> Option<Seal> {
        self.seal
    }

    /// The file's length, or else where the last stripe ends that anything is known of.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn has_end(&self) -> bool {
        self.has_end
    }

    /// Whether all entries are known, and are not those of the seal.
    pub(crate) fn is_refuted(&self) -> bool {
        self.seal.is_none() && self.first_unknown().is_none()
    }

    /// The first stripe of which nothing is known.
    pub(crate) fn first_unknown(&self) -> Option<u64> {
        let unknown = self.entries.iter().position(Option::is_none);
        (unknown.or((!self.has_end).then_some(self.entries.len()))).map(|stripe| stripe as u64)
    }

    pub(super) fn claim(&self, stripe: u64) -> Option<Claim> {
        let entry = (*self.entries.get(stripe as usize)?)?;
        Some(Claim {
            len: self.stripe_size.range(self.len, stripe).count(),
            is_last: self.has_end && stripe + 1 == self.entries.len() as u64,
            entry,
        })
    }

    pub(crate) fn claims(&self) -> Claims {
        let stripes = 0..self.entries.len() as u64;
        Claims(
            stripes
                .filter_map(|stripe| Some((stripe, self.claim(stripe)?)))
                .collect(),
        )
    }

    pub(super) fn manifest(&self, layout: &Layout) -> Option<Manifest> {
        let roots = self.entries.iter().flatten().map(|entry| entry.root);
        let content = self.seal.and_then(|_| self.content())?;
        Manifest::new(content, layout.clone(), roots.collect()).ok()
    }

    fn content(&self) -> Option<Content> {
        let hashes = self.entries.iter().map(|entry| entry.map(|it| it.hash));
        let hashes = hashes.collect::<Option<_>>().filter(|_| self.has_end)?;
        Some(Content::new(self.len, self.stripe_size, hashes))
    }
}

/// The entries in the good blocks of a file's table.
fn trailer_entries(sources: &Sources<'_>, file: usize, file_len: u64) -> Vec<Option<Entry>> {
    let (shape, findings) = (sources.body.shape(file), Findings::default());
    let stream = Stream {
        grid: shape.table(file_len),
        findings: &findings,
        ..sources.stream(file)
    };
    let len = shape.stripe_count(file_len) as usize * Entry::LEN;
    let mut table = Partial {
        bytes: vec![0; len],
        ..Partial::default()
    };
    let (range, mut put) = (0..len as u64, |at: u64, bytes: &[u8]| {
        table.put(at as usize, bytes)
    });
    let mut blocks = stream.grid.blocks(range.clone()).collect();
    let moved_with_the_end = stream.file.len.wrapping_sub(shape.len(file_len)) as i64;
    for shift in [moved_with_the_end, 0] {
        stream.read_shifted(&mut blocks, shift, &range, &mut Vec::new(), &mut put);
    }
    let entry = |(index, bytes): (usize, &[u8; Entry::LEN])| {
        let is_good = (table.good).covers(index * Entry::LEN..(index + 1) * Entry::LEN);
        is_good.then(|| Entry::from_bytes(bytes))
    };
    let mut entries = Vec::from_iter(table.bytes.as_chunks().0.iter().enumerate().map(entry));
    entries.rotate_right(shape.first_entry(file_len));
    entries
}

/// Each entry from the first table that has it, or else from the labels.
fn merged_entries(sources: &Sources<'_>, files: &[usize], seal: Seal) -> Vec<Option<Entry>> {
    let mut entries = vec![None; sources.body.shape(0).stripe_count(seal.file_len) as usize];
    for &file in files {
        if entries.iter().all(Option::is_some) {
            break;
        }
        for (entry, found) in entries
            .iter_mut()
            .zip(trailer_entries(sources, file, seal.file_len))
        {
            *entry = entry.or(found);
        }
    }
    for (stripe, entry) in (0..).zip(&mut entries).filter(|(_, entry)| entry.is_none()) {
        let len = (sources.body.common.stripe_size.range(seal.file_len, stripe)).count();
        let mut votes = HashMap::<Entry, usize>::new();
        // The first to get two votes will do, or else any.
        for label in files
            .iter()
            .filter_map(|&file| sources.label(file, stripe, len))
        {
            let count = votes.entry(label.claim.entry).or_default();
            *count += 1;
            *entry = Some(label.claim.entry);
            if *count == 2 {
                break;
            }
        }
    }
    entries
}

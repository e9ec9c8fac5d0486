//! The open fragment files of one edition.

use std::collections::{BTreeMap, BTreeSet};

use mbf::NodeSet;

use super::Body;
use super::gather::Partial;
use super::recover::Recoverer;
use super::stream::{Findings, Stream};
use crate::format::v2::{Label, Shape};
use crate::stripes::{OpenFiles, Stripes, Trailers, Worker, set_len};
use crate::survey::{FragmentFile, origins};
use crate::{FaultKind, Options};

/// So many suspects are left out in turn when good checksums hide false bytes.
const MOST_SUSPECTS: usize = 64;

pub(crate) struct Sources<'a> {
    pub(super) body: &'a Body,
    pub(super) files: &'a [FragmentFile],
    pub(super) open: OpenFiles,
    findings: Vec<Findings>,
}

/// What a file holds of one stripe.
#[derive(Clone, Default)]
pub(super) struct Found {
    pub(super) symbols: Partial,
    pub(super) label: Partial,
    /// Whether every block was good and in its place.
    pub(super) is_in_place: bool,
}

impl Found {
    pub(super) fn is_whole(&self) -> bool {
        self.symbols.good.covers(0..self.symbols.bytes.len())
    }

    pub(super) fn label(&self) -> Option<&[u8]> {
        let label = &self.label;
        (label.good.covers(0..label.bytes.len())).then_some(&label.bytes)
    }
}

impl<'a> Sources<'a> {
    pub(crate) fn open(body: &'a Body, files: &'a [FragmentFile]) -> Self {
        Self {
            body,
            files,
            open: OpenFiles::new(files),
            findings: files.iter().map(|_| Findings::default()).collect(),
        }
    }

    pub(super) fn stream(&self, file: usize) -> Stream<'_> {
        let (shape, found) = (self.body.shape(file), &self.files[file].found);
        Stream {
            file: found,
            source: self.open.source(file),
            grid: shape.body,
            has_its_len: (self.body.seal).is_some_and(|seal| shape.len(seal.file_len) == found.len),
            findings: &self.findings[file],
        }
    }

    /// Reads a file's record of a stripe of this length.
    pub(super) fn read(
        &self,
        file: usize,
        (stripe, len): (u64, usize),
        found: &mut Found,
        scratch: &mut Vec<u8>,
    ) {
        let shape = self.body.shape(file);
        let (range, at) = (shape.record(stripe, len), shape.label_at(stripe, len));
        for (partial, len) in [
            (&mut found.symbols, shape.symbols_len(stripe, len)),
            (&mut found.label, shape.label_len),
        ] {
            set_len(&mut partial.bytes, len);
            partial.good.clear();
        }
        let fault = (self.stream(file)).read(range.clone(), scratch, &mut |offset, bytes| {
            let start = (offset - range.start) as usize;
            let cut = |limit: usize| limit.clamp(start, start + bytes.len()) - start;
            let (label, after) = (cut(at), cut(at + shape.label_len));
            let first_symbol = found.symbols.bytes.len() - at;
            found.symbols.put(first_symbol + start, &bytes[..label]);
            (found.label).put((start + label).saturating_sub(at), &bytes[label..after]);
            (found.symbols).put(
                (start + after).saturating_sub(at + shape.label_len),
                &bytes[after..],
            );
        });
        found.is_in_place = fault.is_none();
        fault.into_iter().for_each(|it| self.open.blame(file, it));
    }

    /// Reads only the label of a file's record of a stripe of this length.
    pub(super) fn label(&self, file: usize, stripe: u64, len: usize) -> Option<Label> {
        let shape = self.body.shape(file);
        let start = shape.record(stripe, len).start + shape.label_at(stripe, len) as u64;
        let bytes = self.read_part(file, start, shape.label_len);
        let label = shape.label(stripe, &bytes.bytes)?;
        (bytes.good.covers(0..shape.label_len) && label.claim.len == len).then_some(label)
    }

    /// Some bytes of a file's body.
    pub(super) fn read_part(&self, file: usize, start: u64, len: usize) -> Partial {
        let mut part = Partial::default();
        set_len(&mut part.bytes, len);
        let mut put = |offset: u64, bytes: &[u8]| part.put((offset - start) as usize, bytes);
        (self.stream(file)).read(start..start + len as u64, &mut Vec::new(), &mut put);
        part
    }

    /// Sets of files of which one party may have forged all: those of an origin, a folder or a node.
    pub(super) fn suspects(&self, among: impl Iterator<Item = usize>) -> Vec<NodeSet> {
        let among = Vec::from_iter(among);
        let origins = origins(self.files.iter().map(|file| &file.found));
        let mut groups = BTreeMap::<_, NodeSet>::new();
        for &index in &among {
            let file = &self.files[index];
            let keys = [
                (0, origins[index], None),
                (1, 0, Some(file.found.base())),
                (2, file.node, None),
            ];
            keys.into_iter()
                .for_each(|key| groups.entry(key).or_default().extend([index]));
        }
        let mut seen = BTreeSet::new();
        let distinct = groups
            .into_values()
            .filter(|files| seen.insert(files.clone()));
        distinct.take(MOST_SUSPECTS).collect()
    }

    /// Whether a file has its front, and every copy of it.
    fn has_sound_front(&self, file: usize, shape: &Shape, placement: &[u8], file_len: u64) -> bool {
        let mut front = shape.front(placement);
        let copy = shape.copy_of(&front).to_vec();
        front.resize(shape.body.first().at as usize, 0);
        self.open.holds(file, 0, &front)
            && (shape.body.copies(shape.body.end(shape.body_len(file_len))))
                .all(|at| self.open.holds(file, at, &copy))
    }
}

impl Stripes for Sources<'_> {
    fn files(&self) -> &OpenFiles {
        &self.open
    }

    fn worker(&self, options: &Options) -> Box<dyn Worker + '_> {
        Box::new(Recoverer::new(self, options))
    }

    fn has_sound_ends(&self, file: usize, trailers: &Trailers<'_>) -> bool {
        let (Some(plan), Some(seal)) = (self.body.plan(), self.body.seal) else {
            return false;
        };
        let (shape, found) = (self.body.shape(file), &self.files[file]);
        let (trailer, len) = (
            shape.body.end(shape.body_len(seal.file_len)),
            shape.len(seal.file_len),
        );
        if found.found.len < len && self.stream(file).extent() == found.found.len {
            self.open.blame(file, FaultKind::CutShort);
        }
        found.found.len == len
            && self.has_sound_front(file, shape, &plan.encoding.placement_bytes, seal.file_len)
            && self.open.holds_trailer(file, trailer, found.node, trailers)
    }

    fn keepers(&self, _: &[(usize, bool)]) -> Option<NodeSet> {
        None
    }
}

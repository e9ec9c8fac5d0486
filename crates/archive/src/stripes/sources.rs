//! The open fragment files of one edition.

use std::sync::OnceLock;

use store::Source;

use super::records::set_len;
use crate::FaultKind;
use crate::format::{Prefix, Trailers};
use crate::survey::{Edition, FragmentFile};

/// How much of a header or a trailer is compared at a time.
const COMPARED_LEN: usize = 1 << 20;

/// A way to get the records of a node: from one of its files, at their place or shifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Route {
    pub(super) file: usize,
    shift: i64,
}

/// The files of an edition, for all workers of a job. They go by their index in the edition.
pub(crate) struct Sources<'a> {
    pub(crate) edition: &'a Edition,
    sources: Vec<Box<dyn Source>>,
    /// The first thing that was found wrong with each file.
    faults: Vec<OnceLock<FaultKind>>,
    /// For each node, the likeliest route first.
    pub(super) routes: Vec<Vec<Route>>,
}

impl<'a> Sources<'a> {
    pub(crate) fn open(edition: &'a Edition) -> Self {
        let files = &edition.files;
        let mut routes = vec![Vec::new(); edition.frame.node_count()];
        for (index, file) in files.iter().enumerate() {
            routes[file.node].extend(Self::routes_through(index, file));
        }
        for routes in &mut routes {
            routes.sort_by_key(|route| {
                let file = &files[route.file];
                (
                    !file.is_sealed,
                    file.shift != 0,
                    file.found.place.store.is_remote(),
                )
            });
        }
        Self {
            edition,
            sources: files.iter().map(|file| file.found.place.open()).collect(),
            faults: vec![OnceLock::new(); files.len()],
            routes,
        }
    }

    pub(super) fn routes_through(
        index: usize,
        file: &FragmentFile,
    ) -> impl Iterator<Item = Route> + use<> {
        let shifts = std::iter::once(0).chain((file.shift != 0).then_some(file.shift));
        shifts.map(move |shift| Route { file: index, shift })
    }

    pub(crate) fn is_remote(&self) -> bool {
        (self.edition.files.iter()).any(|file| file.found.place.store.is_remote())
    }

    /// Reads a record into `record`, and says whether it starts as it must.
    pub(super) fn read(&self, route: Route, stripe: u64, record: &mut Vec<u8>) -> bool {
        let file = &self.edition.files[route.file];
        let prefix = self.edition.prefix(file.node, stripe);
        let offset = (self.edition.frame.record_offset(file.node, stripe))
            .checked_add_signed(route.shift)
            .filter(|offset| offset + prefix.record_len() as u64 <= file.found.len);
        let Some(offset) = offset else {
            self.blame(route.file, FaultKind::CutShort);
            return false;
        };
        set_len(record, prefix.record_len());
        match self.sources[route.file].read_at(offset, record) {
            Ok(()) if Prefix::parse(record) == Ok(prefix) => return true,
            Ok(()) => self.blame(route.file, FaultKind::Damaged),
            Err(error) => self.blame(route.file, FaultKind::Unreadable(error.into())),
        }
        false
    }

    /// Whether a file has the right header, trailer and length.
    pub(crate) fn has_sound_ends(&self, index: usize, trailers: &Trailers<'_>) -> bool {
        let (file, frame) = (&self.edition.files[index], &self.edition.frame);
        let mut offset = frame.trailer_offset(file.node, self.edition.manifest.content());
        let compare = |part: &[u8]| {
            let is_same = self.holds(index, offset, part);
            offset += part.len() as u64;
            is_same.then_some(()).ok_or(())
        };
        file.found.len == trailers.file_len(file.node)
            && self.holds(index, 0, &frame.header(file.node))
            && trailers.parts(file.node, compare).is_ok()
    }

    /// Whether a search would get the manifest from this file.
    pub(crate) fn has_manifest(&self, index: usize, trailers: &Trailers<'_>) -> bool {
        let file = &self.edition.files[index];
        let (manifest, offset) = trailers.manifest(file.node);
        let offset = offset.checked_add_signed(file.shift);
        let offset = offset.filter(|offset| offset + manifest.len() as u64 <= file.found.len);
        file.is_sealed && offset.is_some_and(|offset| self.holds(index, offset, manifest))
    }

    fn holds(&self, file: usize, offset: u64, bytes: &[u8]) -> bool {
        let offsets = (offset..).step_by(COMPARED_LEN);
        bytes
            .chunks(COMPARED_LEN)
            .zip(offsets)
            .all(|(part, offset)| {
                (self.sources[file].read(offset, part.len()))
                    .map_err(|error| self.blame(file, FaultKind::Unreadable(error.into())))
                    .is_ok_and(|found| found == part)
            })
    }

    pub(super) fn blame(&self, file: usize, fault: FaultKind) {
        self.faults[file].get_or_init(|| fault);
    }

    /// What has been found wrong with a file.
    pub(crate) fn fault(&self, file: usize) -> Option<&FaultKind> {
        self.faults[file].get()
    }
}

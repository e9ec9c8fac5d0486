//! The open fragment files of one edition.

use mbf::NodeSet;

use super::Body;
use super::recover::Recoverer;
use crate::format::{self, Prefix};
use crate::stripes::{OpenFiles, Stripes, Trailers, Worker, set_len};
use crate::survey::FragmentFile;
use crate::{FaultKind, Options};

/// A way to get the records of a node: from one of its files, at their place or shifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Route {
    pub(super) file: usize,
    shift: i64,
}

pub(crate) struct Sources<'a> {
    pub(super) body: &'a Body,
    pub(super) files: &'a [FragmentFile],
    pub(super) open: OpenFiles,
    /// For each node, the likeliest route first.
    pub(super) routes: Vec<Vec<Route>>,
}

impl<'a> Sources<'a> {
    pub(crate) fn open(body: &'a Body, files: &'a [FragmentFile]) -> Self {
        let mut routes = vec![Vec::new(); body.frame.node_count()];
        for (index, file) in files.iter().enumerate() {
            routes[file.node].extend(Self::routes_through(body, index));
        }
        for routes in &mut routes {
            routes.sort_by_key(|route| {
                let file = &files[route.file];
                (
                    !file.is_certain,
                    body.shifts[route.file] != 0,
                    file.found.place.store.is_remote(),
                )
            });
        }
        Self {
            body,
            files,
            open: OpenFiles::new(files),
            routes,
        }
    }

    pub(super) fn routes_through(body: &Body, file: usize) -> impl Iterator<Item = Route> + use<> {
        let shift = body.shifts[file];
        let shifts = std::iter::once(0).chain((shift != 0).then_some(shift));
        shifts.map(move |shift| Route { file, shift })
    }

    /// Reads a record into `record`, and says whether it starts as it must.
    pub(super) fn read(&self, route: Route, stripe: u64, record: &mut Vec<u8>) -> bool {
        let file = &self.files[route.file];
        let prefix = self.body.prefix(file.node, stripe);
        let offset = (self.body.frame.record_offset(file.node, stripe))
            .checked_add_signed(route.shift)
            .filter(|offset| offset + prefix.record_len() as u64 <= file.found.len);
        let Some(offset) = offset else {
            self.open.blame(route.file, FaultKind::CutShort);
            return false;
        };
        set_len(record, prefix.record_len());
        let fault = match self.open.source(route.file).read_at(offset, record) {
            Ok(()) if Prefix::parse(record) == Ok(prefix) => return true,
            Ok(()) => FaultKind::Damaged,
            Err(error) => FaultKind::Unreadable(error.into()),
        };
        self.open.blame(route.file, fault);
        false
    }

    /// Whether a search would get the manifest from this file.
    fn has_manifest(&self, index: usize, trailers: &format::Trailers<'_>) -> bool {
        let file = &self.files[index];
        let (manifest, offset) = trailers.manifest(file.node);
        let offset = offset.checked_add_signed(self.body.shifts[index]);
        let offset = offset.filter(|offset| offset + manifest.len() as u64 <= file.found.len);
        file.is_certain && offset.is_some_and(|offset| self.open.holds(index, offset, manifest))
    }
}

impl Stripes for Sources<'_> {
    fn files(&self) -> &OpenFiles {
        &self.open
    }

    fn worker(&self, options: &Options) -> Box<dyn Worker + '_> {
        Box::new(Recoverer::new(self, options))
    }

    fn has_sound_ends(&self, index: usize, trailers: &Trailers<'_>) -> bool {
        let (file, frame) = (&self.files[index], &self.body.frame);
        let offset = frame.trailer_offset(file.node, self.body.manifest.content());
        let mut len = offset;
        let measured = trailers(file.node, &mut |part| {
            len += part.len() as u64;
            Ok(())
        });
        measured.is_ok()
            && file.found.len == len
            && self.open.holds(index, 0, &frame.header(file.node))
            && self.open.holds_trailer(index, offset, file.node, trailers)
    }

    fn keepers(&self, files: &[(usize, bool)]) -> Option<NodeSet> {
        let trailers = format::Trailers::new(&self.body.frame, &self.body.manifest);
        let keepers = (files.iter()).filter(|&&(file, has_sound_ends)| {
            has_sound_ends || self.has_manifest(file, &trailers)
        });
        Some(keepers.map(|&(file, _)| self.files[file].node).collect())
    }
}

//! The fragment files that an encode or a repair is writing.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use mbf::NodeSet;
use store::durable::folder_of;
use store::{Cleanup, Draft, Intent, Place};

use crate::Error;
use crate::format::v2::BlockWriter;
use crate::parallel::{self, Stop, Turns};
use crate::stripes::{Blueprint, Trailers};

/// Where one fragment file goes.
#[derive(Debug)]
pub(crate) struct Slot {
    pub(crate) node: usize,
    pub(crate) place: Place,
    /// Whether a file that is there may be replaced.
    pub(crate) replaces: bool,
}

impl Slot {
    /// The slots for the places of some nodes, of which one or more may be taken.
    pub(crate) fn for_all(
        places: Vec<(usize, Place)>,
        overwrite: bool,
        is_taken: bool,
    ) -> Vec<Self> {
        // Another job may fill a place meanwhile. In a bucket, providing for that would cost a copy.
        let is_local = places.iter().all(|(_, place)| !place.store.is_remote());
        let slot = |(node, place)| Self {
            node,
            place,
            replaces: overwrite && (is_taken || is_local),
        };
        places.into_iter().map(slot).collect()
    }
}

struct Open {
    draft: Box<dyn Draft>,
    /// Records pass through this in format 2.
    blocks: Option<BlockWriter>,
}

/// A draft, or the failure that ended it until that has been taken.
type State = Result<Open, Option<Error>>;

/// One fragment file in the making. After a failure it drops its draft and ignores every step.
pub(crate) struct Writer {
    pub(crate) slot: Slot,
    state: Turns<State>,
}

impl Writer {
    /// Starts a draft in `slot` for a file of this length and mode, and writes its front.
    pub(crate) fn start(
        blueprint: &dyn Blueprint,
        slot: Slot,
        (file_len, mode): (Option<u64>, Option<u32>),
        cleanup: &Cleanup,
    ) -> Self {
        let len_bound = file_len.map(|len| blueprint.len_bound(slot.node, len));
        let (place, intent) = (&slot.place, Intent::new(len_bound, cleanup).mode(mode));
        let draft = match slot.replaces {
            true => place.draft_over(&intent),
            false => place.store.draft(&place.path, &intent),
        };
        let (front, blocks) = blueprint.opening(slot.node);
        let state =
            draft.and_then(|mut draft| draft.append(&front).map(|()| Open { draft, blocks }));
        let state = Turns::new(0, state.map_err(|error| Some(Error::write(place, error))));
        Self { slot, state }
    }

    /// Appends the record of `stripe` once the earlier ones are in, or fails for want of one.
    /// Returns whether the file is still being written.
    pub(crate) fn append(&self, stripe: u64, record: Option<&[&[u8]]>) -> Result<bool, Stop> {
        let mut is_alive = false;
        self.state.take(stripe, |state| {
            match record {
                Some(parts) => self.apply(state, |Open { draft, blocks }| match blocks {
                    Some(blocks) => blocks.write(parts, &mut |bytes| draft.append(bytes)),
                    None => parts.iter().try_for_each(|part| draft.append(part)),
                }),
                None if state.is_ok() => *state = Err(None),
                None => {}
            }
            is_alive = state.is_ok();
            Ok(())
        })?;
        Ok(is_alive)
    }

    /// Does a step on which the file depends.
    pub(crate) fn require(&self, step: impl FnOnce() -> io::Result<()>) {
        self.step(|_| step());
    }

    fn step(&self, step: impl FnOnce(&mut Open) -> io::Result<()>) {
        self.state.with(|state| self.apply(state, step));
    }

    fn apply(&self, state: &mut State, step: impl FnOnce(&mut Open) -> io::Result<()>) {
        if let Ok(Err(error)) = state.as_mut().map(step) {
            *state = Err(Some(Error::write(&self.slot.place, error)));
        }
    }

    pub(crate) fn halt(&self) {
        self.state.halt();
    }

    pub(crate) fn is_alive(&self) -> bool {
        self.state.with(|state| state.is_ok())
    }

    /// The failure that ended it, once.
    pub(crate) fn take_failure(&self) -> Option<Error> {
        self.state.with(|state| state.as_mut().err()?.take())
    }
}

/// The fragment files of one job.
pub(crate) struct Writers(Vec<Writer>);

impl FromIterator<Writer> for Writers {
    fn from_iter<I: IntoIterator<Item = Writer>>(writers: I) -> Self {
        Self(writers.into_iter().collect())
    }
}

impl Writers {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Writer> + Clone {
        self.0.iter()
    }

    /// The nodes whose files are still being written, or have been.
    pub(crate) fn alive(&self) -> NodeSet {
        let alive = self.iter().filter(|writer| writer.is_alive());
        alive.map(|writer| writer.slot.node).collect()
    }

    pub(crate) fn halt(&self) {
        self.iter().for_each(Writer::halt);
    }

    /// Writes the trailers and flushes the drafts.
    pub(crate) fn seal(&self, trailers: &Trailers<'_>) {
        self.each(|writer| {
            writer.step(|Open { draft, blocks }| {
                let mut take = |bytes: &[u8]| draft.append(bytes);
                (blocks.take()).map_or(Ok(()), |blocks| blocks.finish(&mut take))?;
                trailers(writer.slot.node, &mut take)?;
                draft.flush()
            });
        });
    }

    /// Gives the drafts their names.
    pub(crate) fn publish(&self) {
        self.each(|writer| writer.step(|open| open.draft.publish()));
    }

    /// Makes the names given so far survive a power cut, in every store that can.
    pub(crate) fn settle(&self) -> Result<(), Error> {
        let failures = settle_stores(self.iter().map(|writer| &writer.slot.place));
        failures.into_iter().next().map_or(Ok(()), Err)
    }

    /// Locks the folders of these files, and of `more`.
    pub(crate) fn lock<'a>(
        &'a self,
        more: impl Iterator<Item = &'a Place>,
    ) -> Result<Box<dyn Send>, Error> {
        lock_folders(self.iter().map(|writer| &writer.slot.place).chain(more))
    }

    fn each(&self, work: impl Fn(&Writer) + Sync) {
        let places = self.iter().map(|writer| &writer.slot.place);
        parallel::map(Place::concurrency(places), &self.0, work);
    }
}

/// Keeps other jobs from changing names beside these files until the result is dropped, where the
/// stores can. The folder above is left to users, who guard their own jobs with it.
pub(crate) fn lock_folders<'a>(
    files: impl Iterator<Item = &'a Place>,
) -> Result<Box<dyn Send>, Error> {
    let folders: HashSet<Place> = files.map(|file| file.at(folder_of(&file.path))).collect();
    Ok(Box::new(Place::lock_all(&Vec::from_iter(&folders))?))
}

/// Settles the store of each place once, and gives the failures.
pub(crate) fn settle_stores<'a>(places: impl IntoIterator<Item = &'a Place>) -> Vec<Error> {
    let mut seen = HashSet::new();
    let stores = places.into_iter().map(|place| &place.store);
    let stores = stores.filter(|store| seen.insert(Arc::as_ptr(store).addr()));
    stores
        .filter_map(|store| store.settle().err())
        .map(Error::from)
        .collect()
}

//! The fragment files that an encode or a repair is writing.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use store::{Cleanup, Draft, Intent, Place, durable};

use crate::Error;
use crate::format::{Frame, Trailers};
use crate::parallel::{self, Stop, Turns};

/// Where one fragment file goes.
#[derive(Debug)]
pub(crate) struct Slot {
    pub(crate) node: usize,
    pub(crate) place: Place,
    /// Whether a file that is there may be replaced.
    pub(crate) replaces: bool,
}

/// One fragment file in the making. After a failure it drops its draft and ignores every step.
pub(crate) struct Writer {
    pub(crate) slot: Slot,
    draft: Turns<Result<Box<dyn Draft>, Option<Error>>>,
}

impl Writer {
    /// Appends the record of `stripe` once the earlier ones are in, or fails for want of one.
    /// Returns whether the file is still being written.
    pub(crate) fn append(&self, stripe: u64, record: Option<&[u8]>) -> Result<bool, Stop> {
        let mut is_alive = false;
        self.draft.take(stripe, |draft| {
            match record {
                Some(record) => self.apply(draft, |draft| draft.append(record)),
                None if draft.is_ok() => *draft = Err(None),
                None => {}
            }
            is_alive = draft.is_ok();
            Ok(())
        })?;
        Ok(is_alive)
    }

    pub(crate) fn step(&self, step: impl FnOnce(&mut dyn Draft) -> io::Result<()>) {
        self.draft.with(|draft| self.apply(draft, step));
    }

    fn apply(
        &self,
        draft: &mut Result<Box<dyn Draft>, Option<Error>>,
        step: impl FnOnce(&mut dyn Draft) -> io::Result<()>,
    ) {
        if let Ok(Err(error)) = draft.as_mut().map(|draft| step(draft.as_mut())) {
            *draft = Err(Some(Error::write(&self.slot.place, error)));
        }
    }

    pub(crate) fn is_alive(&self) -> bool {
        self.draft.with(|draft| draft.is_ok())
    }

    /// The failure that ended it, once.
    pub(crate) fn take_failure(&self) -> Option<Error> {
        self.draft.with(|draft| draft.as_mut().err()?.take())
    }
}

/// The fragment files of one job.
pub(crate) struct Writers(Vec<Writer>);

impl Writers {
    /// Starts a draft in each slot and writes its header.
    pub(crate) fn start(
        frame: &Frame,
        slots: Vec<Slot>,
        file_len: Option<u64>,
        cleanup: &Cleanup,
    ) -> Self {
        let start = |slot: Slot| {
            let len_bound = file_len.map(|len| frame.len_bound(slot.node, len));
            let (place, intent) = (&slot.place, Intent::new(len_bound, cleanup));
            let draft = match slot.replaces {
                true => place.draft_over(&intent),
                false => place.store.draft(&place.path, &intent),
            };
            let draft = draft.map_err(|error| Some(Error::write(place, error)));
            let draft = Turns::new(0, draft);
            let writer = Writer { slot, draft };
            writer.step(|draft| draft.append(&frame.header(writer.slot.node)));
            writer
        };
        Self(slots.into_iter().map(start).collect())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Writer> {
        self.0.iter()
    }

    pub(crate) fn halt(&self) {
        self.iter().for_each(|writer| writer.draft.halt());
    }

    /// Gives the first failure so far.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.iter()
            .find_map(Writer::take_failure)
            .map_or(Ok(()), Err)
    }

    /// Writes the trailers and flushes the drafts.
    pub(crate) fn seal(&self, trailers: &Trailers<'_>) {
        self.each(|writer| {
            writer.step(|draft| {
                trailers.parts(writer.slot.node, |part| draft.append(part))?;
                draft.flush()
            });
        });
    }

    /// Gives the drafts their names.
    pub(crate) fn publish(&self) {
        self.each(|writer| writer.step(|draft| draft.publish()));
    }

    /// Makes the names given so far survive a power cut, in every store that can.
    pub(crate) fn settle(&self) -> Result<(), Error> {
        let places = self.first_places().into_iter();
        let results: Vec<_> = places.map(|place| place.store.settle()).collect();
        Ok(results.into_iter().collect::<Result<(), _>>()?)
    }

    /// Keeps other jobs from publishing here until the result is dropped, where the stores can.
    pub(crate) fn lock(&self) -> Result<impl Sized, Error> {
        let lock = |place: &Place| {
            let lock = place.store.lock(durable::folder_of(&place.path));
            lock.map_err(|error| Error::write(place, error))
        };
        (self.first_places().into_iter().map(lock)).collect::<Result<Vec<_>, _>>()
    }

    /// The first place in each store, in an order that all jobs agree on.
    fn first_places(&self) -> Vec<&Place> {
        let mut places: Vec<_> = self.iter().map(|writer| &writer.slot.place).collect();
        places.sort_by_key(|&place| &place.path);
        let mut stores = HashSet::new();
        places.retain(|place| stores.insert(Arc::as_ptr(&place.store).addr()));
        places
    }

    fn each(&self, work: impl Fn(&Writer) + Sync) {
        let places = self.iter().map(|writer| &writer.slot.place);
        parallel::map(Place::concurrency(places), &self.0, work);
    }
}

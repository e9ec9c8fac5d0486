//! The fragment files that an encode or a repair is writing.

use std::io;
use std::sync::Arc;

use crate::Error;
use crate::format::{Frame, Trailers};
use crate::parallel::{self, Stop, Turns};
use crate::store::{Draft, Intent, Place, concurrency};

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
    pub(crate) fn start(frame: &Frame, slots: Vec<Slot>, file_len: Option<u64>) -> Self {
        let start = |slot: Slot| {
            let intent = Intent {
                len_bound: file_len.map(|len| frame.len_bound(slot.node, len)),
                replaces: slot.replaces,
            };
            let draft = (slot.place.store.draft(&slot.place.path, intent))
                .map_err(|error| Some(Error::write(&slot.place, error)));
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

    /// Makes the names given so far survive a power cut.
    pub(crate) fn settle(&self) -> Result<(), Error> {
        let mut stores: Vec<_> = self.iter().map(|writer| &writer.slot.place.store).collect();
        stores.dedup_by(|a, b| Arc::ptr_eq(a, b));
        stores.into_iter().try_for_each(|store| store.settle())
    }

    fn each(&self, work: impl Fn(&Writer) + Sync) {
        let places = self.iter().map(|writer| &writer.slot.place);
        parallel::map(concurrency(places), &self.0, work);
    }
}

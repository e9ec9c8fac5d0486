//! From an input to flushed drafts, and from those to named files.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::sync::Mutex;

use mbf::NodeSet;
use store::Place;

use super::{Slot, Writer, Writers};
use crate::parallel::{self, Stop, Turns, lock};
use crate::stripes::{Blueprint, Stripe};
use crate::{Content, Error, FileId, FormatError, Manifest, Options};

/// What is to be stored.
pub(crate) struct Input<'a> {
    pub(crate) reader: &'a mut (dyn Read + Send),
    pub(crate) name: &'a OsStr,
    pub(crate) len: Option<u64>,
    pub(crate) mode: Option<u32>,
}

/// One encode.
pub(crate) struct Job<'a> {
    pub(crate) blueprint: &'a dyn Blueprint,
    pub(crate) options: &'a Options,
    /// Whether it may go on with the files of these nodes alone, once another has failed.
    pub(crate) makes_do_with: &'a (dyn Fn(&NodeSet) -> bool + Sync),
}

impl Job<'_> {
    /// Whether each place is taken.
    pub(crate) fn taken(places: &[&Place]) -> Vec<Result<bool, Error>> {
        parallel::map(
            Place::concurrency(places.iter().copied()),
            places,
            |place| (place.store.is_taken(&place.path)).map_err(|error| Error::write(place, error)),
        )
    }

    /// Writes and flushes a draft in each slot.
    pub(crate) fn write(
        &self,
        slots: Vec<Slot>,
        input: Input<'_>,
    ) -> Result<(Writers, Manifest), Error> {
        let size = self.blueprint.stripe_size();
        if input
            .len
            .is_some_and(|len| size.count(len) > Content::MAX_STRIPES)
        {
            return Err(FormatError::TooManyStripes.into());
        }
        let (file, cleanup) = ((input.len, input.mode), &self.options.cleanup);
        let start = |slot| Writer::start(self.blueprint, slot, file, cleanup);
        let writers: Writers = slots.into_iter().map(start).collect();
        let write = || {
            self.check(&writers)?;
            let manifest = self.write_records(input, &writers)?;
            writers.seal(&self.blueprint.trailers(&manifest));
            self.check(&writers).map(|()| manifest)
        };
        let manifest = write().map_err(Error::nothing_stored)?;
        Ok((writers, manifest))
    }

    /// Gives the first failure so far, unless the other files will do.
    fn check(&self, writers: &Writers) -> Result<(), Error> {
        match writers.iter().all(Writer::is_alive) || (self.makes_do_with)(&writers.alive()) {
            true => Ok(()),
            false => writers
                .iter()
                .find_map(Writer::take_failure)
                .map_or(Ok(()), Err),
        }
    }

    fn write_records(&self, input: Input<'_>, writers: &Writers) -> Result<Manifest, Error> {
        let (size, layout) = (self.blueprint.stripe_size(), self.blueprint.layout());
        let stripes = input.len.map_or(u64::MAX, |len| size.count(len));
        let cutter = Mutex::new(Cutter {
            input,
            next: Some(0),
            ahead: None,
        });
        let summary = Turns::new(0, (Content::builder(size), Vec::new()));
        let work = || -> Result<(), Stop> {
            let mut recorder = self.blueprint.recorder(self.options);
            loop {
                let data = recorder.input();
                let Some(stripe) = lock(&cutter).next(data)? else {
                    return Ok(());
                };
                let hash = size.hash(stripe.index, &data[..stripe.len])?;
                let stored = hash.stored(stripe.index == 0 && stripe.is_last);
                let root = recorder.encode(stripe, stored.expect("only a lone stripe is empty"));
                let mut is_whole = true;
                for writer in writers.iter() {
                    is_whole &=
                        writer.append(stripe.index, Some(&recorder.record(writer.slot.node)))?;
                }
                if !is_whole {
                    self.check(writers)?;
                }
                summary.take(stripe.index, |(content, roots)| {
                    roots.push(root);
                    Ok(content.push(hash)?)
                })?;
                self.options.report(stripe.len);
            }
        };
        let workers =
            (self.options).workers(self.blueprint.footprint(), Some(layout), stripes, false);
        parallel::workers(workers, work, || {
            writers.halt();
            summary.halt();
        })?;
        let (content, roots) = summary.into_inner();
        Ok(Manifest::new(content.finish(), layout.clone(), roots)?)
    }

    /// Gives the flushed drafts their names, and if that is a success does `then`. A signal comes
    /// before all this or after. The caller holds the locks.
    pub(crate) fn publish<T>(
        &self,
        writers: &Writers,
        id: FileId,
        then: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        let replaces = writers.iter().any(|writer| writer.slot.replaces);
        if replaces {
            // From the first rename on the old version may be lost, so the new one must be safe.
            writers.settle().map_err(Error::nothing_stored)?;
        }
        let published = self.options.cleanup.shield(|| {
            writers.publish();
            writers.settle()?;
            let layout = self.blueprint.layout();
            (self.check(writers).map(|()| then()))
                .map_err(|cause| cause.partly_stored(id, layout, &writers.alive(), replaces))
        });
        published.map_err(|error| Error::write("the fragments", error).nothing_stored())?
    }
}

/// Cuts the input into stripes.
struct Cutter<'a> {
    input: Input<'a>,
    /// The number of the next stripe, or `None` after the last.
    next: Option<u64>,
    /// The first byte of the next stripe, which showed that there is one.
    ahead: Option<u8>,
}

impl Cutter<'_> {
    /// Reads the next stripe into `data`, which has room for a full one.
    fn next(&mut self, data: &mut [u8]) -> Result<Option<Stripe>, Error> {
        let Some(index) = self.next.take() else {
            return Ok(None);
        };
        let start = usize::from(self.ahead.is_some());
        data[..start].copy_from_slice(self.ahead.take().as_slice());
        let (len, mut ahead) = (start + self.fill(&mut data[start..])?, [0]);
        if len == data.len() && self.fill(&mut ahead)? == 1 {
            (self.ahead, self.next) = (Some(ahead[0]), Some(index + 1));
        }
        Ok(Some(Stripe {
            index,
            len,
            is_last: self.next.is_none(),
        }))
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        let mut len = 0;
        while len < buffer.len() {
            match self.input.reader.read(&mut buffer[len..]) {
                Ok(0) => break,
                Ok(more) => len += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    let own = error.downcast::<Error>();
                    return Err(own.unwrap_or_else(|it| Error::read(self.input.name.display(), it)));
                }
            }
        }
        Ok(len)
    }
}

//! Multipart uploads in bounded memory.
//!
//! A part has at least 5 MiB and every node fills one at the same time, so parts collect in
//! temporary files and enter memory only to be sent.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use object_store::path::Path as Key;
use object_store::{ObjectStoreExt, PutPayload};
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::JoinHandle;

use super::flights::Flights;
use super::link::Link;
use super::multipart::{Multipart, Receipt};
use crate::cleanup::Undo;
use crate::interface::{Draft, Intent};

/// How much of all uploads may be in memory, unless one part is larger.
pub(super) const IN_FLIGHT_KIB: u32 = 40 << 10;
/// The least that S3 takes.
const SMALLEST_PART: u64 = 5 << 20;
/// The most that S3 takes.
const MOST_PARTS: u64 = 10_000;
/// Where the length is unknown, parts double in size after so many.
const PARTS_OF_ONE_SIZE: usize = 1_000;

/// The length of part number `index`. Some stores want equal parts, so they grow only if they must.
fn part_len(len_bound: Option<u64>, index: usize) -> u64 {
    match len_bound {
        Some(len) => len.div_ceil(MOST_PARTS).max(SMALLEST_PART),
        None => SMALLEST_PART << (index / PARTS_OF_ONE_SIZE).min(9),
    }
}

/// An object on its way. It needs no temporary name, since nobody sees it before it is complete.
pub(super) struct Upload {
    key: Key,
    intent: Intent,
    spool: PathBuf,
    spooled: u64,
    /// Set by a step that fails, and by publishing. Bytes have left the spool by then, so another
    /// try would publish an object without them.
    is_spent: bool,
    sent: Vec<Receipt>,
    sending: VecDeque<JoinHandle<io::Result<Receipt>>>,
    flights: Arc<Flights>,
    /// Begun once there is more than one part, with the entry that aborts it.
    multipart: Option<(Multipart, Undo)>,
    _remove_spool: Undo,
    link: Link,
}

impl Upload {
    pub(super) fn start(link: &Link, key: Key, intent: &Intent) -> io::Result<Self> {
        let (_, spool) = tempfile::NamedTempFile::with_prefix("mec-part-")?.keep()?;
        let path = spool.clone();
        Ok(Self {
            key,
            intent: intent.clone(),
            spool,
            spooled: 0,
            is_spent: false,
            sent: Vec::new(),
            sending: VecDeque::new(),
            flights: Arc::new(Flights::new()),
            multipart: None,
            _remove_spool: intent.cleanup.undo(move || drop(fs::remove_file(path))),
            link: link.clone(),
        })
    }

    fn spend(&mut self) -> io::Result<()> {
        match std::mem::replace(&mut self.is_spent, true) {
            true => Err(io::Error::other("the draft has failed or is published")),
            false => Ok(()),
        }
    }

    fn parts(&self) -> usize {
        self.sent.len() + self.sending.len()
    }

    fn send_part(&mut self) -> io::Result<()> {
        let multipart = self.multipart()?;
        let (part, permit) = self.unspool()?;
        self.collect(JoinHandle::is_finished)?;
        let sending = self.flights.start(|| {
            let request = multipart.put(&self.link, self.parts(), part);
            self.link.threads.spawn(async move {
                let _permit = permit;
                request.await
            })
        })?;
        self.sending.push_back(sending);
        Ok(())
    }

    /// Takes the answers to the oldest parts, as long as `is_due` says so.
    fn collect(&mut self, is_due: fn(&JoinHandle<io::Result<Receipt>>) -> bool) -> io::Result<()> {
        while let Some(part) = self.sending.pop_front_if(|part| is_due(part)) {
            self.sent.push(self.link.threads.block_on(part)??);
        }
        Ok(())
    }

    /// Waits for room in memory, and moves the spooled bytes there.
    fn unspool(&mut self) -> io::Result<(PutPayload, OwnedSemaphorePermit)> {
        let kib = self.spooled.div_ceil(1024).min(IN_FLIGHT_KIB.into()) as u32;
        let room = Arc::clone(&self.link.memory).acquire_many_owned(kib);
        let permit = self.link.threads.block_on(room).map_err(io::Error::other)?;
        let bytes = fs::read(&self.spool)?;
        File::options()
            .write(true)
            .truncate(true)
            .open(&self.spool)?;
        self.spooled = 0;
        Ok((bytes.into(), permit))
    }

    fn multipart(&mut self) -> io::Result<Multipart> {
        if let Some((multipart, _)) = &self.multipart {
            return Ok(multipart.clone());
        }
        let multipart = Multipart::begin(&self.link, &self.key)?;
        let (link, to_abort) = (self.link.clone(), multipart.clone());
        let flights = Arc::clone(&self.flights);
        let abort = self.intent.cleanup.undo(move || {
            flights.end(&link.grace);
            to_abort.abort(&link);
        });
        self.multipart = Some((multipart.clone(), abort));
        Ok(multipart)
    }
}

impl Draft for Upload {
    fn append(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        self.spend()?;
        while !bytes.is_empty() {
            let room = part_len(self.intent.len_bound, self.parts()) - self.spooled;
            if room == 0 {
                self.send_part()?;
                continue;
            }
            let (now, later) = bytes.split_at(room.min(bytes.len() as u64) as usize);
            let written = File::options()
                .append(true)
                .open(&self.spool)
                .and_then(|mut spool| spool.write_all(now));
            written.map_err(|error| {
                let kind = error.kind();
                io::Error::new(
                    kind,
                    crate::Error::io("spool to", self.spool.display(), error),
                )
            })?;
            self.spooled += now.len() as u64;
            bytes = later;
        }
        self.is_spent = false;
        Ok(())
    }

    /// Sends all parts, if there are several, and waits for them.
    fn flush(&mut self) -> io::Result<()> {
        self.spend()?;
        if self.multipart.is_some() && self.spooled > 0 {
            self.send_part()?;
        }
        self.collect(|_| true).inspect(|()| self.is_spent = false)
    }

    fn publish(&mut self) -> io::Result<()> {
        self.flush()?;
        self.spend()?;
        if let Some((multipart, abort)) = &self.multipart {
            multipart.complete(&self.link, &self.sent)?;
            abort.cancel();
        } else {
            let (whole, _permit) = self.unspool()?;
            self.link.ask(whole.content_length() as u64, |objects| {
                objects.put(&self.key, whole.clone())
            })?;
        }
        Ok(())
    }
}

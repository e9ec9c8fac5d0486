//! Multipart uploads in bounded memory.
//!
//! A part has at least 5 MiB and every node fills one at the same time, so parts collect in
//! temporary files and enter memory only to be sent.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use object_store::multipart::PartId;
use object_store::path::Path as Key;
use object_store::{MultipartId, ObjectStoreExt, PutPayload};
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::JoinHandle;

use super::{Bucket, SERVER_WORK, key};
use crate::cleanup::Undo;
use crate::names;
use crate::store::{Draft, Intent};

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

/// An object on its way. It appears at [`complete`](Self::complete), or not at all.
pub(super) struct Upload {
    key: Key,
    len_bound: Option<u64>,
    spool: PathBuf,
    spooled: u64,
    sent: Vec<PartId>,
    sending: VecDeque<JoinHandle<io::Result<PartId>>>,
    /// Begun once there is more than one part, with the entry that aborts it.
    multipart: Option<(MultipartId, Undo)>,
    _remove_spool: Undo,
    bucket: Bucket,
}

impl Upload {
    pub(super) fn start(bucket: &Bucket, key: Key, len_bound: Option<u64>) -> io::Result<Self> {
        let (_, spool) = tempfile::NamedTempFile::with_prefix("mec-part-")?.keep()?;
        let path = spool.clone();
        Ok(Self {
            key,
            len_bound,
            spool,
            spooled: 0,
            sent: Vec::new(),
            sending: VecDeque::new(),
            multipart: None,
            _remove_spool: bucket
                .network
                .cleanup
                .undo(move || drop(fs::remove_file(path))),
            bucket: bucket.clone(),
        })
    }

    pub(super) fn append(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let room = part_len(self.len_bound, self.parts()) - self.spooled;
            if room == 0 {
                self.send_part()?;
                continue;
            }
            let (now, later) = bytes.split_at(room.min(bytes.len() as u64) as usize);
            let written = File::options()
                .append(true)
                .open(&self.spool)
                .and_then(|mut spool| spool.write_all(now));
            written
                .map_err(|error| io::Error::other(format!("{}: {error}", self.spool.display())))?;
            self.spooled += now.len() as u64;
            bytes = later;
        }
        Ok(())
    }

    /// Sends all parts, if there are several, and waits for them.
    fn drain(&mut self) -> io::Result<()> {
        if self.multipart.is_some() && self.spooled > 0 {
            self.send_part()?;
        }
        self.collect(|_| true)
    }

    pub(super) fn complete(&mut self) -> io::Result<()> {
        self.drain()?;
        let (bucket, key) = (self.bucket.clone(), self.key.clone());
        if let Some((id, abort)) = &self.multipart {
            bucket.ask(SERVER_WORK, |objects| {
                objects.complete_multipart(&key, id, self.sent.clone())
            })?;
            abort.cancel();
        } else {
            let (whole, _permit) = self.unspool()?;
            bucket.ask(whole.content_length() as u64, |objects| {
                objects.put(&key, whole.clone())
            })?;
        }
        Ok(())
    }

    fn parts(&self) -> usize {
        self.sent.len() + self.sending.len()
    }

    fn send_part(&mut self) -> io::Result<()> {
        let id = self.multipart_id()?;
        let (part, permit) = self.unspool()?;
        self.collect(JoinHandle::is_finished)?;
        let (client, key, index) = (
            Arc::clone(&self.bucket.client),
            self.key.clone(),
            self.parts(),
        );
        self.sending
            .push_back(self.bucket.network.runtime.spawn(async move {
                let _permit = permit;
                let request = || client.objects.put_part(&key, &id, index, part.clone());
                client.send(part.content_length() as u64, request).await
            }));
        Ok(())
    }

    /// Takes the answers to the oldest parts, as long as `is_due` says so.
    fn collect(&mut self, is_due: fn(&JoinHandle<io::Result<PartId>>) -> bool) -> io::Result<()> {
        while let Some(part) = self.sending.pop_front_if(|part| is_due(part)) {
            self.sent.push(self.bucket.network.runtime.block_on(part)??);
        }
        Ok(())
    }

    /// Waits for room in memory, and moves the spooled bytes there.
    fn unspool(&mut self) -> io::Result<(PutPayload, OwnedSemaphorePermit)> {
        let network = &self.bucket.network;
        let kib = self.spooled.div_ceil(1024).min(IN_FLIGHT_KIB.into()) as u32;
        let permit = network
            .runtime
            .block_on(Arc::clone(&network.memory).acquire_many_owned(kib));
        let permit = permit.map_err(io::Error::other)?;
        let bytes = fs::read(&self.spool)?;
        File::options()
            .write(true)
            .truncate(true)
            .open(&self.spool)?;
        self.spooled = 0;
        Ok((bytes.into(), permit))
    }

    fn multipart_id(&mut self) -> io::Result<MultipartId> {
        if let Some((id, _)) = &self.multipart {
            return Ok(id.clone());
        }
        let id = self
            .bucket
            .ask(0, |objects| objects.create_multipart(&self.key))?;
        let (bucket, key, to_abort) = (self.bucket.clone(), self.key.clone(), id.clone());
        let abort = self.bucket.network.cleanup.undo(move || {
            drop(bucket.ask(0, |objects| objects.abort_multipart(&key, &to_abort)));
        });
        self.multipart = Some((id.clone(), abort));
        Ok(id)
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.sending.iter().for_each(JoinHandle::abort);
    }
}

pub(super) fn draft(bucket: &Bucket, path: &Path, intent: Intent) -> io::Result<Box<dyn Draft>> {
    let target = key(path)?;
    if !intent.replaces {
        return Ok(Box::new(Upload::start(bucket, target, intent.len_bound)?));
    }
    let staged = key(&path.with_file_name(names::draft_name()))?;
    Ok(Box::new(Replacement {
        upload: Upload::start(bucket, staged, intent.len_bound)?,
        target,
        delete: None,
    }))
}

/// A new object needs no temporary name, since nobody sees an upload before it is complete.
impl Draft for Upload {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        Upload::append(self, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain()
    }

    fn publish(&mut self) -> io::Result<()> {
        self.complete()
    }
}

/// An object that is stored under a temporary name before it takes the place of another.
struct Replacement {
    upload: Upload,
    target: Key,
    delete: Option<Undo>,
}

impl Draft for Replacement {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.upload.append(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let (bucket, staged) = (self.upload.bucket.clone(), self.upload.key.clone());
        let cleanup = &self.upload.bucket.network.cleanup;
        self.delete =
            Some(cleanup.undo(move || drop(bucket.ask(0, |objects| objects.delete(&staged)))));
        self.upload.complete()
    }

    fn publish(&mut self) -> io::Result<()> {
        self.delete.iter().for_each(Undo::cancel);
        (self.upload.bucket).move_object(&self.upload.key, &self.target)
    }
}

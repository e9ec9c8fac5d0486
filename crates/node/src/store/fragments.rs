//! One file for each upload, with a slot of fixed size for each stripe.
//!
//! A stripe's place follows from its number alone, so damage stays in its slot, healing writes in
//! place, and the fragments outlive the loss of the index.
//!
//! An empty file beside it marks an upload as open, from before its first fragment until it is
//! pinned. The index cannot say that, since it may be lost, or older than the fragments.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use archive::Record;
use bytes::Bytes;
use gavid::{Commitment, Share};
use store::durable::sync_folder;

use super::folder::create_folder;
use crate::Cluster;
use crate::fields::{Field, struct_field};
use crate::key::hex;
use crate::name::{Name, Upload};

const MAGIC: [u8; 4] = *b"MECS";
const VERSION: u8 = 1;
/// The room in a slot for its header, the record's own fields and the proof.
const SLOT_OVERHEAD: u64 = 1024;
/// Slots are whole pages, so that a torn write cannot reach a neighbour.
const PAGE: u64 = 4096;
/// The most files that a batch keeps open.
const MAX_OPEN_FILES: usize = 64;
const MARK_SUFFIX: &str = ".open";

#[derive(PartialEq)]
struct SlotHeader {
    magic: [u8; 4],
    version: u8,
    epoch: [u8; 32],
    record_len: u32,
}

struct_field!(SlotHeader {
    magic,
    version,
    epoch,
    record_len
});

impl SlotHeader {
    const LEN: usize = 41;
}

#[derive(Clone, Debug)]
pub(crate) struct Fragments {
    folder: PathBuf,
    epoch: [u8; 32],
    /// Our place in the layout. A node that has none is never given a fragment.
    position: usize,
    slot_len: u64,
}

/// The files with writes that are not yet durable.
#[derive(Debug, Default)]
pub(super) struct Batch {
    files: HashMap<Upload, File>,
    has_changed_names: bool,
    /// Their marks go last, so that a write which fails earlier leaves them open.
    pub(super) pinned: Vec<Upload>,
}

fn damaged() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "its record is malformed")
}

fn remove_if_there(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|error| match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => Ok(()),
        _ => Err(error),
    })
}

impl Fragments {
    pub(super) fn new(data: &Path, cluster: &Cluster, me: usize) -> Self {
        let position = cluster.layout().index_of(&cluster.nodes()[me]);
        let stripe_len = cluster.stripe_size().get();
        let fragment_len = cluster.code().fragment_len(me, stripe_len);
        Self {
            folder: data.join("fragments"),
            epoch: *cluster.epoch(),
            position: position.unwrap_or_default(),
            slot_len: (fragment_len as u64 + SLOT_OVERHEAD).next_multiple_of(PAGE),
        }
    }

    pub(crate) fn path(&self, upload: Upload) -> PathBuf {
        self.folder.join(hex(&upload.encode()))
    }

    fn mark(&self, upload: Upload) -> PathBuf {
        self.folder.join(hex(&upload.encode()) + MARK_SUFFIX)
    }

    /// Marks an upload as open, unless it has a file already, which may hold anything.
    pub(super) fn mark_if_new(&self, upload: Upload) -> io::Result<()> {
        if !self.path(upload).try_exists()? {
            create_folder(&self.folder)?;
            File::create(self.mark(upload))?;
        }
        Ok(())
    }

    /// Whether an upload is marked as open, or surely has no file.
    pub(super) fn is_expendable(&self, upload: Upload) -> bool {
        self.mark(upload).exists() || matches!(self.path(upload).try_exists(), Ok(false))
    }

    fn header(&self, record_len: u32) -> SlotHeader {
        SlotHeader {
            magic: MAGIC,
            version: VERSION,
            epoch: self.epoch,
            record_len,
        }
    }

    pub(super) fn write(&self, name: Name, share: &Share, batch: &mut Batch) -> io::Result<()> {
        let (root, len) = (
            share.commitment().root(),
            share.commitment().data_len() as usize,
        );
        let proof = share.proof().to_vec();
        let record = Record::from_parts(
            name.index,
            self.position,
            root,
            len,
            share.fragment(),
            proof,
        )
        .map_err(io::Error::other)?
        .to_bytes();
        if batch.files.len() >= MAX_OPEN_FILES {
            self.flush(batch)?;
        }
        let file = match batch.files.entry(name.upload) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(place) => {
                create_folder(&self.folder)?;
                let mut options = File::options();
                let file = options
                    .write(true)
                    .create(true)
                    .open(self.path(name.upload))?;
                // A file from a batch that was lost may have a name that was never flushed.
                batch.has_changed_names = true;
                place.insert(file)
            }
        };
        file.seek(SeekFrom::Start(name.index * self.slot_len))?;
        file.write_all(&self.header(record.len() as u32).encode())?;
        file.write_all(&record)
    }

    pub(super) fn flush(&self, batch: &mut Batch) -> io::Result<()> {
        for (_, file) in batch.files.drain() {
            file.sync_data()?;
        }
        for upload in batch.pinned.drain(..) {
            remove_if_there(&self.mark(upload))?;
            // A batch that was lost may have removed the mark and never flushed that.
            batch.has_changed_names |= self.folder.is_dir();
        }
        match std::mem::take(&mut batch.has_changed_names) {
            true => sync_folder(&self.folder),
            false => Ok(()),
        }
    }

    /// The file, at the record in a stripe's slot, and the length of that record.
    fn seek(&self, name: Name) -> io::Result<(File, usize)> {
        let mut file = File::open(self.path(name.upload))?;
        file.seek(SeekFrom::Start(name.index * self.slot_len))?;
        let mut header = [0; SlotHeader::LEN];
        file.read_exact(&mut header)?;
        let header = SlotHeader::decode(&header).map_err(|_| damaged())?;
        if header != self.header(header.record_len) || u64::from(header.record_len) > self.slot_len
        {
            return Err(damaged());
        }
        Ok((file, header.record_len as usize))
    }

    /// Whether a stripe's slot has been written.
    pub(crate) fn is_filled(&self, name: Name) -> bool {
        self.seek(name).is_ok()
    }

    /// The share in a stripe's slot, unchecked.
    pub(crate) fn read(&self, name: Name) -> io::Result<Share> {
        let (mut file, len) = self.seek(name)?;
        let mut bytes = vec![0; len];
        file.read_exact(&mut bytes)?;
        let bytes = Bytes::from(bytes);
        let record = Record::parse(&bytes).map_err(|_| damaged())?;
        if (record.stripe(), record.node()) != (name.index, self.position) {
            return Err(damaged());
        }
        let commitment = Commitment::new(record.root(), record.stripe_len() as u64);
        Ok(Share::new(
            commitment,
            record.proof().to_vec(),
            bytes.slice_ref(record.fragment()),
        ))
    }

    pub(super) fn remove(&self, upload: Upload, batch: &mut Batch) {
        batch.files.remove(&upload);
        let paths = [self.path(upload), self.mark(upload)];
        if let Err(error) = paths.iter().try_for_each(|path| remove_if_there(path)) {
            tracing::warn!("cannot remove the fragments of upload {upload}: {error}");
        }
    }

    /// The uploads that have a file.
    pub(super) fn uploads(&self) -> impl Iterator<Item = Upload> + use<> {
        self.named_with("")
    }

    /// The uploads that are marked as open.
    pub(crate) fn marked(&self) -> impl Iterator<Item = Upload> + use<> {
        self.named_with(MARK_SUFFIX)
    }

    fn named_with(&self, suffix: &'static str) -> impl Iterator<Item = Upload> + use<> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        files.filter_map(move |file| {
            let name = file.file_name();
            let name = name.to_str()?.strip_suffix(suffix)?;
            let byte = |at: usize| u8::from_str_radix(name.get(at..at + 2)?, 16).ok();
            let bytes: Option<Vec<u8>> = (0..name.len()).step_by(2).map(byte).collect();
            Upload::decode(&bytes?).ok()
        })
    }

    /// Whether the disk would take another fragment.
    pub(crate) fn has_room(&self) -> bool {
        let probe = || {
            create_folder(&self.folder)?;
            let mut file = tempfile::tempfile_in(&self.folder)?;
            file.write_all(&vec![1; self.slot_len as usize])?;
            file.sync_data()
        };
        probe().is_ok()
    }
}

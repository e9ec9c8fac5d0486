//! A node's durable state: fragments in plain files, and everything else in an index.
//!
//! Changes collect in a batch, which reads see at once. [`Store::flush`] makes the fragments
//! durable and only then the index, so the index never vouches for bytes that a crash could lose.

mod error;
mod folder;
mod fragments;
mod index;
mod index_file;
mod overlay;
mod rows;

use std::path::Path;

use gavid::{Share, Votes};

pub(crate) use self::error::{Result, StoreError};
pub(crate) use self::fragments::Fragments;
use self::index::Index;
pub(crate) use self::rows::Part;
use self::rows::{BACKLOG, BY_ID, CATALOGUE, Header, MANIFESTS, PARTS, PENDING};
use crate::entry::{Entry, Key, Query};
use crate::fields::Field;
use crate::name::{Name, Upload};
use crate::{Cluster, Error};

/// What a node knows of an upload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Life {
    /// We have promised nobody to keep it. Only such an upload is ever removed.
    Open,
    /// We have voted on its manifest, and others may have completed on that vote.
    Pinned,
    /// It has fragments, and nothing says that they were never pinned.
    Unknown,
}

#[derive(Debug)]
pub(crate) struct Store {
    index: Index,
    fragments: Fragments,
    unflushed: fragments::Batch,
}

impl Store {
    /// Opens or creates the store of node `me`. A damaged index is set aside for an empty one,
    /// and one that is not ours or of an unknown version is refused untouched.
    pub(crate) fn open(folder: &Path, cluster: &Cluster, me: usize) -> Result<Self, Error> {
        let header = Header::new(*cluster.epoch(), cluster.server(me).key);
        let fragments = Fragments::new(folder, cluster, me);
        let is_blank = !folder
            .join(index_file::FILE)
            .metadata()
            .is_ok_and(|it| it.len() > 0);
        if is_blank && fragments.uploads().next().is_some() {
            tracing::error!("the index is lost, and only what other nodes list will come back");
        }
        Ok(Self {
            index: Index::open(folder, header)?,
            fragments,
            unflushed: fragments::Batch::default(),
        })
    }

    /// A handle for reading fragments on other threads.
    pub(crate) fn fragments(&self) -> &Fragments {
        &self.fragments
    }

    /// Makes the batch durable.
    pub(crate) fn flush(&mut self) -> Result {
        self.fragments
            .flush(&mut self.unflushed)
            .map_err(StoreError::Fragment)?;
        self.index.commit()
    }

    /// Forgets the batch after a failure.
    pub(crate) fn roll_back(&mut self, cause: &StoreError) {
        self.unflushed = fragments::Batch::default();
        match cause {
            StoreError::Fragment(_) | StoreError::ReadOnly => self.index.abort(),
            StoreError::Index(_) => self.index.close(),
        }
    }

    /// Fails if the index was deleted or replaced under the running node.
    pub(crate) fn check_in_place(&self) -> Result {
        self.index.check_in_place()
    }

    /// False after the index has failed, when the store still serves reads.
    pub(crate) fn is_writable(&self) -> bool {
        self.index.is_writable()
    }

    /// Tries to make the store writable again. The batch must be empty.
    pub(crate) fn recover(&mut self) -> Result {
        self.index.recover()
    }

    pub(crate) fn part(&mut self, name: Name) -> Result<Part> {
        Ok(self.index.get(PARTS, &name)?.unwrap_or_default())
    }

    pub(crate) fn life(&mut self, upload: Upload) -> Result<Life> {
        Ok(match self.part(upload.manifest())?.votes {
            Some(_) => Life::Pinned,
            None if self.fragments.is_expendable(upload) => Life::Open,
            None => Life::Unknown,
        })
    }

    pub(crate) fn put_votes(&mut self, name: Name, votes: Votes) -> Result {
        let mut part = self.part(name)?;
        if part.votes.replace(votes).is_none() && name.is_manifest() {
            self.unmark(name.upload);
        }
        self.put_part(name, &part)
    }

    /// Takes the mark off a pinned upload, with the next flush.
    pub(crate) fn unmark(&mut self, upload: Upload) {
        self.unflushed.pinned.push(upload);
    }

    /// Whether `share` would replace another fragment, of which the index knows nothing.
    pub(crate) fn would_overwrite(&mut self, name: Name, share: &Share) -> Result<bool> {
        let differs = |old: Share| old.commitment() != share.commitment();
        Ok(!name.is_manifest()
            && self.part(name)?.held.is_none()
            && self.fragments.read(name).is_ok_and(differs))
    }

    /// Stores a checked share, unless it is there already.
    pub(crate) fn put_share(&mut self, name: Name, share: &Share) -> Result {
        let mut part = self.part(name)?;
        if part.held == Some(share.commitment()) {
            return Ok(());
        }
        if name.is_manifest() {
            self.index.put(MANIFESTS, &name.upload, share)?;
        } else if !self.is_writable() {
            return Err(StoreError::ReadOnly);
        } else {
            if self.life(name.upload)? == Life::Open {
                (self.fragments.mark_if_new(name.upload)).map_err(StoreError::Fragment)?;
            }
            (self.fragments.write(name, share, &mut self.unflushed))
                .map_err(StoreError::Fragment)?;
        }
        if part.held.replace(share.commitment()).is_none() {
            self.count_missing(name.upload, -1)?;
        }
        self.put_part(name, &part)
    }

    /// Notes that a share is lost.
    pub(crate) fn forget_share(&mut self, name: Name) -> Result {
        let mut part = self.part(name)?;
        if part.held.take().is_some() {
            self.count_missing(name.upload, 1)?;
            self.put_part(name, &part)?;
        }
        Ok(())
    }

    /// The share as it lies on disk, unchecked.
    pub(crate) fn share(&mut self, name: Name) -> Result<Option<Share>> {
        match name.is_manifest() {
            true => self.index.get(MANIFESTS, &name.upload),
            false => Ok(self.fragments.read(name).ok()),
        }
    }

    fn put_part(&mut self, name: Name, part: &Part) -> Result {
        self.note(name.upload)?;
        self.index.put(PARTS, &name, part)
    }

    /// Makes an upload outside the catalogue a pending one.
    fn note(&mut self, upload: Upload) -> Result {
        if self.index.get(PENDING, &upload)?.is_none() && self.entry(upload)?.is_none() {
            self.index.put(PENDING, &upload, &())?;
        }
        Ok(())
    }

    /// The [unknown](Life::Unknown) uploads.
    pub(crate) fn unknown(&mut self) -> Result<Vec<Upload>> {
        let mut unknown = Vec::new();
        for upload in self.fragments.uploads() {
            if self.life(upload)? == Life::Unknown {
                unknown.push(upload);
            }
        }
        Ok(unknown)
    }

    fn count_missing(&mut self, upload: Upload, change: i64) -> Result {
        let Some(mut entry) = self.entry(upload)? else {
            return Ok(());
        };
        entry.missing = entry.missing.saturating_add_signed(change);
        self.put_entry(&entry)
    }

    /// Removes an upload if it is [open](Life::Open), and says whether it was.
    ///
    /// Its file goes at once, since a full disk may need that room to change the index. If the rows
    /// outlive the file, [`Fragments::is_filled`] keeps them from being pinned.
    pub(crate) fn discard(&mut self, upload: Upload) -> Result<bool> {
        if self.life(upload)? != Life::Open {
            return Ok(false);
        }
        self.fragments.remove(upload, &mut self.unflushed);
        self.index
            .remove_range(PARTS, &upload.stripe(0), &upload.manifest())?;
        self.index.remove(PENDING, &upload).map(|()| true)
    }

    pub(crate) fn entry(&mut self, upload: Upload) -> Result<Option<Entry>> {
        self.index.get(CATALOGUE, &upload)
    }

    pub(crate) fn put_entry(&mut self, entry: &Entry) -> Result {
        let upload = entry.upload();
        if self.entry(upload)?.is_none() {
            self.index.remove(PENDING, &upload)?;
            self.index.put(BY_ID, &entry.claim.key, &())?;
        }
        match entry.needs_healing() {
            true => self.index.put(BACKLOG, &upload, &())?,
            false => self.index.remove(BACKLOG, &upload)?,
        }
        self.index.put(CATALOGUE, &upload, entry)
    }

    /// The next page of the catalogue.
    pub(crate) fn list(&mut self, query: Query) -> Result<Vec<Entry>> {
        // An id alone sorts just before the keys that start with it.
        let after = query
            .after
            .map(|key| key.encode())
            .max(query.id.map(|id| id.encode()));
        let keys: Vec<Key> = self.index.keys(BY_ID, after, Query::PAGE_LEN)?;
        let keys = keys.into_iter().take_while(|&key| query.matches(key));
        keys.map(|key| self.entry(key.upload)?.ok_or_else(StoreError::malformed))
            .collect()
    }

    /// The uploads that have rows but no entry in the catalogue.
    pub(crate) fn pending(&mut self) -> Result<Vec<Upload>> {
        self.index.keys(PENDING, None, usize::MAX)
    }

    /// The uploads in the catalogue that need healing.
    pub(crate) fn backlog(&mut self) -> Result<Vec<Upload>> {
        self.index.keys(BACKLOG, None, usize::MAX)
    }
}

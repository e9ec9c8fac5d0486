//! From a proposed manifest to an entry in the catalogue.

use std::time::SystemTime;

use archive::Manifest;
use gavid::{Commitment, Server, Share};

use super::Engine;
use super::instances::Gate;
use crate::config::Member;
use crate::entry::{Claim, Entry, Key, State};
use crate::name::{Name, Upload};
use crate::net::Reason;
use crate::store::{Result, StoreError};

impl Engine {
    pub(super) fn stores_fragments(&self) -> bool {
        self.cluster.code().stores(self.me)
    }

    pub(super) fn propose(&mut self, upload: Upload, share: &Share) -> Result {
        let manifest = match self.cluster.manifest(share.fragment()) {
            Ok(manifest) => manifest,
            Err(why) => {
                self.open.remove(upload.manifest());
                self.reject(
                    upload,
                    Reason::Invalid,
                    format!("sent a bad manifest: {why}"),
                );
                return Ok(());
            }
        };
        let stripes = match self.stores_fragments() {
            true => crate::entry::stripes(&manifest).collect(),
            false => Vec::new(),
        };
        if let Some(open) = self.open.get_mut(upload.manifest()) {
            open.gate = Some(Gate { stripes, passed: 0 });
        }
        self.advance_gate(upload)
    }

    /// Echoes a proposed manifest if its stripes are all there. The echo is flushed with or after
    /// them, and pins them.
    pub(super) fn advance_gate(&mut self, upload: Upload) -> Result {
        let name = upload.manifest();
        let Some(gate) = self.open.get_mut(name).and_then(|open| open.gate.as_mut()) else {
            return Ok(());
        };
        while let Some(&commitment) = gate.stripes.get(gate.passed) {
            let stripe = upload.stripe(gate.passed as u64);
            if !self.store.fragments().is_filled(stripe) {
                self.store.forget_share(stripe)?;
            }
            let part = self.store.part(stripe)?;
            if part.held != Some(commitment) {
                self.effects.wakes_healer = true;
                return Ok(());
            }
            if part.completed() != Some(commitment) {
                return self.revive(stripe);
            }
            gate.passed += 1;
        }
        self.open.get_mut(name).and_then(|open| open.gate.take());
        self.step(name, Member::Client(upload.owner), Server::approve)
    }

    /// Enters an upload whose manifest we have completed. Without the manifest itself it cannot,
    /// and says so.
    pub(super) fn catalogue(&mut self, upload: Upload) -> Result<bool> {
        if self.store.entry(upload)?.is_some() {
            return Ok(true);
        }
        let Some((commitment, manifest)) = self.agreed_manifest(upload)? else {
            self.effects.wakes_healer = true;
            return Ok(false);
        };
        self.open.remove_upload(upload);
        let mut missing = 0;
        for (commitment, index) in crate::entry::stripes(&manifest).zip(0..) {
            let is_held = self.settle(upload.stripe(index), commitment)?;
            missing += u64::from(self.stores_fragments() && !is_held);
        }
        let (id, file_len) = (manifest.id(), manifest.content().file_len());
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH);
        self.store.put_entry(&Entry {
            claim: Claim {
                key: Key { id, upload },
                generation: 1,
                manifest: commitment,
                file_len,
            },
            state: State::Stored,
            missing,
            stored_at: now.map_or(0, |now| now.as_secs()),
        })?;
        self.effects.wakes_healer |= missing > 0;
        tracing::info!(
            bytes = file_len,
            lacking = missing,
            "file {id} is upload {upload}"
        );
        Ok(true)
    }

    /// The manifest that we completed, if we hold it.
    pub(super) fn agreed_manifest(
        &mut self,
        upload: Upload,
    ) -> Result<Option<(Commitment, Manifest)>> {
        let name = upload.manifest();
        let part = self.store.part(name)?;
        let Some(commitment) = part.completed().filter(|&agreed| part.held == Some(agreed)) else {
            return Ok(None);
        };
        let share = self.store.share(name)?.ok_or_else(StoreError::malformed)?;
        // An honest node echoed it, so it parses unless the index has rotted.
        let manifest = self
            .cluster
            .manifest(share.fragment())
            .map_err(|_| StoreError::malformed())?;
        Ok(Some((commitment, manifest)))
    }

    /// Completes a stripe on the word of its manifest, and says whether we hold our fragment.
    ///
    /// No votes go out for it: whoever lacks them will have the manifest's word too.
    fn settle(&mut self, name: Name, commitment: Commitment) -> Result<bool> {
        let part = self.store.part(name)?;
        if part.completed() != Some(commitment)
            && let Some(votes) = self.adoption(name, commitment)?
        {
            self.store.put_votes(name, votes)?;
        }
        if part.held != Some(commitment) {
            self.store.forget_share(name)?;
        }
        Ok(part.held == Some(commitment))
    }

    /// Our votes once we have adopted `commitment`.
    ///
    /// They can contradict it only if a dishonest client used the name again after it had expired
    /// elsewhere. The manifest then overrules them.
    fn adoption(&mut self, name: Name, commitment: Commitment) -> Result<Option<gavid::Votes>> {
        let adopted = self.load(name)?.adopt(commitment);
        let adopted = adopted.or_else(|_| self.new_server(name).adopt(commitment));
        Ok(adopted.ok().and_then(|step| step.persist.votes))
    }
}

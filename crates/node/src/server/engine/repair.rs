//! The engine's side of catching up and healing.

use std::collections::BTreeSet;

use gavid::{Commitment, Server, Share, Step};

use super::Engine;
use crate::config::Member;
use crate::entry::{Claim, State};
use crate::name::{Name, Upload};
use crate::net::{Frame, Reason};
use crate::store::{Part, Result};

/// How many undecided manifests one round of catching up asks about.
const REVIVALS: usize = 32;

/// What an upload lacks here: its manifest, or else some of its stripes.
#[derive(Debug, Default)]
pub(in crate::server) struct Need {
    pub(in crate::server) shares: Vec<(Name, Commitment)>,
    /// Whether the manifest is completed, and not merely proposed.
    pub(in crate::server) is_agreed: bool,
}

impl Need {
    pub(in crate::server) fn is_manifest(&self) -> bool {
        self.shares
            .first()
            .is_some_and(|(name, _)| name.is_manifest())
    }
}

impl Engine {
    /// Completes a manifest that a kernel has completed.
    pub(in crate::server) fn adopt(&mut self, claim: Claim) -> Result {
        let name = claim.key.upload.manifest();
        if self.store.part(name)?.completed().is_some() {
            return Ok(());
        }
        self.step(name, Member::Node(self.me), |server| {
            server.adopt(claim.manifest).unwrap_or_default()
        })
    }

    /// Takes up, in turns, the manifests that we voted on and never saw decided.
    pub(in crate::server) fn revive_manifests(&mut self) -> Result {
        let mut pending = self.store.pending()?;
        let start = pending.partition_point(|&upload| Some(upload) <= self.last_revived);
        pending.rotate_left(start);
        let mut revived = 0;
        for upload in pending {
            if revived < REVIVALS && self.store.part(upload.manifest())?.votes.is_some() {
                self.revive(upload.manifest())?;
                self.last_revived = Some(upload);
                revived += 1;
            }
        }
        Ok(())
    }

    /// The uploads that may lack something which their client will not send.
    pub(in crate::server) fn unhealed(&mut self) -> Result<BTreeSet<Upload>> {
        let mut uploads = BTreeSet::from_iter(self.store.backlog()?);
        for upload in self.store.pending()? {
            let name = upload.manifest();
            let is_proposed = self.open.get(name).is_some_and(|open| open.gate.is_some());
            if is_proposed || self.store.part(name)?.completed().is_some() {
                uploads.insert(upload);
            }
        }
        uploads.retain(|upload| {
            self.sessions
                .get(upload)
                .is_none_or(|session| session.is_all_sent)
        });
        Ok(uploads)
    }

    pub(in crate::server) fn need(&mut self, upload: Upload) -> Result<Need> {
        let name = upload.manifest();
        let agreed = self.store.part(name)?.completed();
        let listed: Vec<_> = match (agreed, self.agreed_manifest(upload)?) {
            (_, Some(_)) if !self.stores_fragments() => Vec::new(),
            (_, Some((_, manifest))) => (0..)
                .map(|index| upload.stripe(index))
                .zip(crate::entry::stripes(&manifest))
                .collect(),
            (Some(commitment), None) => vec![(name, commitment)],
            (None, None) => {
                let gate = self.open.get(name).and_then(|open| open.gate.as_ref());
                gate.into_iter()
                    .flat_map(|gate| gate.waiting(upload))
                    .collect()
            }
        };
        let mut shares = Vec::new();
        for (name, commitment) in listed {
            if self.store.part(name)?.held != Some(commitment) {
                shares.push((name, commitment));
            }
        }
        Ok(Need {
            shares,
            is_agreed: agreed.is_some(),
        })
    }

    /// Stores a rebuilt share of a commitment that an honest node has completed.
    pub(in crate::server) fn supply(&mut self, name: Name, share: Share) -> Result {
        let adopt_and_supply = |server: &mut Server| -> Result<Step, gavid::Error> {
            let mut step = server.adopt(share.commitment())?;
            step.extend(server.supply(share.clone())?);
            // A machine that was restored with this share from its slot sees no need to persist it.
            step.persist.share = Some(share);
            Ok(step)
        };
        // A client that waits for our echo of its manifest takes this as progress.
        self.effects
            .to_clients
            .push((name.upload, Frame::Taken(name)));
        self.step(name, Member::Node(self.me), |server| {
            adopt_and_supply(server).unwrap_or_default()
        })
    }

    /// Gives up for good on an upload one of whose stripes is not what its manifest says.
    pub(in crate::server) fn condemn(&mut self, name: Name) -> Result {
        let upload = name.upload;
        if let Some(mut entry) = self.store.entry(upload)? {
            if entry.state == State::Stored {
                tracing::warn!("{name} is no codeword, so the upload is marked invalid");
            }
            entry.state = State::Invalid;
            return self.store.put_entry(&entry);
        }
        self.open.remove(upload.manifest());
        self.reject(
            upload,
            Reason::Invalid,
            format!("sent a manifest that {name} does not match"),
        );
        Ok(())
    }

    pub(in crate::server) fn on_damage(&mut self, name: Name, why: &str) -> Result {
        if let Part { held: Some(_), .. } = self.store.part(name)? {
            tracing::warn!("{name} is damaged: {why}");
            self.effects.wakes_healer = true;
        }
        self.store.forget_share(name)
    }
}

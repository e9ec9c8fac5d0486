//! Fetching the manifests and rebuilding the fragments that we lack.

use std::collections::HashMap;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use gavid::{Commitment, Output, Share};
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout};

use super::engine::{Engine, Need};
use super::shared::Shared;
use super::shares;
use crate::name::{Name, Upload};
use crate::peers::{Complaints, Source};

/// Lets fragments that are merely late arrive, and damage reports collect.
const SETTLE: Duration = Duration::from_millis(500);
const READ_TIMEOUT: Duration = Duration::from_secs(30);
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(60);
const UPLOADS_AT_ONCE: usize = 4;
/// Each stripe that is being rebuilt holds all its fragments in memory.
const STRIPES_AT_ONCE: usize = 2;

struct Healer<'a> {
    shared: &'a Shared,
    turns: Semaphore,
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Healed,
    /// Too few nodes could help with this share. Others may do better.
    Short,
    /// There is no point in going on with the upload now.
    Stop,
}

struct Retry {
    at: Instant,
    pause: Duration,
}

pub(super) async fn run(shared: &Shared) {
    let healer = Healer {
        shared,
        turns: Semaphore::new(STRIPES_AT_ONCE),
    };
    let mut retries = HashMap::<Upload, Retry>::new();
    let mut was_up = shared.peers.up();
    loop {
        sleep(SETTLE).await;
        let up = shared.peers.up();
        if !up.is_subset(&was_up) {
            retries.clear();
        }
        was_up = up;
        healer.pass(&mut retries).await;
        let next = retries
            .values()
            .map(|retry| retry.at - Instant::now())
            .min();
        timeout(
            next.unwrap_or(LONGEST_RETRY),
            shared.signals.heal.notified(),
        )
        .await
        .ok();
    }
}

impl Healer<'_> {
    async fn pass(&self, retries: &mut HashMap<Upload, Retry>) {
        if self.shared.signals.disk_fault().is_some() {
            return retries.clear();
        }
        let mut uploads = self
            .shared
            .engine
            .query(Engine::unhealed)
            .await
            .unwrap_or_default();
        retries.retain(|upload, _| uploads.contains(upload));
        uploads.retain(|upload| {
            retries
                .get(upload)
                .is_none_or(|retry| retry.at <= Instant::now())
        });
        let heal = |upload| async move { (upload, self.heal(upload).await) };
        let mut results = stream::iter(uploads)
            .map(heal)
            .buffer_unordered(UPLOADS_AT_ONCE);
        while let Some((upload, is_healed)) = results.next().await {
            let last = retries.remove(&upload);
            if !is_healed {
                let pause = last.map_or(FIRST_RETRY, |last| LONGEST_RETRY.min(2 * last.pause));
                retries.insert(
                    upload,
                    Retry {
                        at: Instant::now() + pause,
                        pause,
                    },
                );
            }
        }
    }

    /// Heals the manifest, and then the stripes that it lists. Says whether all went well.
    async fn heal(&self, upload: Upload) -> bool {
        let need = || self.shared.engine.query(move |engine| engine.need(upload));
        let mut next = need().await;
        if let Ok(manifest) = &next
            && manifest.is_manifest()
        {
            if self.meet(manifest).await == 0 {
                return false;
            }
            next = need().await;
        }
        let Ok(stripes) = next else {
            return false;
        };
        let (healed, lacking) = (self.meet(&stripes).await, stripes.shares.len());
        if healed > 0 {
            tracing::info!("rebuilt {healed} of {lacking} lacking fragments of upload {upload}");
        }
        healed == lacking
    }

    /// Gives the number of shares that it has healed.
    async fn meet(&self, need: &Need) -> usize {
        let rebuild = |(name, commitment)| self.rebuild(name, commitment, need.is_agreed);
        let shares = stream::iter(need.shares.iter().copied());
        let mut outcomes = shares.map(rebuild).buffer_unordered(STRIPES_AT_ONCE + 1);
        let mut healed = 0;
        while let Some(outcome) = outcomes.next().await {
            match outcome {
                Outcome::Healed => healed += 1,
                Outcome::Short if need.is_agreed => {}
                Outcome::Short | Outcome::Stop => break,
            }
        }
        healed
    }

    async fn rebuild(&self, name: Name, commitment: Commitment, is_agreed: bool) -> Outcome {
        let share = match self.find(name, commitment, is_agreed).await {
            Ok(share) => share,
            Err(outcome) => return outcome,
        };
        match self
            .shared
            .engine
            .commit(move |engine| engine.supply(name, share))
            .await
        {
            true => Outcome::Healed,
            false => Outcome::Stop,
        }
    }

    async fn find(
        &self,
        name: Name,
        commitment: Commitment,
        is_agreed: bool,
    ) -> Result<Share, Outcome> {
        let Shared {
            cluster,
            peers,
            engine,
            ..
        } = self.shared;
        let _turn = self.turns.acquire().await;
        // After the loss of the index, the fragment is most likely still in its slot.
        if is_agreed && let Ok(share) = shares::read_checked(self.shared, name, commitment).await {
            return Ok(share);
        }
        if !name.is_manifest() && !cluster.code().can_decode(&peers.up()) {
            return Err(Outcome::Stop);
        }
        // A manifest that is only proposed proves nothing, so then a kernel must vouch for the root.
        let source = Source {
            name,
            commitment: is_agreed.then_some(commitment),
            timeout: READ_TIMEOUT,
        };
        let mut complaints = Complaints::new();
        let output = peers.read(source, &mut complaints).await;
        if !complaints.is_empty() {
            tracing::debug!("in reading {name}: {}", cluster.problems(&complaints));
        }
        match output {
            Some(Output::Rebuilt(share)) if share.commitment() == commitment => Ok(share),
            Some(_) => {
                engine.commit(move |engine| engine.condemn(name)).await;
                Err(Outcome::Stop)
            }
            None => Err(Outcome::Short),
        }
    }
}

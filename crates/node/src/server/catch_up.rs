//! Learning which uploads completed without us.

use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::engine::Engine;
use super::shared::Shared;
use crate::peers::{Pager, Wait};

/// Lets the links that come up together start one round.
const SETTLE: Duration = Duration::from_millis(300);
/// The least pause after a round, for each page of the catalogue.
const REST_PER_PAGE: Duration = Duration::from_millis(500);
/// The pause after which a round starts without a cause, and its growth with each page.
const PERIOD: Duration = Duration::from_secs(15);
const PERIOD_PER_PAGE: Duration = Duration::from_secs(5);

struct Round {
    pages: u32,
    /// Whether we now know all that a quorum lists.
    is_complete: bool,
}

pub(super) async fn run(shared: &Shared) {
    let (mut pages, mut may_have_strays) = (0, true);
    loop {
        let cause = shared.signals.catch_up.notified();
        timeout(PERIOD + PERIOD_PER_PAGE * pages, cause).await.ok();
        sleep(SETTLE).await;
        let round = round(shared).await;
        // Any sooner, the strays could be all our files, with only the index lost.
        if may_have_strays && round.is_complete {
            may_have_strays = !shared
                .engine
                .commit(|engine| engine.store.note_stray_files())
                .await;
        }
        pages = round.pages;
        sleep(REST_PER_PAGE * pages).await;
    }
}

/// Adopts each manifest that a kernel says it completed.
async fn round(shared: &Shared) -> Round {
    shared.engine.submit(Engine::revive_manifests);
    let mut pager = Pager::new(&shared.peers, shared.peers.up(), None, Wait::USUAL);
    let mut pages = 0;
    while let Some(page) = pager.next().await {
        pages += 1;
        let mut believed = page.into_iter().filter(|listed| listed.is_believed);
        let adopt =
            move |engine: &mut Engine| believed.try_for_each(|listed| engine.adopt(listed.claim));
        if !shared.engine.commit(adopt).await {
            return Round {
                pages,
                is_complete: false,
            };
        }
    }
    let heard = pager.answering.iter().chain([shared.me]).collect();
    Round {
        pages,
        is_complete: shared.cluster.quorums().is_quorum(&heard),
    }
}

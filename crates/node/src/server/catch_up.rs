//! Learning which uploads completed without us, and which never did.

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
    let (mut pages, mut has_counted) = (0, false);
    loop {
        let cause = shared.signals.catch_up.notified();
        timeout(PERIOD + PERIOD_PER_PAGE * pages, cause).await.ok();
        sleep(SETTLE).await;
        let round = round(shared).await;
        if round.is_complete && !std::mem::replace(&mut has_counted, true) {
            warn_of_unknown(shared).await;
        }
        pages = round.pages;
        sleep(REST_PER_PAGE * pages).await;
    }
}

/// Adopts each manifest that a kernel says it completed, and expires what nobody lists.
async fn round(shared: &Shared) -> Round {
    shared.engine.submit(Engine::revive_manifests);
    let mut unlisted = shared
        .engine
        .query(Engine::overdue)
        .await
        .unwrap_or_default();
    let mut pager = Pager::new(&shared.peers, shared.peers.up(), None, Wait::USUAL);
    let (mut pages, mut has_adopted) = (0, true);
    // A disk that is too full to adopt must still get its expired uploads' room back.
    while (has_adopted || !unlisted.is_empty())
        && let Some(page) = pager.next().await
    {
        pages += 1;
        for listed in &page {
            unlisted.remove(&listed.claim.key.upload);
        }
        let mut believed = page.into_iter().filter(|listed| listed.is_believed);
        let adopt =
            move |engine: &mut Engine| believed.try_for_each(|listed| engine.adopt(listed.claim));
        has_adopted = has_adopted && shared.engine.commit(adopt).await;
    }
    let heard = pager.answering.iter().chain([shared.me]).collect();
    let is_quorum = shared.cluster.quorums().is_quorum(&heard);
    if is_quorum {
        let has_heard_all = heard.len() == shared.cluster.nodes().len();
        for upload in unlisted {
            (shared.engine).submit(move |engine| engine.expire(upload, has_heard_all));
        }
    }
    Round {
        pages,
        is_complete: has_adopted && is_quorum,
    }
}

async fn warn_of_unknown(shared: &Shared) {
    let unknown = shared.engine.query(|engine| engine.store.unknown());
    let unknown = unknown.await.unwrap_or_default();
    for &upload in &unknown {
        tracing::info!("unaccounted: {}", shared.fragments.path(upload).display());
    }
    if !unknown.is_empty() {
        tracing::warn!(
            uploads = unknown.len(),
            "keeping fragments that neither the index nor a kernel accounts for; \
             if the index was lost or replaced, put the newest copy back"
        );
    }
}

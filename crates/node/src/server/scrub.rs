//! Reading everything back in the background, so that damage is found before it is needed.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::shared::Shared;
use super::shares;
use crate::entry::{Entry, Query, State};
use crate::name::Name;

/// During a pass, the scrubber rests this many times as long as it works.
const REST: u32 = 3;
/// Between passes it rests this many times as long as the last one took, within `PAUSES`.
const PAUSE: u32 = 50;
const PAUSES: [Duration; 2] = [Duration::from_secs(15), Duration::from_secs(24 * 3600)];

pub(super) async fn run(shared: &Shared) {
    loop {
        let start = Instant::now();
        pass(shared).await;
        sleep((PAUSE * start.elapsed()).clamp(PAUSES[0], PAUSES[1])).await;
    }
}

async fn pass(shared: &Shared) {
    let mut query = Query::default();
    let mut rest = Duration::ZERO;
    while let Ok(page) = shared
        .engine
        .query(move |engine| engine.store.list(query))
        .await
    {
        for entry in page.iter().filter(|entry| entry.state == State::Stored) {
            for name in names(shared, entry) {
                let start = Instant::now();
                if let Ok(located) = shares::locate(shared, name).await {
                    shares::read(shared, located).await.ok();
                }
                rest += REST * start.elapsed();
                // The timer is too coarse for the rest that one small share earns.
                if rest > Duration::from_millis(20) {
                    sleep(std::mem::take(&mut rest)).await;
                }
            }
        }
        let Some(last) = page.last() else {
            return;
        };
        query.after = Some(last.claim.key);
    }
}

fn names(shared: &Shared, entry: &Entry) -> impl Iterator<Item = Name> + use<> {
    let upload = entry.upload();
    let stripes = match shared.cluster.code().stores(shared.me) {
        true => entry
            .claim
            .file_len
            .div_ceil(shared.cluster.stripe_size().get() as u64)
            .max(1),
        false => 0,
    };
    (0..stripes)
        .map(move |index| upload.stripe(index))
        .chain([upload.manifest()])
}

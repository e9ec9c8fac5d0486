//! Sending a node our votes whenever it is connected.

use std::sync::Arc;
use std::time::Duration;

use super::shared::Shared;
use crate::net::Frame;

/// Keeps a peer that ends each stream at once from making us spin.
const REOPEN_PAUSE: Duration = Duration::from_millis(100);

pub(super) async fn run(shared: Arc<Shared>, node: usize) {
    let (link, outbox) = (shared.peers.link(node), &shared.signals.outboxes[node]);
    let name = mbf::quote(&shared.cluster.nodes()[node]).to_string();
    loop {
        link.until_up().await;
        if let Ok((mut send, _recv)) = link.open(&Frame::Votes).await {
            tracing::info!("connected to {name}");
            outbox.set_connected(true);
            shared.engine.submit(move |engine| engine.on_connect(node));
            let stopped = send.stopped();
            tokio::select! {
                _ = outbox.drain_into(&mut send) => {}
                _ = stopped => {}
            }
            outbox.set_connected(false);
            tracing::info!("lost the connection to {name}");
        }
        tokio::time::sleep(REOPEN_PAUSE).await;
    }
}

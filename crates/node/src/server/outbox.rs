//! Votes on their way to another node.
//!
//! Delivery is best effort, which keeps the queue bounded. An instance that stalls asks for the
//! votes again, and so does every open instance when a link comes back.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use quinn::SendStream;
use tokio::sync::Notify;

use super::Shared;
use crate::net::{Frame, Packet, StreamError};

/// Keeps a peer that ends each stream at once from making us spin.
const REOPEN_PAUSE: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) struct Outbox {
    limit: usize,
    /// `None` while the node is not connected.
    queue: Mutex<Option<Queue>>,
    filled: Notify,
}

#[derive(Debug, Default)]
struct Queue {
    packets: Vec<Packet>,
    len: usize,
}

impl Outbox {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            queue: Mutex::default(),
            filled: Notify::new(),
        }
    }

    fn queue(&self) -> MutexGuard<'_, Option<Queue>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues the packets for which there is room.
    pub(super) fn extend(&self, packets: impl IntoIterator<Item = Packet>) {
        if let Some(queue) = &mut *self.queue() {
            for packet in packets {
                if queue.len + packet.len() <= self.limit {
                    queue.len += packet.len();
                    queue.packets.push(packet);
                }
            }
            if queue.len > 0 {
                self.filled.notify_one();
            }
        }
    }

    /// Whether the node is connected and keeping up, so that repeating a vote is worth it.
    pub(super) fn is_flowing(&self) -> bool {
        self.queue()
            .as_ref()
            .is_some_and(|queue| queue.len <= self.limit / 4)
    }

    async fn drain_into(&self, send: &mut SendStream) -> Result<(), StreamError> {
        loop {
            self.filled.notified().await;
            let queue = self
                .queue()
                .as_mut()
                .map(std::mem::take)
                .unwrap_or_default();
            send.write_all_chunks(&mut chunks(queue.packets)).await?;
        }
    }
}

/// Joins the small pieces, and leaves the fragments uncopied.
fn chunks(packets: Vec<Packet>) -> Vec<Bytes> {
    let (mut chunks, mut heads) = (Vec::new(), Vec::new());
    for packet in packets {
        heads.extend_from_slice(&packet.head);
        if !packet.fragment.is_empty() {
            chunks.extend([std::mem::take(&mut heads).into(), packet.fragment]);
        }
    }
    chunks.push(heads.into());
    chunks
}

/// Sends a node our votes whenever it is connected.
pub(super) async fn deliver(shared: Arc<Shared>, node: usize) {
    let (link, outbox) = (shared.peers.link(node), &shared.signals.outboxes[node]);
    let name = mbf::quote(&shared.cluster.nodes()[node]).to_string();
    loop {
        link.until_up().await;
        if let Ok((mut send, _recv)) = link.open(&Frame::Votes).await {
            tracing::info!("connected to {name}");
            *outbox.queue() = Some(Queue::default());
            shared.engine.submit(move |engine| engine.on_connect(node));
            let stopped = send.stopped();
            tokio::select! {
                _ = outbox.drain_into(&mut send) => {}
                _ = stopped => {}
            }
            *outbox.queue() = None;
            tracing::info!("lost the connection to {name}");
        }
        tokio::time::sleep(REOPEN_PAUSE).await;
    }
}

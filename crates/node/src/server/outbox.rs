//! Votes on their way to another node.
//!
//! Delivery is best effort, which keeps the queue bounded. An instance that stalls asks for the
//! votes again, and so does every open instance when a link comes back.

use std::sync::{Mutex, MutexGuard};

use bytes::Bytes;
use quinn::SendStream;
use store::parallel::lock;
use tokio::sync::Notify;

use crate::net::{Packet, StreamError};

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
        lock(&self.queue)
    }

    /// Starts an empty queue, or drops it.
    pub(super) fn set_connected(&self, is_connected: bool) {
        *self.queue() = is_connected.then(Queue::default);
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

    pub(super) async fn drain_into(&self, send: &mut SendStream) -> Result<(), StreamError> {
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

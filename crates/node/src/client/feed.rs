//! Sending one node the SENDs of an upload, at the pace of that node.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use quinn::{RecvStream, SendStream};
use tokio::sync::{mpsc, watch};

use crate::limits::MAX_REQUEST_LEN;
use crate::name::{Name, Upload};
use crate::net::{Frame, Packet, Reason, StreamError, read_frame, write};
use crate::peers::Peers;

const REOPEN_PAUSE: Duration = Duration::from_millis(200);

/// The instances in the window, in order, each with its SEND for every node.
///
/// A feed holds no queue of its own. One that falls behind skips what has left the window, so a
/// stalled node costs no more memory than its connection buffers.
pub(super) type Sends = VecDeque<(Name, Arc<[Packet]>)>;

pub(super) struct Feed {
    pub(super) peers: Arc<Peers>,
    pub(super) node: usize,
    pub(super) upload: Upload,
    pub(super) sends: watch::Receiver<Sends>,
    pub(super) replies: mpsc::Sender<(usize, Frame)>,
}

impl Feed {
    /// Feeds the node until it refuses for good. Each new stream starts with the whole window.
    pub(super) async fn run(self) {
        let link = self.peers.link(self.node);
        loop {
            link.until_up().await;
            if let Ok((send, recv)) = link.open(&Frame::Upload(self.upload)).await {
                // A node that refuses stops our side first, and its reason is still to be read.
                let send_all = async {
                    self.send(send).await.ok();
                    std::future::pending().await
                };
                let ended = tokio::select! {
                    ended = send_all => ended,
                    ended = self.listen(recv) => ended,
                };
                if ended.is_ok_and(|reason| reason != Reason::Busy) {
                    return;
                }
            }
            tokio::time::sleep(REOPEN_PAUSE).await;
        }
    }

    async fn send(&self, mut stream: SendStream) -> Result<(), StreamError> {
        let mut sends = self.sends.clone();
        let mut last = None;
        loop {
            let next = (sends.borrow_and_update().iter())
                .find(|(name, _)| Some(*name) > last)
                .map(|(name, packets)| (*name, packets[self.node].clone()));
            match next {
                Some((name, packet)) => {
                    write(&mut stream, packet).await?;
                    last = Some(name);
                }
                None => sends.changed().await.map_err(|_| StreamError::Ended)?,
            }
        }
    }

    /// Passes replies on, up to a refusal.
    async fn listen(&self, mut stream: RecvStream) -> Result<Reason, StreamError> {
        loop {
            let frame = read_frame(&mut stream, MAX_REQUEST_LEN).await?;
            let reason = match &frame {
                Frame::Refused(refusal) => Some(refusal.reason),
                _ => None,
            };
            self.replies
                .send((self.node, frame))
                .await
                .map_err(|_| StreamError::Ended)?;
            if let Some(reason) = reason {
                return Ok(reason);
            }
        }
    }
}

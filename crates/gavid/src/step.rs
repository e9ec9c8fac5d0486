//! What a state machine asks of its caller after each input.

use bytes::Bytes;

use crate::{Commitment, Fault, FaultKind, Message, Peer, Share, Votes};

/// The answer to one input.
///
/// Make `persist` durable first. Only then send `messages` and act on `outputs`. Carry out the
/// steps of one instance in order, since a later one relies on what the earlier ones persisted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use = "the protocol stalls unless the step is carried out"]
#[non_exhaustive]
pub struct Step {
    /// What must survive a crash.
    pub persist: Persist,
    /// What to send.
    pub messages: Vec<Outgoing>,
    /// What the application should know.
    pub outputs: Vec<Output>,
    /// Who misbehaved. The offending message has been ignored.
    pub faults: Vec<Fault>,
}

impl Step {
    /// Adds a later step of the same state machine, so that one flush serves both.
    pub fn extend(&mut self, later: Self) {
        self.persist.share = later.persist.share.or(self.persist.share.take());
        self.persist.votes = later.persist.votes.or(self.persist.votes.take());
        self.messages.extend(later.messages);
        self.outputs.extend(later.outputs);
        self.faults.extend(later.faults);
    }

    /// Whether there is nothing to do.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn send(&mut self, to: Target, message: Message) {
        self.messages.push(Outgoing { to, message });
    }

    pub(crate) fn blame(&mut self, peer: Peer, kind: FaultKind) {
        self.faults.push(Fault { peer, kind });
    }
}

/// A server's two durable values. Each replaces its predecessor, and `None` means unchanged.
///
/// Write the share before the votes, or both at once. [`Server::restore`](crate::Server::restore)
/// takes the last of each.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Persist {
    /// The large value, which is written once if the disperser is honest.
    pub share: Option<Share>,
    /// The small value, which is written up to three times.
    pub votes: Option<Votes>,
}

impl Persist {
    /// Whether there is nothing to write.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.share.is_none() && self.votes.is_none()
    }
}

/// A message and where it goes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outgoing {
    /// Who gets it.
    pub to: Target,
    /// What they get.
    pub message: Message,
}

/// Who gets a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// Every server but the sender, which has counted its own vote.
    OtherServers,
    /// One peer. A server that also disperses or reads may name itself: [`Message::recipient`]
    /// says which of its state machines is meant.
    Peer(Peer),
}

/// A result for the application.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Output {
    /// A server was sent this value, and echoes it once you [approve](crate::Server::approve).
    Proposed(Share),
    /// A server completed the dispersal, as every honest server will.
    Stored(Commitment),
    /// A server completed the broadcast of this data, as every honest server will.
    Delivered(Bytes),
    /// A server found that the disperser cheated. No honest server will complete.
    Aborted(Commitment),
    /// A disperser heard from a quorum that it completed.
    Dispersed(Commitment),
    /// A reader has the data.
    Retrieved(Bytes),
    /// A [rebuilding](crate::Reader::rebuilding) reader has the server's share.
    Rebuilt(Share),
    /// A reader found that the fragments encode no data. Every reader finds the same.
    Invalid(Commitment),
}

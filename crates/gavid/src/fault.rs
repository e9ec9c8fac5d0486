//! Evidence of who misbehaved.

use crate::{Kind, Peer};

/// A message that no honest peer with our configuration would have sent.
///
/// Messages are not signed, so a fault convinces only the one who saw it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Fault {
    /// Who misbehaved.
    pub peer: Peer,
    /// What they did.
    pub kind: FaultKind,
}

/// What a peer did. It prints as the rest of a sentence that starts with the peer's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum FaultKind {
    /// The message belongs elsewhere.
    #[error("sent a message of another instance, protocol or epoch")]
    Foreign,
    /// The message is not this peer's to send, as a client's vote, or not for this state machine.
    #[error("had no right to send {0}")]
    Unexpected(Kind),
    /// The commitment is to more than [`Config::max_len`](crate::Config::max_len) bytes.
    #[error("claimed a length above the limit in {0}")]
    TooLong(Kind),
    /// The fragment is not the one committed to, is missing, or does not belong in the message.
    #[error("sent a wrong fragment in {0}")]
    BadFragment(Kind),
    /// Two messages of one kind named different commitments.
    #[error("named two commitments in {0}")]
    Equivocation(Kind),
    /// The peer claims to have completed another commitment than the true one.
    #[error("claimed to have completed another commitment")]
    WrongCommitment,
    /// The disperser committed to fragments that are not the encoding of any data.
    #[error("committed to fragments that encode no data")]
    NoCodeword,
}

//! The protocols, and the few points in which they differ.

use std::fmt;

/// Which protocol an instance runs. All have the rounds SEND, ECHO and READY.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// The paper's dispersal: ECHO and READY carry fragments, each with the hashes of all others.
    Gavid,
    /// The same with Merkle proofs.
    GavidH,
    /// Reliable broadcast: every server delivers the data, and sends its fragment only once.
    Broadcast,
    /// Dispersal in which only SEND carries a fragment. See [`guarantees`](crate::guarantees).
    Lean,
    /// Agreement on a small value that is not coded. Each server is sent all of it, and echoes its
    /// hash only once the caller [approves](crate::Server::approve). The rest is as in `Lean`.
    Whole,
}

impl Protocol {
    /// Every protocol.
    pub const ALL: &[Self] = &[
        Self::Gavid,
        Self::GavidH,
        Self::Broadcast,
        Self::Lean,
        Self::Whole,
    ];

    /// Its name in lower case, such as `gavid-h`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Gavid => "gavid",
            Self::GavidH => "gavid-h",
            Self::Broadcast => "broadcast",
            Self::Lean => "lean",
            Self::Whole => "whole",
        }
    }

    /// Whether servers exchange fragments, and so check the encoding before they complete.
    #[must_use]
    pub fn exchanges_fragments(self) -> bool {
        matches!(self, Self::Gavid | Self::GavidH | Self::Broadcast)
    }

    /// Its byte in messages.
    pub(crate) fn tag(self) -> u8 {
        match self {
            Self::Gavid => 1,
            Self::GavidH => 2,
            Self::Broadcast => 3,
            Self::Lean => 4,
            Self::Whole => 5,
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

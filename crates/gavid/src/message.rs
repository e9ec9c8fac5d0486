//! What peers say to each other.

use std::fmt;

use commit::Digest;

use crate::{Commitment, Config, Error, Instance, Protocol, Share};

/// One message of one instance. Clones share the fragment.
///
/// It does not name its sender: the transport must authenticate that.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Message {
    pub(crate) protocol: Protocol,
    pub(crate) context: Digest,
    pub(crate) instance: Instance,
    pub(crate) kind: Kind,
    pub(crate) content: Content,
}

impl Message {
    /// A message made by hand, as when testing a driver against a liar.
    ///
    /// # Errors
    ///
    /// If no message of this kind has such content, or a proof has more hashes than the format
    /// allows.
    pub fn new(
        config: &Config,
        instance: &Instance,
        kind: Kind,
        content: Content,
    ) -> Result<Self, Error> {
        let proof_len = content.share().map_or(0, |share| share.proof().len());
        if !kind.allows(&content) || proof_len > Self::MAX_PROOF_LEN {
            return Err(Error::WrongContent(kind));
        }
        Ok(config.message(instance, kind, content))
    }

    /// The protocol of its instance.
    #[must_use]
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The name of its instance.
    #[must_use]
    pub fn instance(&self) -> &Instance {
        &self.instance
    }

    /// What it says.
    #[must_use]
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Which state machine handles it.
    #[must_use]
    pub fn recipient(&self) -> Role {
        match self.kind {
            Kind::Send | Kind::Echo | Kind::Ready | Kind::Retrieve => Role::Server,
            Kind::Done => Role::Disperser,
            Kind::Answer => Role::Reader,
        }
    }

    /// The commitment that it names. Only RETRIEVE has none.
    #[must_use]
    pub fn commitment(&self) -> Option<Commitment> {
        self.content.commitment()
    }

    /// The share that it carries, unchecked.
    #[must_use]
    pub fn share(&self) -> Option<&Share> {
        self.content.share()
    }
}

/// What a message says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Disperser to server: this is your share.
    Send,
    /// Server to servers: I hold my share of this commitment, and will echo no other.
    Echo,
    /// Server to servers: no other commitment can complete.
    Ready,
    /// Server to disperser: I have completed.
    Done,
    /// Reader to server: answer once you have completed.
    Retrieve,
    /// Server to reader: I completed this commitment, and here is my share if I have it.
    Answer,
}

impl Kind {
    pub(crate) fn allows(self, content: &Content) -> bool {
        match content {
            Content::Nothing => self == Self::Retrieve,
            Content::Commitment(_) => self != Self::Retrieve,
            Content::Share(_) => !matches!(self, Self::Retrieve | Self::Done),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Send => "SEND",
            Self::Echo => "ECHO",
            Self::Ready => "READY",
            Self::Done => "DONE",
            Self::Retrieve => "RETRIEVE",
            Self::Answer => "ANSWER",
        })
    }
}

/// What a message carries.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Content {
    /// Nothing, as in RETRIEVE.
    Nothing,
    /// A commitment alone.
    Commitment(Commitment),
    /// A commitment with a fragment and its proof.
    Share(Share),
}

impl Content {
    /// The share if there is one that lies under the commitment, and else the commitment alone.
    pub(crate) fn of(commitment: Commitment, share: Option<&Share>) -> Self {
        match share {
            Some(share) if share.commitment() == commitment => Self::Share(share.clone()),
            _ => Self::Commitment(commitment),
        }
    }

    pub(crate) fn commitment(&self) -> Option<Commitment> {
        match self {
            Self::Nothing => None,
            Self::Commitment(commitment) => Some(*commitment),
            Self::Share(share) => Some(share.commitment()),
        }
    }

    pub(crate) fn share(&self) -> Option<&Share> {
        match self {
            Self::Share(share) => Some(share),
            _ => None,
        }
    }
}

/// The three state machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A [`Server`](crate::Server).
    Server,
    /// A [`Disperser`](crate::Disperser).
    Disperser,
    /// A [`Reader`](crate::Reader).
    Reader,
}

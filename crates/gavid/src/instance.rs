//! Names: of an instance, and of those who take part in it.

use std::fmt;
use std::sync::Arc;

use crate::Error;

/// The name of one dispersal or broadcast. No message counts under another name.
///
/// Use a name once, and let it tell every server who the disperser is, as a sender and a sequence
/// number do.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance(Arc<[u8]>);

impl Instance {
    /// The most bytes in a name.
    pub const MAX_LEN: usize = 255;

    /// The instance with this name, which may be any bytes.
    ///
    /// # Errors
    ///
    /// If the name is longer than [`MAX_LEN`](Self::MAX_LEN).
    pub fn new(name: &[u8]) -> Result<Self, Error> {
        if name.len() > Self::MAX_LEN {
            return Err(Error::NameTooLong { len: name.len() });
        }
        Ok(Self(name.into()))
    }

    /// The name.
    #[must_use]
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Instance(\"{}\")", self.0.escape_ascii())
    }
}

/// The other end of a link, as the transport has authenticated it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Peer {
    /// The server at this index of [`Config::servers`](crate::Config::servers).
    Server(usize),
    /// Someone who may disperse or read, and has no vote. The number is the caller's own, and is
    /// neither sent nor persisted.
    Client(u64),
}

//! The names of uploads and of their protocol instances.

use std::fmt;

use gavid::{Instance, Message};
use input::{Malformed, Reader};

use crate::PublicKey;
use crate::fields::{Field, byte_field, struct_field};
use crate::key::hex;
use crate::limits::MAX_STRIPES;

/// How the stripes of a file are dispersed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// Each fragment travels once, from the client to its node.
    #[default]
    Lean,
    /// The nodes also send their fragments to each other, twice, and check the encoding.
    GavidH,
}

byte_field!(Protocol { Lean = 1, GavidH = 2 });

/// One attempt of one client to store one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Upload {
    pub(crate) owner: PublicKey,
    pub(crate) nonce: [u8; 16],
    /// Part of the name, so that no stripe can run under two protocols.
    pub(crate) protocol: Protocol,
}

struct_field!(Upload {
    owner,
    nonce,
    protocol
});

impl Upload {
    pub(crate) fn stripe(self, index: u64) -> Name {
        Name {
            upload: self,
            index,
        }
    }

    pub(crate) fn manifest(self) -> Name {
        self.stripe(MANIFEST)
    }
}

impl fmt::Display for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex(&self.nonce))
    }
}

const MANIFEST: u64 = u64::MAX;

/// One protocol instance: a stripe of an upload, or its manifest, which sorts last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name {
    pub(crate) upload: Upload,
    pub(crate) index: u64,
}

impl Name {
    /// The instance that a message belongs to, if it is well named.
    pub(crate) fn of(message: &Message) -> Option<Self> {
        let name = Self::decode(message.instance().as_bytes()).ok()?;
        (name.protocol() == message.protocol()).then_some(name)
    }

    pub(crate) fn is_manifest(self) -> bool {
        self.index == MANIFEST
    }

    pub(crate) fn instance(self) -> Instance {
        Instance::new(&self.encode()).expect("a name has 57 bytes")
    }

    fn protocol(self) -> gavid::Protocol {
        match self.upload.protocol {
            _ if self.is_manifest() => gavid::Protocol::Whole,
            Protocol::Lean => gavid::Protocol::Lean,
            Protocol::GavidH => gavid::Protocol::GavidH,
        }
    }
}

/// The index is big-endian, so that the encodings sort as the names do.
impl Field for Name {
    fn put(&self, out: &mut Vec<u8>) {
        self.upload.put(out);
        self.index.to_be_bytes().put(out);
    }

    fn take(input: &mut Reader<'_>) -> Result<Self, Malformed> {
        let name = Upload::take(input)?.stripe(u64::from_be_bytes(Field::take(input)?));
        (name.index < MAX_STRIPES || name.is_manifest())
            .then_some(name)
            .ok_or(input.malformed("a stripe past the limit"))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            MANIFEST => write!(f, "the manifest of upload {}", self.upload),
            index => write!(f, "stripe {index} of upload {}", self.upload),
        }
    }
}

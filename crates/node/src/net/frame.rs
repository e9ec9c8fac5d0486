//! What members say on a stream. `docs/formats/cluster.md` has the table.

use std::fmt;

use bytes::Bytes;
use gavid::Message;
use input::{Malformed, Reader};

use crate::entry::{Entry, Query};
use crate::fields::{Field, byte_field, struct_field};
use crate::name::{Name, Upload};

/// The most characters of another member's text that are shown.
const MAX_TEXT: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Frame {
    /// A message of the protocols. A RETRIEVE opens a stream, and gets its ANSWER there.
    Message(Message),
    /// Asks for a `Health`.
    Greeting,
    /// Why the node cannot write, if it cannot.
    Health(Option<String>),
    /// Asks for a `Page`.
    List(Query),
    Page(Vec<Entry>),
    /// Opens a node's stream of votes and `Ask`s.
    Votes,
    /// Asks a node to repeat its votes.
    Ask(Name),
    /// Opens a client's stream of SENDs, which get `Taken` and DONE in return.
    Upload(Upload),
    /// The SEND of this instance has been dealt with, and any share in it flushed.
    Taken(Name),
    /// Asks a node to drop an upload now, if it is open.
    Abandon(Upload),
    Refused(Refusal),
}

/// Why a node does not do what it was asked. It ends the stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Refusal {
    pub(crate) reason: Reason,
    pub(crate) detail: String,
}

struct_field!(Refusal { reason, detail });

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    /// The member has too much open, and may try again.
    Busy,
    Disk,
    Invalid,
    /// The node has not completed the instance.
    Unknown,
    Damaged,
}

byte_field!(Reason { Busy = 1, Disk = 2, Invalid = 3, Unknown = 4, Damaged = 5 });

impl Reason {
    pub(crate) fn because(self, detail: impl ToString) -> Refusal {
        Refusal {
            reason: self,
            detail: detail.to_string(),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&one_line(&self.detail))
    }
}

/// Another member's text, cut short and unable to pass for a line of ours.
pub(crate) fn one_line(text: &str) -> String {
    let plain = |c| if mbf::is_unprintable(c) { ' ' } else { c };
    text.chars().take(MAX_TEXT).map(plain).collect()
}

/// An encoded frame. Clones share the bytes, and a fragment is not copied.
#[derive(Clone, Debug)]
pub(crate) struct Packet {
    pub(crate) head: Bytes,
    pub(crate) fragment: Bytes,
}

impl Packet {
    pub(crate) fn len(&self) -> usize {
        self.head.len() + self.fragment.len()
    }
}

impl Frame {
    /// The longest frame without a fragment or a manifest, which is a full page.
    pub(crate) const MAX_PLAIN_LEN: usize = 1 + Query::PAGE_LEN * 150;

    pub(crate) fn encode(&self) -> Packet {
        let (mut body, mut fragment) = (Vec::new(), Bytes::new());
        let (kind, ()) = match self {
            Self::Message(message) => (1, (body, fragment) = message.to_parts()),
            Self::Greeting => (2, ()),
            Self::Health(fault) => (3, fault.put(&mut body)),
            Self::List(query) => (4, query.put(&mut body)),
            Self::Page(entries) => (5, entries.iter().for_each(|entry| entry.put(&mut body))),
            Self::Votes => (6, ()),
            Self::Ask(name) => (7, name.put(&mut body)),
            Self::Upload(upload) => (8, upload.put(&mut body)),
            Self::Taken(name) => (9, name.put(&mut body)),
            Self::Abandon(upload) => (10, upload.put(&mut body)),
            Self::Refused(refusal) => (11, refusal.put(&mut body)),
        };
        let len = (1 + body.len() + fragment.len()) as u32;
        let head = [&len.to_le_bytes()[..], &[kind], &body].concat().into();
        Packet { head, fragment }
    }

    /// Reads what follows a frame's length.
    pub(crate) fn decode(bytes: &Bytes) -> Result<Self, Malformed> {
        let mut input = Reader::new(bytes);
        let (kind, body) = (input.u8()?, &bytes[1..]);
        match kind {
            1 => Message::from_bytes(bytes.slice(1..))
                .map(Self::Message)
                .map_err(|_| input.malformed("a malformed message")),
            2 => <()>::decode(body).map(|()| Self::Greeting),
            3 => Field::decode(body).map(Self::Health),
            4 => Field::decode(body).map(Self::List),
            5 => std::iter::from_fn(|| {
                (input.offset() < bytes.len()).then(|| Entry::take(&mut input))
            })
            .collect::<Result<_, _>>()
            .map(Self::Page),
            6 => <()>::decode(body).map(|()| Self::Votes),
            7 => Field::decode(body).map(Self::Ask),
            8 => Field::decode(body).map(Self::Upload),
            9 => Field::decode(body).map(Self::Taken),
            10 => Field::decode(body).map(Self::Abandon),
            11 => Field::decode(body).map(Self::Refused),
            _ => Err(input.malformed("an unknown kind of frame")),
        }
    }
}

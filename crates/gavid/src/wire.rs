//! Messages as bytes. `docs/formats/messages.md` has the table.

use bytes::Bytes;
use commit::Digest;
use input::{Malformed, Reader};

use crate::fields::{self, COMMITMENT_LEN, put_commitment, read_commitment};
use crate::{Content, Error, Instance, Kind, Message, Protocol, Share};

const MAGIC: [u8; 4] = *b"MECM";
const VERSION: u8 = 1;

/// A kind's byte is its place here, counted from 1.
const KINDS: [Kind; 6] = [
    Kind::Send,
    Kind::Echo,
    Kind::Ready,
    Kind::Done,
    Kind::Retrieve,
    Kind::Answer,
];

const NOTHING: u8 = 0;
const COMMITMENT: u8 = 1;
const SHARE: u8 = 2;

/// The magic value and the context, and a byte each for the version, the protocol, the kind, the
/// name's length and the content's form.
const FRAME_LEN: usize = MAGIC.len() + Digest::LEN + 5;
/// What a share adds to its proof and its fragment.
const SHARE_FRAME_LEN: usize = COMMITMENT_LEN + size_of::<u32>() + size_of::<u64>();
/// The most that a message adds to a proof and a fragment.
pub(crate) const MAX_OVERHEAD: usize = FRAME_LEN + Instance::MAX_LEN + SHARE_FRAME_LEN;

impl Message {
    /// The most hashes in a proof.
    pub const MAX_PROOF_LEN: usize = 1 << 20;

    /// The length of its encoding.
    #[must_use]
    pub fn encoded_len(&self) -> usize {
        let content_len = match &self.content {
            Content::Nothing => 0,
            Content::Commitment(_) => COMMITMENT_LEN,
            Content::Share(share) => SHARE_FRAME_LEN + share.size(),
        };
        FRAME_LEN + self.instance.as_bytes().len() + content_len
    }

    /// Its encoding in two parts, to be sent one after the other. The second is the fragment, if
    /// there is one, and is not copied.
    #[must_use]
    pub fn to_parts(&self) -> (Vec<u8>, Bytes) {
        let fragment = self
            .share()
            .map_or_else(Bytes::new, |share| share.fragment().clone());
        let mut header = Vec::with_capacity(self.encoded_len() - fragment.len());
        let name = self.instance.as_bytes();
        let kind = KINDS.iter().take_while(|&&kind| kind != self.kind).count() + 1;
        header.extend(MAGIC);
        header.extend([VERSION, self.protocol.tag(), kind as u8]);
        header.extend(self.context.as_bytes());
        header.push(name.len() as u8);
        header.extend(name);
        put_content(&mut header, &self.content);
        (header, fragment)
    }

    /// Its encoding.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut bytes, fragment) = self.to_parts();
        bytes.extend_from_slice(&fragment);
        bytes
    }

    /// Reads exactly one message. Its fragment is a slice of `bytes`, and keeps that buffer alive.
    ///
    /// Nothing larger than `bytes` is allocated. A transport should refuse a frame longer than
    /// [`Config::max_message_len`](crate::Config::max_message_len) before it buffers it.
    ///
    /// # Errors
    ///
    /// If `bytes` is not what [`to_bytes`](Self::to_bytes) gives for some message.
    pub fn from_bytes(bytes: Bytes) -> Result<Self, Error> {
        fields::read("message", &bytes, (MAGIC, VERSION), |reader| {
            Self::read(reader, &bytes)
        })
    }

    fn read(reader: &mut Reader<'_>, whole: &Bytes) -> Result<Self, Malformed> {
        let tag = reader.u8()?;
        let protocol = Protocol::ALL.iter().find(|protocol| protocol.tag() == tag);
        let protocol = *protocol.ok_or(reader.malformed("unknown protocol"))?;
        let kind = KINDS.get(usize::from(reader.u8()?.wrapping_sub(1)));
        let kind = *kind.ok_or(reader.malformed("unknown kind"))?;
        let context = reader.array()?.into();
        let name_len = reader.u8()?;
        let instance = Instance::new(reader.take(name_len.into())?);
        let instance = instance.map_err(|_| reader.malformed("the name is too long"))?;
        let form = reader.u8()?;
        let wrong_content = reader.malformed("content that this kind cannot have");
        let content = match form {
            NOTHING => Content::Nothing,
            COMMITMENT => Content::Commitment(read_commitment(reader)?),
            SHARE => Content::Share(read_share(reader, whole)?),
            _ => return Err(wrong_content),
        };
        if !kind.allows(&content) {
            return Err(wrong_content);
        }
        reader.finish()?;
        Ok(Self {
            protocol,
            context,
            instance,
            kind,
            content,
        })
    }
}

/// Writes all of the content but the fragment.
fn put_content(header: &mut Vec<u8>, content: &Content) {
    match content {
        Content::Nothing => header.push(NOTHING),
        Content::Commitment(commitment) => {
            header.push(COMMITMENT);
            put_commitment(header, *commitment);
        }
        Content::Share(share) => {
            header.push(SHARE);
            put_commitment(header, share.commitment());
            header.extend((share.proof().len() as u32).to_le_bytes());
            for hash in share.proof() {
                header.extend(hash.as_bytes());
            }
            header.extend((share.fragment().len() as u64).to_le_bytes());
        }
    }
}

fn read_share(reader: &mut Reader<'_>, whole: &Bytes) -> Result<Share, Malformed> {
    let commitment = read_commitment(reader)?;
    let proof_len = reader.u32()? as usize;
    if proof_len > Message::MAX_PROOF_LEN {
        return Err(reader.malformed("too many hashes in the proof"));
    }
    let proof = reader.arrays(proof_len)?.iter().map(|&hash| hash.into());
    let fragment_len = reader.u64()?.try_into().unwrap_or(usize::MAX);
    let fragment = whole.slice_ref(reader.take(fragment_len)?);
    Ok(Share::new(commitment, proof.collect(), fragment))
}

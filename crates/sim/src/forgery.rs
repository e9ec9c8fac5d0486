//! The files that dispersers and liars commit to, honestly encoded or not.

use fastrand::Rng;
use gavid::mec::Layout;
use gavid::{
    Bytes, Commitment, Config, Content, Disperser, Error, Instance, Message, Protocol, Step,
};

use crate::Cheat;

/// A commitment with every server's valid share, as a disperser sends them.
#[derive(Clone, Debug)]
pub(crate) struct Dealt {
    commitment: Commitment,
    sends: Vec<Message>,
}

impl Dealt {
    pub(crate) fn new((disperser, first): &(Disperser, Step)) -> Self {
        Self {
            commitment: disperser.commitment(),
            sends: first
                .messages
                .iter()
                .map(|sent| sent.message.clone())
                .collect(),
        }
    }

    /// The encoding of `len` random bytes.
    pub(crate) fn random(
        config: &Config,
        instance: &Instance,
        len: usize,
        rng: &mut Rng,
    ) -> Result<Self, Error> {
        let data = random_bytes(len, rng);
        Ok(Self::new(&Disperser::new(config, instance.clone(), data)?))
    }

    pub(crate) fn commitment(&self) -> Commitment {
        self.commitment
    }

    pub(crate) fn send_to(&self, server: usize) -> &Message {
        &self.sends[server]
    }

    /// The server's share if it has one and it is `wanted`, and else the commitment.
    pub(crate) fn content(&self, server: usize, wanted: bool) -> Content {
        match self.sends[server].share() {
            Some(share) if wanted => Content::Share(share.clone()),
            _ => Content::Commitment(self.commitment),
        }
    }
}

pub(crate) fn random_bytes(len: usize, rng: &mut Rng) -> Bytes {
    let mut bytes = vec![0; len];
    let mut stream = blake3::Hasher::new()
        .update(&rng.u64(..).to_le_bytes())
        .finalize_xof();
    stream.fill(&mut bytes);
    bytes.into()
}

/// The disperser of `data`, which encodes it wrongly if that is its cheat.
pub(crate) fn disperse(
    config: &Config,
    instance: &Instance,
    data: &Bytes,
    cheat: Option<Cheat>,
    rng: &mut Rng,
) -> Result<(Disperser, Step), Error> {
    let layout = config.layout();
    // A whole value is not encoded, so it cannot be encoded wrongly.
    let fragments = match cheat.filter(|_| config.protocol() != Protocol::Whole) {
        Some(Cheat::NoCodeword) => with_changed_fragment(layout, data, rng),
        Some(Cheat::BadPadding) => with_bad_padding(layout, data),
        _ => return Disperser::new(config, instance.clone(), data.clone()),
    };
    let fragments = fragments.into_iter().map(Bytes::from).collect();
    Disperser::from_fragments(config, instance.clone(), data.len() as u64, fragments)
}

fn with_changed_fragment(layout: &Layout, data: &[u8], rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut fragments = gavid::mec::encode(layout, data);
    let victim = rng.usize(..fragments.len());
    flip(&mut fragments[victim], rng);
    fragments
}

/// The encoding of the data and one byte more, where that byte fits into the padding.
fn with_bad_padding(layout: &Layout, data: &[u8]) -> Vec<Vec<u8>> {
    let same_len =
        |leaf| layout.fragment_len(leaf, data.len()) == layout.fragment_len(leaf, data.len() + 1);
    let has_padding = (0..layout.nodes().len()).all(same_len);
    let padding: &[u8] = if has_padding { &[0xff] } else { &[] };
    gavid::mec::encode(layout, &[data, padding].concat())
}

/// Flips one bit, if there is one.
pub(crate) fn flip(bytes: &mut [u8], rng: &mut Rng) {
    if !bytes.is_empty() {
        bytes[rng.usize(..bytes.len())] ^= 1 << rng.u8(..8);
    }
}

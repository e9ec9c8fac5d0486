//! What all peers must agree on before they start.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bytes::Bytes;
use commit::{Digest, Scheme};
use mbf::access::{self, Budget, Implication};
use mbf::quorum::QuorumSystem;
use mec::Layout;
use shard::{Checked, Code, Encoding};

use crate::flaw::Flaw;
use crate::{
    Commitment, Content, Error, FaultKind, Instance, Kind, Message, Peer, Protocol, Share, wire,
};

/// A quorum system, a layout that its kernels can decode, and a protocol.
///
/// Build it once and share it among instances: clones are cheap, and reuse each other's coders.
#[derive(Clone)]
pub struct Config(Arc<Shared>);

#[derive(Clone)]
struct Shared {
    quorums: Arc<QuorumSystem>,
    layout: Layout,
    protocol: Protocol,
    epoch: Vec<u8>,
    max_len: u64,
    flaw: Option<Flaw>,
    code: Code,
    context: Digest,
}

impl Config {
    /// The default of [`max_len`](Self::max_len): 64 MiB.
    pub const DEFAULT_MAX_LEN: u64 = 64 << 20;

    /// The highest that [`max_len`](Self::max_len) can be: 1 GiB. An instance works in memory, so
    /// cut anything larger into stripes.
    pub const HIGHEST_MAX_LEN: u64 = 1 << 30;

    /// Checks that every kernel can decode under `layout`, whose nodes are matched by name.
    ///
    /// Take it from a plan for [`QuorumSystem::kernels`]. That formula passes too, but is a layout
    /// only if its weights are small.
    ///
    /// # Errors
    ///
    /// If the layout stores data outside the policy, a kernel cannot decode, or the search for one
    /// runs out of its budget.
    pub fn new(quorums: QuorumSystem, layout: Layout, protocol: Protocol) -> Result<Self, Error> {
        let policy = quorums.policy();
        if let Some(name) = layout
            .nodes()
            .iter()
            .find(|name| policy.index_of(name).is_none())
        {
            return Err(Error::NotAServer { name: name.clone() });
        }
        check_kernels_decode(&quorums, &layout)?;
        Ok(Self(Arc::new(Shared {
            code: code(&quorums, &layout, protocol),
            context: context(&quorums, &layout, protocol, &[]),
            quorums: Arc::new(quorums),
            layout,
            protocol,
            epoch: Vec::new(),
            max_len: Self::DEFAULT_MAX_LEN,
            flaw: None,
        })))
    }

    /// The same for another protocol, without checking the layout again.
    #[must_use]
    pub fn with_protocol(&self, protocol: Protocol) -> Self {
        self.changed(|shared| {
            shared.protocol = protocol;
            shared.code = code(self.quorums(), self.layout(), protocol);
            shared.context = context(self.quorums(), self.layout(), protocol, &shared.epoch);
        })
    }

    /// The same in another epoch, which is any bytes that set this deployment apart, such as a hash
    /// of the servers' keys. Messages and votes count only in their own epoch.
    #[must_use]
    pub fn with_epoch(&self, epoch: &[u8]) -> Self {
        self.changed(|shared| {
            shared.epoch = epoch.to_vec();
            shared.context = context(self.quorums(), self.layout(), self.protocol(), epoch);
        })
    }

    /// The same with another limit on the data of one instance, which is capped at
    /// [`HIGHEST_MAX_LEN`](Self::HIGHEST_MAX_LEN). All peers must use the same.
    #[must_use]
    pub fn with_max_len(&self, max_len: u64) -> Self {
        self.changed(|shared| shared.max_len = max_len.min(Self::HIGHEST_MAX_LEN))
    }

    /// The same with a bug. See `flaw.rs`.
    #[cfg(feature = "deliberate-flaws")]
    #[doc(hidden)]
    #[must_use]
    pub fn with_deliberate_flaw(&self, flaw: Flaw) -> Self {
        self.changed(|shared| shared.flaw = Some(flaw))
    }

    fn changed(&self, change: impl FnOnce(&mut Shared)) -> Self {
        let mut shared = Shared::clone(&self.0);
        change(&mut shared);
        Self(Arc::new(shared))
    }

    /// The quorum system.
    #[must_use]
    pub fn quorums(&self) -> &QuorumSystem {
        &self.0.quorums
    }

    /// The layout.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.0.layout
    }

    /// The protocol.
    #[must_use]
    pub fn protocol(&self) -> Protocol {
        self.0.protocol
    }

    /// The servers' names. This crate names a server by its index here, which is the policy's.
    #[must_use]
    pub fn servers(&self) -> &[String] {
        self.quorums().policy().nodes()
    }

    /// Whether a server gets a fragment. One that does not still votes.
    #[must_use]
    pub fn stores(&self, server: usize) -> bool {
        self.code().stores(server)
    }

    /// The most bytes of data in one instance. A commitment to more is a fault.
    #[must_use]
    pub fn max_len(&self) -> u64 {
        self.0.max_len
    }

    /// The most bytes in a message that can be valid. Refuse longer frames.
    #[must_use]
    pub fn max_message_len(&self) -> usize {
        let size = |server| {
            let fragment = self.code().fragment_len(server, self.max_len() as usize);
            fragment.saturating_add(self.code().proof_len(server) * Digest::LEN)
        };
        wire::MAX_OVERHEAD + (0..self.servers().len()).map(size).max().unwrap_or(0)
    }

    /// The most bytes of its messages that one peer can make a server keep in one instance: a SEND,
    /// and where servers exchange fragments also an ECHO and a READY. A reader keeps one ANSWER.
    /// The proof in each is kept a second time, in parsed form.
    #[must_use]
    pub fn max_held_per_peer(&self) -> usize {
        let messages = if self.protocol().exchanges_fragments() {
            3
        } else {
            1
        };
        self.max_message_len().saturating_mul(messages)
    }

    /// Whether a message is of this policy, layout, protocol and epoch. Ask before you open an
    /// instance for it.
    #[must_use]
    pub fn accepts(&self, message: &Message) -> bool {
        message.context == self.0.context && message.protocol == self.protocol()
    }

    /// Whether `share` is this server's, and intact.
    #[must_use]
    pub fn check(&self, server: usize, share: &Share) -> bool {
        self.checked(server, share).is_some()
    }

    /// What makes, checks and decodes the shares. Its nodes are the servers.
    #[must_use]
    pub fn code(&self) -> &Code {
        &self.0.code
    }

    /// What a server that has completed `commitment` answers to a RETRIEVE, for serving it from
    /// storage with no [`Server`](crate::Server). A share under another commitment is left out.
    ///
    /// Never answer before the instance has completed: two readers could then see two files.
    #[must_use]
    pub fn answer(
        &self,
        instance: &Instance,
        commitment: Commitment,
        share: Option<Share>,
    ) -> Message {
        self.message(
            instance,
            Kind::Answer,
            Content::of(commitment, share.as_ref()),
        )
    }

    pub(crate) fn message(&self, instance: &Instance, kind: Kind, content: Content) -> Message {
        Message {
            protocol: self.protocol(),
            context: self.0.context,
            instance: instance.clone(),
            kind,
            content,
        }
    }

    /// The checks that every message passes before anything in it is hashed or kept.
    pub(crate) fn admit(&self, instance: &Instance, message: &Message) -> Result<(), FaultKind> {
        if !self.accepts(message) || message.instance != *instance {
            return Err(FaultKind::Foreign);
        }
        let len = message
            .commitment()
            .map_or(0, |commitment| commitment.data_len());
        self.check_len(len)
            .map_err(|_| FaultKind::TooLong(message.kind))
    }

    pub(crate) fn check_len(&self, len: u64) -> Result<(), Error> {
        let limit = self.max_len();
        if len > limit {
            return Err(Error::DataTooLong { len, limit });
        }
        Ok(())
    }

    pub(crate) fn check_server(&self, index: usize) -> Result<(), Error> {
        let count = self.servers().len();
        if index >= count {
            return Err(Error::NoSuchServer { index, count });
        }
        Ok(())
    }

    /// The index of a peer that is one of the servers.
    pub(crate) fn server_of(&self, peer: Peer) -> Option<usize> {
        match peer {
            Peer::Server(index) if index < self.servers().len() => Some(index),
            _ => None,
        }
    }

    /// What ties persisted votes to one server in one instance.
    pub(crate) fn owner(&self, instance: &Instance, server: usize) -> Digest {
        let name = self.servers()[server].as_bytes();
        let parts = [self.0.context.as_bytes(), instance.as_bytes(), name];
        hash_parts("monotone-erasure gavid votes v1", &parts)
    }

    pub(crate) fn is_quorum(&self, member: impl Fn(usize) -> bool) -> bool {
        self.quorums().policy().evaluate(member)
    }

    pub(crate) fn is_kernel(&self, member: impl Fn(usize) -> bool) -> bool {
        self.quorums().kernels().evaluate(member)
    }

    /// The share, if it is this server's under the commitment that it claims.
    pub(crate) fn checked(&self, server: usize, share: &Share) -> Option<Checked> {
        let commitment = share.commitment();
        (commitment.data_len() <= Self::HIGHEST_MAX_LEN)
            .then(|| self.code().check(commitment, server, share).ok())?
    }

    /// The data and all its shares, if these decode to something whose encoding has this commitment.
    pub(crate) fn reencode<'a>(
        &self,
        commitment: Commitment,
        shares: impl Iterator<Item = &'a Checked>,
    ) -> Option<(Bytes, Encoding)> {
        if self.has_flaw(Flaw::SkipReencoding) {
            let data = self
                .code()
                .decode_trusting_encoder(commitment, shares)
                .ok()?;
            return Some((data.clone(), self.code().encode(data)));
        }
        self.code().decode_all(commitment, shares).ok()
    }

    pub(crate) fn has_flaw(&self, flaw: Flaw) -> bool {
        cfg!(feature = "deliberate-flaws") && self.0.flaw == Some(flaw)
    }
}

/// The layout's nodes must be servers.
fn code(quorums: &QuorumSystem, layout: &Layout, protocol: Protocol) -> Code {
    let coded = || Code::new(quorums.policy(), layout).expect("the layout's nodes were checked");
    match protocol {
        Protocol::Whole => Code::replicated(quorums.policy()),
        Protocol::Gavid => coded().with_scheme(Scheme::HashVector),
        _ => coded(),
    }
}

fn check_kernels_decode(quorums: &QuorumSystem, layout: &Layout) -> Result<(), Error> {
    let kernels = quorums.kernels();
    match access::implies(kernels, layout.formula(), &mut Budget::default()) {
        Implication::Holds => Ok(()),
        Implication::Fails(kernel) => Err(Error::KernelCannotDecode {
            kernel: kernels.names_of(&kernel).map(str::to_owned).collect(),
        }),
        Implication::Unknown => Err(Error::Unproved),
    }
}

/// What ties messages to one deployment.
fn context(quorums: &QuorumSystem, layout: &Layout, protocol: Protocol, epoch: &[u8]) -> Digest {
    let policy = quorums.policy().to_string();
    let parts = [
        &[protocol.tag()],
        epoch,
        policy.as_bytes(),
        &layout.to_bytes(),
    ];
    hash_parts("monotone-erasure gavid context v1", &parts)
}

fn hash_parts(purpose: &str, parts: &[&[u8]]) -> Digest {
    let mut hasher = blake3::Hasher::new_derive_key(purpose);
    for part in parts {
        hasher
            .update(&(part.len() as u64).to_le_bytes())
            .update(part);
    }
    Digest::from_bytes(hasher.finalize().into())
}

/// Configurations are equal when they accept the same messages.
impl PartialEq for Config {
    fn eq(&self, other: &Self) -> bool {
        (self.0.context, self.max_len()) == (other.0.context, other.max_len())
    }
}

impl Eq for Config {}

impl Hash for Config {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.context.hash(state);
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("protocol", &self.protocol())
            .field("servers", &self.servers().len())
            .field("max_len", &self.max_len())
            .field("context", &self.0.context)
            .finish_non_exhaustive()
    }
}

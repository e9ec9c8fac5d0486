//! What all members know about a cluster.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::sync::Arc;

use archive::{Manifest, StripeSize};
use mbf::quorum::QuorumSystem;
use mbf::{Formula, quote};
use mec::Layout;

use crate::fields::{Field, put_bytes};
use crate::limits::{MAX_CODED_STRIPE, MAX_NODES, MAX_STRIPES};
use crate::name::Name;
use crate::{Error, Problems, Protocol, PublicKey};

/// Each stripe costs a round of votes among all nodes, so stripes are larger than in an archive.
const USUAL_STRIPE: u64 = 4 << 20;
/// A chosen stripe size keeps the fragments of a stripe within this many bytes.
const USUAL_CODED_STRIPE: usize = 16 << 20;

/// The content of a cluster file: the policy, the layout, and who the members are.
///
/// Clones are cheap. Nodes are numbered as in the policy.
#[derive(Clone, Debug)]
pub struct Cluster(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    servers: Vec<Server>,
    clients: Vec<(String, PublicKey)>,
    members: HashMap<PublicKey, Member>,
    stripe_size: StripeSize,
    epoch: [u8; 32],
    lean: gavid::Config,
    gavid_h: gavid::Config,
    manifests: gavid::Config,
    warning: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Server {
    pub(crate) address: String,
    pub(crate) key: PublicKey,
}

/// Whoever holds a key of the cluster file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Member {
    Node(usize),
    Client(PublicKey),
}

impl Cluster {
    pub(super) fn new(
        policy: Formula,
        layout: &Formula,
        stripe_size: Option<u64>,
        servers: BTreeMap<String, Server>,
        clients: Vec<(String, PublicKey)>,
        warning: Option<String>,
    ) -> Result<Self, Error> {
        Self::check_policy(&policy)?;
        let servers = in_policy_order(&policy, servers)?;
        let members = members(policy.nodes(), &servers, &clients)?;
        let layout = Layout::new(layout).map_err(Error::invalid)?;
        let stripe_size = choose_stripe_size(&layout, stripe_size)?;
        let epoch = epoch(&policy, &layout, stripe_size, &servers);
        // The fixed part of a manifest is far below 1 KiB.
        let manifest_len = 1024 + layout.to_bytes().len() as u64 + 64 * MAX_STRIPES;
        let quorums = QuorumSystem::new(policy).map_err(Error::invalid)?;
        let lean = gavid::Config::new(quorums, layout, gavid::Protocol::Lean)
            .map_err(Error::invalid)?
            .with_epoch(&epoch)
            .with_max_len(stripe_size.get() as u64);
        Ok(Self(Arc::new(Inner {
            servers,
            clients,
            members,
            stripe_size,
            epoch,
            gavid_h: lean.with_protocol(gavid::Protocol::GavidH),
            manifests: lean
                .with_protocol(gavid::Protocol::Whole)
                .with_max_len(manifest_len),
            lean,
            warning,
        })))
    }

    /// Refuses a policy that has too many nodes for a cluster, before any time goes into planning.
    ///
    /// # Errors
    ///
    /// If it has more than [`MAX_NODES`].
    pub fn check_policy(policy: &Formula) -> Result<(), Error> {
        match policy.nodes().len() {
            0..=MAX_NODES => Ok(()),
            count => Err(Error::invalid(format_args!(
                "the policy has {count} nodes, and a cluster may have {MAX_NODES}"
            ))),
        }
    }

    /// What to tell the user if the encoding of the cluster file had to be guessed.
    #[must_use]
    pub fn warning(&self) -> Option<&str> {
        self.0.warning.as_deref()
    }

    /// The formula that quorums satisfy.
    #[must_use]
    pub fn policy(&self) -> &Formula {
        self.quorums().policy()
    }

    /// The quorums and kernels of the policy.
    #[must_use]
    pub fn quorums(&self) -> &QuorumSystem {
        self.0.lean.quorums()
    }

    /// How each stripe is coded. Every kernel satisfies it.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        self.0.lean.layout()
    }

    /// The length of every stripe of a file but the last.
    #[must_use]
    pub fn stripe_size(&self) -> StripeSize {
        self.0.stripe_size
    }

    /// The longest file that can be stored, in bytes.
    #[must_use]
    pub fn max_file_len(&self) -> u64 {
        MAX_STRIPES * self.stripe_size().get() as u64
    }

    /// The error for a file longer than [`max_file_len`](Self::max_file_len).
    #[must_use]
    pub fn too_long(&self) -> Error {
        let (limit, stripe) = (self.max_file_len(), self.stripe_size().get());
        Error::invalid(format_args!(
            "the file is longer than this cluster's limit of {limit} bytes, \
             which is {MAX_STRIPES} stripes of {stripe}"
        ))
    }

    /// The hash of the policy, the layout, the stripe size and the nodes' keys.
    #[must_use]
    pub fn epoch(&self) -> &[u8; 32] {
        &self.0.epoch
    }

    /// The names of the nodes.
    #[must_use]
    pub fn nodes(&self) -> &[String] {
        self.policy().nodes()
    }

    /// A node's `host:port`.
    #[must_use]
    pub fn address_of(&self, name: &str) -> Option<&str> {
        Some(&self.server(self.policy().index_of(name)?).address)
    }

    /// A node's key.
    #[must_use]
    pub fn key_of(&self, name: &str) -> Option<PublicKey> {
        Some(self.server(self.policy().index_of(name)?).key)
    }

    /// The name and the key of each client.
    pub fn clients(&self) -> impl ExactSizeIterator<Item = (&str, PublicKey)> {
        self.0
            .clients
            .iter()
            .map(|(name, key)| (name.as_str(), *key))
    }

    pub(crate) fn server(&self, node: usize) -> &Server {
        &self.0.servers[node]
    }

    pub(crate) fn member(&self, key: &PublicKey) -> Option<Member> {
        self.0.members.get(key).copied()
    }

    pub(crate) fn is_client(&self, key: &PublicKey) -> bool {
        matches!(self.member(key), Some(Member::Client(_)))
    }

    /// A member's name, or the key of a client that has left.
    pub(crate) fn name_of(&self, member: Member) -> String {
        match member {
            Member::Node(node) => self.nodes()[node].clone(),
            Member::Client(key) => (self.clients().find(|client| client.1 == key))
                .map_or_else(|| key.to_string(), |client| client.0.to_owned()),
        }
    }

    pub(crate) fn problems(&self, problems: &BTreeMap<usize, String>) -> Problems {
        Problems::new(self.nodes(), problems)
    }

    /// The protocol's settings for one instance.
    pub(crate) fn config(&self, name: Name) -> &gavid::Config {
        match name.upload.protocol {
            _ if name.is_manifest() => &self.0.manifests,
            Protocol::Lean => &self.0.lean,
            Protocol::GavidH => &self.0.gavid_h,
        }
    }

    /// The longest frame that carries a fragment.
    pub(crate) fn max_fragment_frame(&self) -> usize {
        1 + self.0.gavid_h.max_message_len()
    }

    /// The longest frame that carries a fragment or a manifest.
    pub(crate) fn max_frame(&self) -> usize {
        self.max_fragment_frame()
            .max(1 + self.0.manifests.max_message_len())
    }

    /// How stripes become shares.
    pub(crate) fn code(&self) -> &gavid::shard::Code {
        self.0.lean.code()
    }

    /// The bytes in all the fragments of a full stripe.
    pub(crate) fn coded_stripe_len(&self) -> usize {
        coded_len(self.layout(), self.stripe_size())
    }

    /// Reads a manifest, which must be for this cluster's layout and stripe size.
    pub(crate) fn manifest(&self, bytes: &[u8]) -> Result<Manifest, String> {
        let manifest = Manifest::from_bytes(bytes).map_err(|why| why.to_string())?;
        let content = manifest.content();
        let fits = manifest.layout() == self.layout()
            && content.stripe_size() == self.stripe_size()
            && content.stripe_count() <= MAX_STRIPES;
        fits.then_some(manifest)
            .ok_or_else(|| "the manifest does not fit this cluster".into())
    }
}

fn in_policy_order(
    policy: &Formula,
    mut servers: BTreeMap<String, Server>,
) -> Result<Vec<Server>, Error> {
    let refuse = |name: &str, why: &str| Error::invalid(format_args!("node {} {why}", quote(name)));
    if let Some(stranger) = servers.keys().find(|name| policy.index_of(name).is_none()) {
        return Err(refuse(stranger, "is not in the policy"));
    }
    let mut ordered: Vec<Server> = Vec::new();
    for name in policy.nodes() {
        let server = servers
            .remove(name)
            .ok_or_else(|| refuse(name, "has no [[node]] table"))?;
        if !is_address(&server.address) {
            return Err(refuse(
                name,
                "needs an address that others can dial, as HOST:PORT",
            ));
        }
        if let Some(twin) = ordered
            .iter()
            .position(|other| other.address == server.address)
        {
            let twin = quote(&policy.nodes()[twin]);
            return Err(refuse(name, &format!("has the same address as {twin}")));
        }
        ordered.push(server);
    }
    Ok(ordered)
}

fn is_address(text: &str) -> bool {
    if let Ok(address) = text.parse::<SocketAddr>() {
        return address.port() != 0 && !address.ip().is_unspecified();
    }
    text.split_once(':').is_some_and(|(host, port)| {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        !host.is_empty() && host.chars().all(is_plain) && port.parse().is_ok_and(|p: u16| p != 0)
    })
}

/// One key for two members would let one of them speak for both.
fn members(
    names: &[String],
    servers: &[Server],
    clients: &[(String, PublicKey)],
) -> Result<HashMap<PublicKey, Member>, Error> {
    let nodes = (0..names.len()).map(|node| (&names[node], servers[node].key, Member::Node(node)));
    let clients = clients
        .iter()
        .map(|(name, key)| (name, *key, Member::Client(*key)));
    let mut members = HashMap::new();
    for (name, key, member) in nodes.chain(clients) {
        if let Some((twin, _)) = members.insert(key, (name, member)) {
            let (twin, name) = (quote(twin), quote(name));
            return Err(Error::invalid(format_args!(
                "{twin} and {name} have the same key"
            )));
        }
    }
    Ok(members
        .into_iter()
        .map(|(key, (_, member))| (key, member))
        .collect())
}

fn choose_stripe_size(layout: &Layout, wanted: Option<u64>) -> Result<StripeSize, Error> {
    let size = match wanted {
        Some(bytes) => StripeSize::new(bytes).map_err(Error::invalid)?,
        None => (0..)
            .map_while(|halvings| StripeSize::new(USUAL_STRIPE >> halvings).ok())
            .find(|&size| coded_len(layout, size) <= USUAL_CODED_STRIPE)
            .unwrap_or(StripeSize::MIN),
    };
    match coded_len(layout, size) {
        0..=MAX_CODED_STRIPE => Ok(size),
        coded => Err(Error::invalid(format_args!(
            "a stripe of {} bytes has {coded} bytes of fragments, and may have {MAX_CODED_STRIPE}",
            size.get()
        ))),
    }
}

fn coded_len(layout: &Layout, size: StripeSize) -> usize {
    let lens = (0..layout.nodes().len()).map(|node| layout.fragment_len(node, size.get()));
    lens.fold(0, usize::saturating_add)
}

fn epoch(policy: &Formula, layout: &Layout, size: StripeSize, servers: &[Server]) -> [u8; 32] {
    let mut bytes = policy.to_string().encode();
    put_bytes(&layout.to_bytes(), &mut bytes);
    (size.get() as u64).put(&mut bytes);
    servers.iter().for_each(|server| server.key.put(&mut bytes));
    blake3::derive_key("monotone-node 1 epoch", &bytes)
}

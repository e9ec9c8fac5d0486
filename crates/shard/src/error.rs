//! Why shares cannot be made, checked or decoded.

use mbf::{NodeSet, list, quote};

/// Why shares cannot be made, checked or decoded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The layout gives a fragment to a node that the policy does not name.
    #[error("the layout stores data on {}, which is not in the policy", quote(.node))]
    #[non_exhaustive]
    NotInPolicy {
        /// Its name.
        node: String,
    },
    /// An index is no node's.
    #[error("there is no node {index}: the policy has {count}")]
    #[non_exhaustive]
    NoSuchNode {
        /// The index.
        index: usize,
        /// The number of nodes.
        count: usize,
    },
    /// The layout gives this node no share.
    #[error("{} stores nothing, so it has no share", quote(.node))]
    #[non_exhaustive]
    StoresNothing {
        /// Its name.
        node: String,
    },
    /// A share fails its check. Whoever sent it is at fault.
    #[error("the share is damaged, or is not that of {} under this commitment", quote(.node))]
    #[non_exhaustive]
    BadShare {
        /// The name of the node whose share it should be.
        node: String,
        /// Its index.
        index: usize,
    },
    /// A share was checked against another commitment, or by another code.
    #[error("the share of node {index} was checked against another commitment or code")]
    #[non_exhaustive]
    ForeignShare {
        /// Its [node](crate::Checked::node), under the code that checked it.
        index: usize,
    },
    /// The shares at hand are not enough.
    #[error("too few shares: adding {} would be enough", list(.missing))]
    #[non_exhaustive]
    Insufficient {
        /// The names of absent nodes that would together complete them.
        missing: Vec<String>,
        /// Their indices.
        indices: NodeSet,
    },
    /// The layout cannot do without this node, so the others cannot rebuild its share.
    #[error("the share of {} cannot be rebuilt from the other nodes", quote(.node))]
    #[non_exhaustive]
    Irreplaceable {
        /// Its name.
        node: String,
    },
    /// The committed fragments are the encoding of no data. The encoder is at fault, and every set
    /// of shares that can decode gives this error.
    #[error("the committed fragments contradict each other: the encoder was faulty or lied")]
    Inconsistent,
    /// The number of the fragments or buffers is wrong.
    #[error("{expected} fragments are needed, and {actual} were given")]
    #[non_exhaustive]
    FragmentCount {
        /// How many are needed.
        expected: usize,
        /// How many were given.
        actual: usize,
    },
    /// A fragment, or the buffer for one, does not fit the length of the data.
    #[error("the fragment of {} has {actual} bytes where {expected} are needed", quote(.node))]
    #[non_exhaustive]
    FragmentLength {
        /// The name of its node.
        node: String,
        /// Its [`Code::fragment_len`](crate::Code::fragment_len).
        expected: usize,
        /// The length given.
        actual: usize,
    },
}

//! A code's shape, and the map between a policy's nodes and a layout's fragments.
//!
//! In this crate a *node* is an index into the policy, and a *leaf* an index into the layout, which
//! is also the fragment's place under the commitment. No public item speaks of leaves.

use std::fmt;
use std::sync::Arc;

use commit::{Committer, Scheme};
use mbf::{Formula, NodeSet};
use mec::backend::Backend;
use mec::{Layout, SharedCoder};

use crate::{Checked, Commitment, Error, Share};

/// What stands for the layout in the commitment of a replicated code.
const REPLICATED: &[u8] = b"whole";

/// Encodes, checks, decodes and repairs the shares of one policy's nodes.
///
/// A node is an index into [`policy().nodes()`](Formula::nodes), which lists the names in the order
/// in which the policy first mentions them. Build a code once: clones are cheap, and any number of
/// threads can use one at a time.
#[derive(Clone)]
pub struct Code {
    policy: Formula,
    /// Each node's leaf.
    leaves: Arc<[Option<usize>]>,
    /// Whether all nodes hold the one fragment.
    is_replicated: bool,
    pub(crate) coder: Arc<SharedCoder>,
    pub(crate) committer: Committer,
}

impl Code {
    /// The code that gives the nodes of `policy` the fragments of `layout`, matched by name.
    ///
    /// The layout alone decides who can decode, so take it from a plan for this policy.
    ///
    /// # Errors
    ///
    /// The layout stores data outside the policy.
    pub fn new(policy: &Formula, layout: &Layout) -> Result<Self, Error> {
        let is_stranger = |name: &&String| policy.index_of(name).is_none();
        if let Some(node) = layout.nodes().iter().find(is_stranger).cloned() {
            return Err(Error::NotInPolicy { node });
        }
        let leaves = policy.nodes().iter().map(|name| layout.index_of(name));
        Ok(Self::assemble(policy, layout, leaves.collect(), false))
    }

    /// The code that gives every node the same share, which is the whole data. It suits a small
    /// value that must pass the same checks as coded ones.
    #[must_use]
    pub fn replicated(policy: &Formula) -> Self {
        let alone = Formula::threshold(1, &policy.nodes()[..1]).expect("the name is valid");
        let layout = Layout::new(&alone).expect("one node is within the limits");
        let leaves = vec![Some(0); policy.nodes().len()];
        Self::assemble(policy, &layout, leaves, true)
    }

    fn assemble(
        policy: &Formula,
        layout: &Layout,
        leaves: Vec<Option<usize>>,
        is_replicated: bool,
    ) -> Self {
        Self {
            policy: policy.clone(),
            leaves: leaves.into(),
            is_replicated,
            coder: Arc::new(SharedCoder::new(layout)),
            committer: committer(Scheme::Merkle, layout, is_replicated),
        }
    }

    /// The same with another kind of proof than a Merkle path. The commitments differ too.
    #[must_use]
    pub fn with_scheme(mut self, scheme: Scheme) -> Self {
        self.committer = committer(scheme, self.layout(), self.is_replicated);
        self
    }

    /// The same with a field backend from [`mec::backend`], or of your own. No byte changes.
    #[must_use]
    pub fn with_backend(mut self, backend: Arc<dyn Backend>) -> Self {
        self.coder = Arc::new(SharedCoder::with_backend(self.layout(), backend));
        self
    }

    /// The policy, which turns names into nodes and back.
    #[must_use]
    pub fn policy(&self) -> &Formula {
        &self.policy
    }

    /// Whether a node gets a share. The least storage often leaves some nodes out.
    #[must_use]
    pub fn stores(&self, node: usize) -> bool {
        self.leaf(node).is_some()
    }

    /// The length of a node's fragment for `data_len` bytes of data, or 0 if it gets no share.
    #[must_use]
    pub fn fragment_len(&self, node: usize, data_len: usize) -> usize {
        (self.leaf(node)).map_or(0, |leaf| self.layout().fragment_len(leaf, data_len))
    }

    /// The number of hashes in a node's proof, or 0 if it gets no share.
    #[must_use]
    pub fn proof_len(&self, node: usize) -> usize {
        (self.leaf(node)).map_or(0, |leaf| self.committer.proof_len(leaf))
    }

    /// Whether the shares of these nodes are enough to decode.
    #[must_use]
    pub fn can_decode(&self, nodes: &NodeSet) -> bool {
        self.layout().is_sufficient(&self.leaves_of(nodes))
    }

    /// Checks that `share` is the one that `commitment` fixes for `node`.
    ///
    /// Take the commitment from a source that you trust, such as a signed header, and not from the
    /// share: anyone can make shares that pass under a commitment of their own.
    ///
    /// # Errors
    ///
    /// [`Error::BadShare`] if it is not; [`Error::StoresNothing`] or [`Error::NoSuchNode`] if there
    /// is no such share.
    pub fn check(
        &self,
        commitment: Commitment,
        node: usize,
        share: &Share,
    ) -> Result<Checked, Error> {
        let leaf = self.storing_leaf(node)?;
        let fits = |len| self.fragment_len(node, len) == share.fragment().len();
        let is_plausible = share.commitment() == commitment
            && usize::try_from(commitment.data_len()).is_ok_and(fits);
        let (root, len, fragment) = (commitment.root(), commitment.data_len(), share.fragment());
        let prove = || {
            self.committer
                .check(&root, len, leaf, fragment, share.proof().to_vec())
        };
        match is_plausible.then(prove) {
            Some(Ok(proved)) => Ok(Checked {
                share: share.clone(),
                node,
                leaf,
                hash: proved.leaf(),
                committer: self.committer,
            }),
            _ => Err(Error::BadShare {
                node: self.name(node),
                index: node,
            }),
        }
    }

    /// The shares by leaf, if all of them belong to this code and this commitment.
    pub(crate) fn by_leaf<'a>(
        &self,
        commitment: Commitment,
        shares: impl IntoIterator<Item = &'a Checked>,
    ) -> Result<Vec<Option<&'a Checked>>, Error> {
        let mut by_leaf = vec![None; self.committer.count()];
        for share in shares {
            if (share.commitment(), share.committer) != (commitment, self.committer) {
                return Err(Error::ForeignShare { index: share.node });
            }
            by_leaf[share.leaf] = Some(share);
        }
        Ok(by_leaf)
    }

    pub(crate) fn layout(&self) -> &Layout {
        self.coder.layout()
    }

    pub(crate) fn leaf(&self, node: usize) -> Option<usize> {
        *self.leaves.get(node)?
    }

    pub(crate) fn storing_leaf(&self, index: usize) -> Result<usize, Error> {
        let count = self.leaves.len();
        let leaf = self.leaves.get(index);
        let leaf = leaf.ok_or(Error::NoSuchNode { index, count })?;
        leaf.ok_or_else(|| Error::StoresNothing {
            node: self.name(index),
        })
    }

    pub(crate) fn leaves_of(&self, nodes: &NodeSet) -> NodeSet {
        nodes.iter().filter_map(|node| self.leaf(node)).collect()
    }

    /// One of the nodes `among` for each of `leaves`.
    pub(crate) fn nodes_of(&self, mut leaves: NodeSet, among: &NodeSet) -> NodeSet {
        let takes_a_leaf = |&node: &usize| self.leaf(node).is_some_and(|leaf| leaves.remove(leaf));
        among.iter().filter(takes_a_leaf).collect()
    }

    /// The error for shares that lack these leaves.
    pub(crate) fn insufficient(&self, missing: NodeSet) -> Error {
        let missing = self.nodes_of(missing, &NodeSet::full(self.leaves.len()));
        Error::Insufficient {
            missing: missing.iter().map(|node| self.name(node)).collect(),
            indices: missing,
        }
    }

    pub(crate) fn name(&self, node: usize) -> String {
        self.policy.nodes()[node].clone()
    }
}

fn committer(scheme: Scheme, layout: &Layout, is_replicated: bool) -> Committer {
    let bytes = match is_replicated {
        true => REPLICATED.to_vec(),
        false => layout.to_bytes(),
    };
    Committer::new(scheme, &bytes, layout.nodes().len()).expect("a layout has a node")
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Code")
            .field("nodes", &self.leaves.len())
            .field("committer", &self.committer)
            .finish_non_exhaustive()
    }
}

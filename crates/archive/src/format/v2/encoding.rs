//! All that is known of a file's fragment files before its first byte is read.

use std::sync::Arc;

use mbf::access::{self, Budget};
use mbf::{Formula, NodeSet};
use mec::Layout;

use super::assign::assign;
use super::{Common, Header, Holding, Placement, Shape, Stamp};
use crate::format::{FormatError, StripeSize};

/// Every node keeps the placement while the copies together take no more than this.
const SPARE_BYTES: usize = 256 << 10;
/// The steps of search for few keepers.
const KEEPERS_BUDGET: u64 = 3_000_000;

#[derive(Debug)]
pub(crate) struct Encoding {
    pub(crate) common: Arc<Common>,
    pub(crate) placement: Placement,
    pub(crate) placement_bytes: Vec<u8>,
    /// For each of the layout's nodes.
    pub(crate) shapes: Vec<Shape>,
}

impl Encoding {
    pub(crate) const PLACEMENT_MAGIC: &[u8; 8] = b"MEC-PLAC";

    /// A new encoding.
    pub(crate) fn plan(
        stamp: Stamp,
        stripe_size: StripeSize,
        (policy, layout): (&Formula, &Layout),
        max_symbols: usize,
    ) -> Result<Self, FormatError> {
        let (root, holdings) = assign(layout, max_symbols);
        let file_count = holdings.len();
        let mut placement = Placement {
            policy: policy.clone(),
            layout: layout.clone(),
            holdings,
            keepers: NodeSet::full(file_count),
        };
        let mut bytes = placement.to_bytes();
        if bytes.len().saturating_mul(file_count) > SPARE_BYTES {
            placement.keepers = keepers(layout, SPARE_BYTES / bytes.len());
            bytes = placement.to_bytes();
        }
        let common = Common {
            stripe_size,
            stamp,
            root,
            file_count,
            placement_len: bytes.len(),
            placement_hash: blake3::hash(&bytes).into(),
        };
        Self::new(Arc::new(common), placement, bytes)
    }

    /// The encoding of files that share `common`, if `bytes` are the placement that it names.
    pub(crate) fn read(common: &Arc<Common>, bytes: Vec<u8>) -> Result<Self, FormatError> {
        if blake3::hash(&bytes) != common.placement_hash {
            return Err(malformed("its hash is wrong"));
        }
        let placement = Placement::parse(&bytes, common.root)?;
        Self::new(Arc::clone(common), placement, bytes)
    }

    fn new(
        common: Arc<Common>,
        placement: Placement,
        placement_bytes: Vec<u8>,
    ) -> Result<Self, FormatError> {
        let holdings = &placement.holdings;
        let parts = holdings.iter().map(Holding::parts);
        if holdings.len() != common.file_count {
            return Err(malformed("it has another number of files than the header"));
        } else if parts.fold(0, usize::saturating_add) > Holding::MAX_PARTS {
            return Err(malformed("its gates are too many"));
        }
        let shape = |(index, holding): (usize, &Holding)| {
            let header = Header {
                common: Arc::clone(&common),
                index,
                is_keeper: placement.keepers.contains(index),
                node: placement.layout.nodes()[index].clone(),
                holding: holding.clone(),
            };
            let shape = header.is_within_limits().then(|| Shape::new(header));
            (shape.filter(|shape| shape.header_bytes.len() <= Header::MAX_LEN))
                .ok_or_else(|| malformed("one node holds too much of a stripe"))
        };
        Ok(Self {
            shapes: (holdings.iter().enumerate().map(shape)).collect::<Result<_, _>>()?,
            common,
            placement,
            placement_bytes,
        })
    }
}

fn malformed(why: &str) -> FormatError {
    FormatError::malformed("placement", why)
}

/// Few nodes that meet every set that can decode, and further ones up to `affordable`.
fn keepers(layout: &Layout, affordable: usize) -> NodeSet {
    let blocking = access::smallest(&layout.formula().dual(), &mut Budget::new(KEEPERS_BUDGET));
    let mut keepers = blocking.set().clone();
    let spare = affordable.saturating_sub(keepers.len());
    let others = keepers.complement(layout.nodes().len());
    keepers.extend(others.iter().take(spare));
    keepers
}

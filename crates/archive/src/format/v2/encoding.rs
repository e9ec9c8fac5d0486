//! All that is known of a file's fragment files before its first byte is read.

use std::sync::Arc;

use mbf::Formula;
use mbf::access::{self, Budget};
use mec::Layout;

use super::assign::assign;
use super::holding::MAX_CAPACITY;
use super::{Common, Header, Holding, Keeps, Placement, Shape, Stamp};
use crate::format::{FormatError, StripeSize};

/// Every node keeps the placement while the copies together take no more than this.
const SPARE_BYTES: usize = 256 << 10;
/// A longer placement may not fit into the copies of the front.
const COPIED_LEN: usize = 1024;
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
        if (layout.formula().gates()).any(|gate| *gate.total() > MAX_CAPACITY.into()) {
            let why = format!("a gate of format 2 has at most {MAX_CAPACITY} symbols");
            return Err(FormatError::malformed("layout", why));
        }
        let (root, holdings) = assign(layout, max_symbols);
        let file_count = holdings.len();
        let mut placement = Placement {
            layout: layout.clone(),
            holdings,
            keeps: vec![Keeps::default(); file_count],
        };
        placement.keeps = keeps(layout, placement.to_bytes(policy).len());
        let bytes = placement.to_bytes(policy);
        let common = Common {
            stripe_size,
            stamp,
            root,
            file_count,
            placement_len: bytes.len(),
            placement_hash: blake3::hash(&bytes).into(),
            notes: Vec::new(),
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
        if holdings.len() != common.file_count {
            return Err(malformed("it has another number of files than the header"));
        }
        let shape = |(index, holding): (usize, &Holding)| {
            let header = Header {
                common: Arc::clone(&common),
                index,
                keeps: placement.keeps[index],
                node: placement.layout.nodes()[index].clone(),
                holding: holding.clone(),
            };
            let shape = header.is_within_limits().then(|| Shape::new(header));
            (shape.filter(|shape| shape.header_bytes.len() <= Header::MAX_LEN))
                .ok_or_else(|| malformed("a header would be past a limit"))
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

/// Where each node keeps a placement of `len` bytes. If not all can afford to, it lies on few nodes
/// that meet every set that can decode, and at different ends of their files.
fn keeps(layout: &Layout, len: usize) -> Vec<Keeps> {
    let (count, affordable) = (layout.nodes().len(), SPARE_BYTES / len);
    let mut keepers = mbf::NodeSet::new();
    if affordable < count {
        let mut budget = Budget::new(KEEPERS_BUDGET);
        keepers.clone_from(access::smallest(&layout.formula().dual(), &mut budget).set());
    }
    let (others, spare) = (
        keepers.complement(count),
        affordable.saturating_sub(keepers.len()),
    );
    keepers.extend(others.iter().take(spare));
    let is_twice = len > COPIED_LEN && keepers.len() <= affordable.max(1);
    let mut keeps = vec![Keeps::default(); count];
    for (rank, node) in keepers.iter().enumerate() {
        let is_at_end = len > COPIED_LEN && rank % 2 == 1;
        keeps[node] = Keeps {
            in_front: is_twice || !is_at_end,
            in_trailer: is_twice || is_at_end,
        };
    }
    keeps
}

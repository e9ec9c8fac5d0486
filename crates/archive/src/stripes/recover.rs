//! From whatever records are left to a stripe.

use mbf::NodeSet;
use mec::Coder;
use shard::{Bytes, Checked, Code, Commitment, Share};

use super::records::set_len;
use super::sources::Route;
use super::{Records, Sources};
use crate::format::Prefix;
use crate::survey::Edition;
use crate::{FaultKind, Options, Record};

/// Why a stripe cannot be had.
#[derive(Debug)]
pub(crate) enum Loss {
    /// Only these nodes have a sound record.
    Short(NodeSet),
    /// Sound records contradict each other or the file id, so the encoder was faulty or lied.
    Inconsistent,
}

/// What is known of one node's record of the current stripe.
#[derive(Clone, Default)]
struct Slot {
    record: Vec<u8>,
    /// How many of the node's routes have failed.
    failed: usize,
    /// Whether `record` holds what the next route gave.
    is_loaded: bool,
    is_checked: bool,
}

/// One worker's buffers for recovering stripes.
pub(crate) struct Recoverer<'a> {
    sources: &'a Sources<'a>,
    edition: &'a Edition,
    code: Code,
    /// Decodes records that have not been checked, which `code` would refuse.
    coder: Coder,
    stripe: u64,
    slots: Vec<Slot>,
    data: Vec<u8>,
    scratch: Vec<u8>,
}

impl<'a> Recoverer<'a> {
    pub(crate) fn new(sources: &'a Sources<'a>, options: &Options) -> Self {
        let edition = sources.edition;
        Self {
            sources,
            edition,
            code: edition.frame.code(options.field_backend()),
            coder: Coder::with_backend(&edition.frame.layout, options.field_backend()),
            stripe: 0,
            slots: vec![Slot::default(); edition.frame.node_count()],
            data: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The stripe, checked against the file id. Fragments are hashed only if that check fails.
    pub(crate) fn recover(&mut self, stripe: u64) -> Result<&[u8], Loss> {
        self.stripe = stripe;
        for slot in &mut self.slots {
            (slot.failed, slot.is_loaded) = (0, false);
        }
        let mut is_wary = false;
        while let Some(chosen) = self.choose() {
            let loaded = chosen.iter().filter(|&node| self.load(node, is_wary));
            if loaded.count() < chosen.len() {
                continue;
            } else if self.decode(&chosen) {
                return Ok(&self.data);
            } else if is_wary {
                return Err(Loss::Inconsistent);
            }
            is_wary = true;
        }
        Err(Loss::Short(self.load_all()))
    }

    /// Recovers the stripe and codes it again into `records`, which then are the committed ones.
    pub(crate) fn rebuild(&mut self, stripe: u64, records: &mut Records) -> Result<(), Loss> {
        self.recover(stripe)?;
        let root = records.encode(&self.edition.frame, &self.code, stripe, &self.data);
        match root == self.edition.manifest.roots()[stripe as usize] {
            true => Ok(()),
            false => Err(Loss::Inconsistent),
        }
    }

    /// Whether a file holds its record of the current stripe, which is among `records` if the
    /// stripe could be rebuilt.
    pub(crate) fn is_sound_in(&mut self, file: usize, records: Option<&Records>) -> bool {
        let node = self.edition.files[file].node;
        let is_sound = |record: &[u8]| match records {
            Some(records) => record == records.of(node),
            None => passes_proof(self.edition, record),
        };
        let loaded = self.route(node).filter(|_| self.slots[node].is_loaded);
        Sources::routes_through(file, &self.edition.files[file]).any(|route| {
            if loaded == Some(route) {
                return is_sound(&self.slots[node].record);
            }
            self.sources.read(route, self.stripe, &mut self.scratch) && is_sound(&self.scratch)
        })
    }

    /// The records of `nodes` in a stripe that is lost as a whole, where their neighbours suffice
    /// to rebuild the fragment and to piece its proof together.
    pub(crate) fn repair_locally(
        &mut self,
        nodes: impl Iterator<Item = Option<usize>>,
    ) -> Vec<Option<Vec<u8>>> {
        self.load_all();
        let Prefix {
            root, stripe_len, ..
        } = self.edition.prefix(0, self.stripe);
        let commitment = Commitment::new(root, stripe_len as u64);
        let check = |slot: &Slot| {
            let record = Record::parse(&slot.record).ok()?;
            let fragment = Bytes::copy_from_slice(record.fragment());
            let share = Share::new(commitment, record.proof().to_vec(), fragment);
            self.code.check(commitment, record.node(), &share).ok()
        };
        let loaded = self.slots.iter().filter(|slot| slot.is_loaded);
        let sound: Vec<Checked> = loaded.filter_map(check).collect();
        let repair = |node: usize| {
            let repaired = self.code.repair(commitment, node, &sound).ok()?;
            let (fragment, proof) = (repaired.share().fragment(), repaired.share().proof());
            let record = Record::from_parts(
                self.stripe,
                node,
                root,
                stripe_len,
                fragment,
                proof.to_vec(),
            );
            Some(record.ok()?.to_bytes())
        };
        nodes.map(|node| node.and_then(repair)).collect()
    }

    fn route(&self, node: usize) -> Option<Route> {
        self.sources.routes[node]
            .get(self.slots[node].failed)
            .copied()
    }

    /// Enough nodes that have a route left, if possible none whose file has failed before.
    fn choose(&self) -> Option<NodeSet> {
        let routes = || (0..self.slots.len()).filter_map(|node| Some((node, self.route(node)?)));
        let is_trusted = |&(node, route): &(usize, Route)| {
            self.slots[node].is_loaded || self.sources.fault(route.file).is_none()
        };
        let layout = &self.edition.frame.layout;
        let mut nodes: NodeSet = routes().filter(is_trusted).map(|(node, _)| node).collect();
        if !layout.is_sufficient(&nodes) {
            nodes = routes().map(|(node, _)| node).collect();
        }
        layout.nodes_to_decode(&nodes).ok()
    }

    /// Gets a node's record by the first route that has it, which if `is_wary` must pass its proof.
    fn load(&mut self, node: usize, is_wary: bool) -> bool {
        while let Some(route) = self.route(node) {
            let slot = &mut self.slots[node];
            if !slot.is_loaded {
                slot.is_loaded = self.sources.read(route, self.stripe, &mut slot.record);
                slot.is_checked = false;
            }
            if slot.is_loaded && is_wary && !slot.is_checked {
                slot.is_checked = passes_proof(self.edition, &slot.record);
                slot.is_loaded = slot.is_checked;
            }
            if slot.is_loaded {
                return true;
            }
            self.sources.blame(route.file, FaultKind::Damaged);
            slot.failed += 1;
        }
        false
    }

    fn load_all(&mut self) -> NodeSet {
        (0..self.slots.len())
            .filter(|&node| self.load(node, true))
            .collect()
    }

    fn decode(&mut self, nodes: &NodeSet) -> bool {
        let (content, layout) = (self.edition.manifest.content(), &self.edition.frame.layout);
        let len = content.stripe_len(self.stripe);
        let fragment =
            |node: usize| &self.slots[node].record[Prefix::LEN..][..layout.fragment_len(node, len)];
        let fragments: Vec<_> = (0..self.slots.len())
            .map(|node: usize| nodes.contains(node).then(|| fragment(node)))
            .collect();
        set_len(&mut self.data, len);
        self.coder.decode_into(&fragments, &mut self.data).is_ok()
            && content.check_stripe(self.stripe, &self.data)
    }
}

/// Whether a record whose prefix is right passes its proof.
fn passes_proof(edition: &Edition, record: &[u8]) -> bool {
    Record::parse(record).is_ok_and(|record| record.check(&edition.frame.committer).is_ok())
}

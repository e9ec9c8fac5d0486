//! From whatever records are left to a stripe.

use mbf::NodeSet;
use mec::Coder;
use shard::{Bytes, Checked, Code, Commitment, Share};

use super::records::Records;
use super::sources::Route;
use super::{Body, Sources};
use crate::format::Prefix;
use crate::stripes::{Loss, Worker, set_len, witness};
use crate::{FaultKind, Options, Record};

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
pub(super) struct Recoverer<'a> {
    sources: &'a Sources<'a>,
    body: &'a Body,
    code: Code,
    /// Decodes records that have not been checked, which `code` would refuse.
    coder: Coder,
    stripe: u64,
    slots: Vec<Slot>,
    data: Vec<u8>,
    records: Records,
    scratch: Vec<u8>,
}

impl Worker for Recoverer<'_> {
    fn turn_to(&mut self, stripe: u64) {
        self.stripe = stripe;
        for slot in &mut self.slots {
            (slot.failed, slot.is_loaded) = (0, false);
        }
    }

    /// Fragments are hashed only if the stripe fails its check.
    fn recover(&mut self) -> Result<&[u8], Loss> {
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

    fn rebuild(&mut self) -> Result<(), Loss> {
        self.recover()?;
        let root = (self.records).encode(&self.body.frame, &self.code, self.stripe, &self.data);
        match root == self.body.manifest.roots()[self.stripe as usize] {
            true => Ok(()),
            false => Err(Loss::Inconsistent),
        }
    }

    fn record(&self, node: usize) -> Vec<&[u8]> {
        vec![self.records.of(node)]
    }

    fn is_sound_in(&mut self, file: usize, is_rebuilt: bool) -> bool {
        let node = self.sources.files[file].node;
        let is_sound = |record: &[u8]| match is_rebuilt {
            true => record == self.records.of(node),
            false => passes_proof(self.body, record),
        };
        let slot = &self.slots[node];
        let (failed, rest) = self.sources.routes[node].split_at(slot.failed);
        let loaded = rest.first().filter(|_| slot.is_loaded);
        Sources::routes_through(self.body, file).any(|route| {
            if loaded == Some(&route) {
                return is_sound(&slot.record);
            }
            !failed.contains(&route)
                && self.sources.read(route, self.stripe, &mut self.scratch)
                && is_sound(&self.scratch)
        })
    }

    fn rebuild_nearby(&mut self, node: usize) -> Option<Vec<u8>> {
        let layout = &self.body.frame.layout;
        let helpers = loop {
            let helpers = layout.nodes_to_repair(node, &self.reachable()).ok()?;
            if helpers.iter().all(|helper| self.load(helper, true)) {
                break helpers;
            }
        };
        // Its proof takes a hash that only the proofs of the nodes beside it hold.
        let witness = witness(node, self.slots.len());
        self.repair(node, &helpers)
            .or_else(|| {
                let mut more = helpers.clone();
                more.extend(self.load(witness, true).then_some(witness));
                self.repair(node, &more)
            })
            .or_else(|| {
                let all = self.load_all();
                self.repair(node, &all)
            })
    }

    fn proved_record(&mut self, file: usize) -> Option<Vec<u8>> {
        let mut record = Vec::new();
        let is_proved = |route| {
            self.sources.read(route, self.stripe, &mut record) && passes_proof(self.body, &record)
        };
        (Sources::routes_through(self.body, file).any(is_proved)).then_some(record)
    }
}

impl<'a> Recoverer<'a> {
    pub(super) fn new(sources: &'a Sources<'a>, options: &Options) -> Self {
        let body = sources.body;
        Self {
            sources,
            body,
            code: body.frame.code(options.field_backend()),
            coder: Coder::with_backend(&body.frame.layout, options.field_backend()),
            stripe: 0,
            slots: vec![Slot::default(); body.frame.node_count()],
            data: Vec::new(),
            records: Records::default(),
            scratch: Vec::new(),
        }
    }

    /// The record of `node`, if the loaded `helpers` suffice for its fragment and for its proof.
    fn repair(&self, node: usize, helpers: &NodeSet) -> Option<Vec<u8>> {
        let Prefix {
            root, stripe_len, ..
        } = self.body.prefix(0, self.stripe);
        let commitment = Commitment::new(root, stripe_len as u64);
        let check = |helper: usize| {
            let record = Record::parse(&self.slots[helper].record).ok()?;
            let fragment = Bytes::copy_from_slice(record.fragment());
            let share = Share::new(commitment, record.proof().to_vec(), fragment);
            self.code.check(commitment, record.node(), &share).ok()
        };
        let sound: Vec<Checked> = helpers.iter().filter_map(check).collect();
        let repaired = self.code.repair(commitment, node, &sound).ok()?;
        let (fragment, proof) = (
            repaired.share().fragment(),
            repaired.share().proof().to_vec(),
        );
        let record = Record::from_parts(self.stripe, node, root, stripe_len, fragment, proof);
        Some(record.ok()?.to_bytes())
    }

    /// The nodes that have a route left.
    fn reachable(&self) -> NodeSet {
        let nodes = 0..self.slots.len();
        nodes.filter(|&node| self.route(node).is_some()).collect()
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
            self.slots[node].is_loaded || self.sources.open.fault(route.file).is_none()
        };
        let layout = &self.body.frame.layout;
        let mut nodes: NodeSet = routes().filter(is_trusted).map(|(node, _)| node).collect();
        if !layout.is_sufficient(&nodes) {
            nodes = self.reachable();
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
                slot.is_checked = passes_proof(self.body, &slot.record);
                slot.is_loaded = slot.is_checked;
            }
            if slot.is_loaded {
                return true;
            }
            self.sources.open.blame(route.file, FaultKind::Damaged);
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
        let (content, layout) = (self.body.manifest.content(), &self.body.frame.layout);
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
fn passes_proof(body: &Body, record: &[u8]) -> bool {
    Record::parse(record).is_ok_and(|record| record.check(&body.frame.committer).is_ok())
}

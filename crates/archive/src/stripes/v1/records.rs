//! From a stripe to its records.

use commit::Digest;
use mec::Layout;
use shard::Code;

use crate::format::v2::BlockWriter;
use crate::format::{self, Frame, Prefix};
use crate::stripes::{Blueprint, Recorder, Stripe, Trailers, set_len};
use crate::{Manifest, Options, StripeSize};

/// Every node's record of one stripe, in buffers that serve stripe after stripe.
#[derive(Default)]
pub(super) struct Records(Vec<Vec<u8>>);

impl Records {
    /// Codes stripe number `stripe`, and gives its root.
    pub(super) fn encode(
        &mut self,
        frame: &Frame,
        code: &Code,
        stripe: u64,
        data: &[u8],
    ) -> Digest {
        self.0.resize_with(frame.node_count(), Vec::new);
        let mut fragments = Vec::with_capacity(self.0.len());
        for (node, record) in self.0.iter_mut().enumerate() {
            set_len(record, frame.record_len(node, data.len()));
            let len = frame.layout.fragment_len(node, data.len());
            fragments.push(&mut record[Prefix::LEN..][..len]);
        }
        let proofs = (code.encode_into(data, &mut fragments)).expect("the buffers were cut to fit");
        let root = proofs.commitment().root();
        for (node, record) in self.0.iter_mut().enumerate() {
            let proof = proofs.proof(node).expect("each node has a proof");
            (frame.prefix(node, stripe, data.len(), root)).wrap(record, &proof);
        }
        root
    }

    pub(super) fn of(&self, node: usize) -> &[u8] {
        &self.0[node]
    }
}

struct Coding<'a> {
    frame: &'a Frame,
    code: Code,
    data: Vec<u8>,
    records: Records,
}

impl Recorder for Coding<'_> {
    fn input(&mut self) -> &mut [u8] {
        &mut self.data
    }

    fn encode(&mut self, stripe: Stripe, _: [u8; 32]) -> Digest {
        let data = &self.data[..stripe.len];
        (self.records).encode(self.frame, &self.code, stripe.index, data)
    }

    fn record(&self, node: usize) -> Vec<&[u8]> {
        vec![self.records.of(node)]
    }
}

impl Blueprint for Frame {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn stripe_size(&self) -> StripeSize {
        self.stripe_size
    }

    fn footprint(&self) -> u64 {
        self.stripe_size.footprint(&self.layout)
    }

    fn opening(&self, node: usize) -> (Vec<u8>, Option<BlockWriter>) {
        (self.header(node), None)
    }

    fn len_bound(&self, node: usize, file_len: u64) -> u64 {
        Self::len_bound(self, node, file_len)
    }

    fn recorder(&self, options: &Options) -> Box<dyn Recorder + '_> {
        Box::new(Coding {
            frame: self,
            code: self.code(options.field_backend()),
            data: vec![0; self.stripe_size.get()],
            records: Records::default(),
        })
    }

    fn trailers<'a>(&'a self, manifest: &'a Manifest) -> Box<Trailers<'a>> {
        let trailers = format::Trailers::new(self, manifest);
        Box::new(move |node, take| trailers.parts(node, take))
    }
}

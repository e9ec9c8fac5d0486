//! From a stripe to its records.

use commit::Digest;
use shard::Code;

use crate::format::{Frame, Prefix};

/// Every node's record of one stripe, in buffers that serve stripe after stripe.
#[derive(Default)]
pub(crate) struct Records(Vec<Vec<u8>>);

impl Records {
    /// Codes stripe number `stripe`, and gives its root.
    pub(crate) fn encode(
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

    pub(crate) fn of(&self, node: usize) -> &[u8] {
        &self.0[node]
    }
}

/// Sizes a buffer whose content is about to be overwritten, with no room to spare.
pub(super) fn set_len(buffer: &mut Vec<u8>, len: usize) {
    match len <= buffer.len() {
        true => buffer.truncate(len),
        false => *buffer = vec![0; len],
    }
}

//! From a stripe to its records.

use commit::Digest;
use mec::{Layout, PositionCoder};

use super::spread::Spread;
use super::tree::{ROOT, Sizes, Tree};
use crate::format::v2::{BlockWriter, Claim, Encoding, Entry, Label, Shape, Table};
use crate::stripes::{Blueprint, Recorder, Stripe, Trailers};
use crate::{FormatError, Manifest, Options, StripeSize};

/// An encoding with the tree whose holders are its nodes.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) encoding: Encoding,
    pub(super) tree: Tree,
}

impl Plan {
    pub(crate) fn new(encoding: Encoding) -> Result<Self, FormatError> {
        let (common, holdings) = (&encoding.common, encoding.placement.holdings.iter());
        let tree = Tree::new(common.root, holdings, common.stripe_size)?;
        Ok(Self { encoding, tree })
    }
}

impl Blueprint for Plan {
    fn layout(&self) -> &Layout {
        &self.encoding.placement.layout
    }

    fn stripe_size(&self) -> StripeSize {
        self.encoding.common.stripe_size
    }

    fn footprint(&self) -> u64 {
        self.tree.footprint(self.stripe_size())
    }

    fn opening(&self, node: usize) -> (Vec<u8>, Option<BlockWriter>) {
        let shape = &self.encoding.shapes[node];
        let front = shape.front(&self.encoding.placement_bytes);
        let blocks = shape.body_writer(&front);
        (front, Some(blocks))
    }

    fn len_bound(&self, node: usize, file_len: u64) -> u64 {
        self.encoding.shapes[node].len(file_len)
    }

    fn recorder(&self, options: &Options) -> Box<dyn Recorder + '_> {
        Box::new(Records::new(self, options))
    }

    fn trailers<'a>(&'a self, manifest: &'a Manifest) -> Box<Trailers<'a>> {
        let table = Table::of(manifest);
        Box::new(move |node, take| {
            self.encoding.shapes[node].trailer(&table, &self.encoding.placement_bytes, take)
        })
    }
}

/// Every node's record of one stripe, in buffers that serve stripe after stripe.
pub(super) struct Records<'a> {
    plan: &'a Plan,
    coder: PositionCoder,
    sizes: Sizes,
    spread: Spread,
    /// For each node, its label and how many bytes come before it.
    labels: Vec<(Vec<u8>, usize)>,
}

impl<'a> Records<'a> {
    pub(super) fn new(plan: &'a Plan, options: &Options) -> Self {
        Self {
            plan,
            coder: PositionCoder::new(options.field_backend()),
            sizes: Sizes::default(),
            spread: Spread::default(),
            labels: Vec::new(),
        }
    }

    /// Room for the input of `gate` in a stripe that is coded at this length.
    pub(super) fn input_of(&mut self, gate: usize, coded_len: usize) -> &mut [u8] {
        self.sizes.update(&self.plan.tree, coded_len);
        self.spread.input(gate, &self.sizes)
    }

    /// Codes the input of `gate` all the way down.
    pub(super) fn spread(&mut self, gate: usize) {
        (self.spread).run(&self.plan.tree, gate, &self.sizes, &mut self.coder);
    }

    pub(super) fn symbols(&self, node: usize) -> Vec<&[u8]> {
        self.spread.symbols(&self.plan.tree, node, &self.sizes)
    }

    pub(super) fn label(&self, node: usize) -> &[u8] {
        &self.labels[node].0
    }
}

impl Recorder for Records<'_> {
    fn input(&mut self) -> &mut [u8] {
        self.input_of(ROOT, self.plan.stripe_size().get())
    }

    fn encode(&mut self, stripe: Stripe, hash: [u8; 32]) -> Digest {
        let coded_len = (self.plan.encoding.common).coded_len(stripe.index, stripe.len);
        self.input_of(ROOT, coded_len)[stripe.len..].fill(0);
        self.spread(ROOT);
        let shapes = &self.plan.encoding.shapes;
        let hash_of = |(node, shape): (usize, &Shape)| shape.hash_symbols(self.symbols(node));
        let hashes: Vec<_> = shapes.iter().enumerate().map(hash_of).collect();
        let commitment = shapes[0].committer.commit(stripe.len as u64, &hashes);
        let commitment = commitment.expect("there is a hash for each node");
        let root = commitment.root();
        let label = |(node, shape): (usize, &Shape)| {
            let label = Label {
                encoding: shape.encoding_id,
                stripe: stripe.index,
                claim: Claim {
                    len: stripe.len,
                    is_last: stripe.is_last,
                    entry: Entry { hash, root },
                },
                symbols_hash: hashes[node],
                proof: commitment.proof(node).expect("each node has a proof"),
            };
            (label.to_bytes(), shape.label_at(stripe.index, stripe.len))
        };
        self.labels = shapes.iter().enumerate().map(label).collect();
        root
    }

    fn record(&self, node: usize) -> Vec<&[u8]> {
        let (label, at) = &self.labels[node];
        with_label(self.symbols(node), label, *at)
    }
}

/// A record in parts: the last `at` bytes of the symbols, the label, and the other symbols.
pub(super) fn with_label<'a>(symbols: Vec<&'a [u8]>, label: &'a [u8], at: usize) -> Vec<&'a [u8]> {
    let mut early_len = symbols.iter().map(|part| part.len()).sum::<usize>() - at;
    let split = |part: &'a [u8]| {
        let (early, late) = part.split_at(early_len.min(part.len()));
        early_len -= early.len();
        (early, late)
    };
    let (early, late): (Vec<_>, Vec<_>) = symbols.into_iter().map(split).unzip();
    [late, vec![label], early].concat()
}

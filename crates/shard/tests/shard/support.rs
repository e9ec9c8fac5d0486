//! Seeded codes, and their shares.

use fastrand::Rng;
use shard::commit::Scheme;
use shard::mbf::{Formula, NodeSet};
use shard::mec::Layout;
use shard::{Checked, Code, Encoding};

pub(crate) fn layout(text: &str) -> Layout {
    Layout::new(&text.parse().unwrap()).unwrap()
}

/// The code whose policy is its layout.
pub(crate) fn code(text: &str) -> Code {
    Code::new(&text.parse().unwrap(), &layout(text)).unwrap()
}

/// A layout with nesting, weights and repeats, and a code that numbers its six nodes otherwise.
/// Often some of them store nothing.
pub(crate) fn random_code(rng: &mut Rng) -> (Code, Layout) {
    fn gate(rng: &mut Rng, depth: usize) -> String {
        let weights: Vec<_> = (0..rng.usize(2..=4)).map(|_| rng.usize(1..=2)).collect();
        let threshold = rng.usize(1..=weights.iter().sum());
        let child = |weight| match depth > 0 && rng.bool() {
            true => format!("{}: {weight}", gate(rng, depth - 1)),
            false => format!("n{}: {weight}", rng.usize(..6)),
        };
        let children: Vec<_> = weights.into_iter().map(child).collect();
        format!("{threshold} of ({})", children.join(", "))
    }
    let layout = layout(&gate(rng, 1));
    let mut names: Vec<_> = (0..6).map(|node| format!("n{node}")).collect();
    rng.shuffle(&mut names);
    let code = Code::new(&Formula::threshold(6, names).unwrap(), &layout).unwrap();
    let scheme = [Scheme::Merkle, Scheme::Merkle, Scheme::HashVector][rng.usize(..3)];
    (code.with_scheme(scheme), layout)
}

pub(crate) fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

pub(crate) fn subsets(code: &Code) -> impl Iterator<Item = NodeSet> + use<> {
    let nodes = code.policy().nodes().len();
    (0..1u32 << nodes).map(move |mask| (0..nodes).filter(|node| mask >> node & 1 == 1).collect())
}

/// The shares of those of `nodes` that have one, checked as a receiver would.
pub(crate) fn checked(code: &Code, encoding: &Encoding, nodes: &NodeSet) -> Vec<Checked> {
    let shares = encoding.shares().filter(|(node, _)| nodes.contains(*node));
    let check = |(node, share)| code.check(encoding.commitment(), node, &share).unwrap();
    shares.map(check).collect()
}

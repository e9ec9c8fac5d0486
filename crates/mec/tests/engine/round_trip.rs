//! What is encoded comes back from exactly the sets that satisfy the layout.

use fastrand::Rng;
use mec::{Coder, Error, NodeSet};

use crate::support::{flat, keep, random_bytes, random_layout, stellar, subsets};

#[test]
fn every_sufficient_set_decodes_and_repairs_and_no_other_decodes() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let layout = random_layout(rng, 5);
        let len = rng.usize(..[4, 100, 3000, 60_000][seed as usize % 4]);
        let data = random_bytes(rng, len);
        let mut coder = Coder::new(&layout);
        let fragments = coder.encode(&data);
        for set in subsets(&layout) {
            let (at_hand, node) = (keep(&fragments, &set), rng.usize(..fragments.len()));
            let mut decoded = vec![0xAA; len];
            match coder.decode_into(&at_hand, &mut decoded) {
                Ok(()) => assert!(
                    layout.is_sufficient(&set) && decoded == data,
                    "{layout} {set:?}"
                ),
                Err(Error::Insufficient { .. }) => assert!(!layout.is_sufficient(&set)),
                Err(error) => panic!("{layout}: {error}"),
            }
            let mut repaired = vec![0xAA; fragments[node].len()];
            match coder.repair_into(len, &at_hand, node, &mut repaired) {
                Ok(()) => assert!(repaired == fragments[node], "{layout} {set:?} {node}"),
                Err(_) => {
                    assert!(!layout.is_sufficient(&set.difference(&NodeSet::from_iter([node]))))
                }
            }
        }
    }
}

#[test]
fn large_data_survives_random_losses() {
    let rng = &mut Rng::with_seed(1);
    for layout in [
        stellar(),
        flat(10, 14),
        flat(86, 256),
        flat(100, 257),
        flat(700, 1000),
    ] {
        let data = random_bytes(rng, 700_001);
        let mut coder = Coder::new(&layout);
        let fragments = coder.encode(&data);
        for _ in 0..3 {
            let mut set = NodeSet::new();
            while !layout.is_sufficient(&set) {
                set.insert(rng.usize(..fragments.len()));
            }
            let at_hand = keep(&fragments, &set);
            assert!(coder.decode(data.len(), &at_hand).unwrap() == data);
            let lost = set.complement(fragments.len()).iter().next_back().unwrap();
            assert!(coder.repair(data.len(), &at_hand, lost).unwrap() == fragments[lost]);
        }
    }
}

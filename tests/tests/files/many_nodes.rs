//! A small file under a policy as large as a blockchain's list of validators.

use fastrand::Rng;
use monotone_tests::{random_bytes, sandbox};

use crate::support::{Files, at};

#[test]
fn a_mebibyte_at_865_nodes_takes_under_four_and_outlasts_a_third_of_the_stake() {
    let mut rng = Rng::with_seed(1);
    // As among real validators, the largest holds about 3% and most hold little.
    let node = |rank: u64| {
        let rest: String = (1..44).map(|_| rng.alphanumeric()).collect();
        (
            format!("V{rest}"),
            100_000_000 / (rank + 6) + rng.u64(..1000),
        )
    };
    let nodes: Vec<_> = (0..865).map(node).collect();
    let total: u64 = nodes.iter().map(|(_, stake)| stake).sum();
    let needed = total - total / 3;
    let terms: Vec<_> = nodes
        .iter()
        .map(|(name, stake)| format!("{name}: {stake}"))
        .collect();

    let (sandbox, data) = (sandbox!(), random_bytes(1, 1 << 20));
    sandbox.write("f", &data);
    sandbox.write(
        "stake.policy",
        format!("{needed} of ({})", terms.join(", ")),
    );
    sandbox.try_encode("stake.policy", "f -o out").exits(0);
    let whole = sandbox.tree("out");
    let stored: usize = whole.values().map(Vec::len).sum();
    assert!(stored < 4 << 20, "{stored} bytes in {} files", whole.len());

    let (smallest_first, mut shuffled) = (nodes.iter().rev().cloned().collect(), nodes.clone());
    rng.shuffle(&mut shuffled);
    for order in [nodes, smallest_first, shuffled] {
        let (mut left, mut kept) = (total, String::new());
        for (name, stake) in order {
            if left - stake >= needed {
                left -= stake;
            } else if sandbox.path(at(&name)).exists() {
                kept += &format!("out/{name} ");
            }
        }
        sandbox.decodes(&kept, &data);
    }
}

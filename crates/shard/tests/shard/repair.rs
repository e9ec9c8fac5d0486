//! Rebuilding one share, from every set of the others.

use fastrand::Rng;
use shard::Error;
use shard::commit::Scheme;
use shard::mbf::NodeSet;

use crate::support::{checked, code, random_bytes, random_code, subsets};

#[test]
fn a_repair_gives_the_committed_share_and_asks_for_none_to_spare() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..60 {
        let ((code, _), len) = (random_code(&mut rng), rng.usize(..60));
        let encoding = code.encode(random_bytes(&mut rng, len));
        for (node, _) in encoding.shares() {
            let repair = |from: &NodeSet| {
                code.repair(
                    encoding.commitment(),
                    node,
                    &checked(&code, &encoding, from),
                )
            };
            let expected = encoding.extract(node).unwrap();
            for at_hand in subsets(&code).filter(|nodes| !nodes.contains(node)) {
                match code.nodes_to_repair(node, &at_hand) {
                    Ok(chosen) => {
                        assert!(chosen.is_subset(&at_hand));
                        assert_eq!(repair(&at_hand).unwrap(), expected);
                        assert_eq!(repair(&chosen).unwrap(), expected);
                        let without =
                            |spare| chosen.iter().filter(|&other| other != spare).collect();
                        assert!(chosen.iter().all(|spare| repair(&without(spare)).is_err()));
                        if let Ok(whole) = code.nodes_to_decode(&at_hand) {
                            assert!(chosen.len() <= whole.len());
                        }
                    }
                    Err(error) => {
                        assert!(!code.can_decode(&at_hand));
                        assert_eq!(repair(&at_hand).unwrap_err(), error);
                        let all = NodeSet::full(6)
                            .iter()
                            .filter(|&other| other != node)
                            .collect();
                        match error {
                            Error::Insufficient { missing, .. } => {
                                let more = at_hand.union(&code.policy().set_of(missing).unwrap());
                                assert!(!more.contains(node));
                                assert_eq!(repair(&more).unwrap(), expected);
                            }
                            _ => assert!(matches!(repair(&all), Err(Error::Irreplaceable { .. }))),
                        }
                    }
                }
            }
        }
    }
}

#[test]
fn under_stellars_policy_a_repair_takes_two_shares_or_three() {
    let groups = ('a'..='g').map(|org| format!("2 of ({org}1, {org}2, {org}3)"));
    let merkle = code(&format!("5 of ({})", groups.collect::<Vec<_>>().join(", ")));
    let vector = merkle.clone().with_scheme(Scheme::HashVector);
    for node in 0..21 {
        let group: NodeSet = (0..21)
            .filter(|&other| other != node && other / 3 == node / 3)
            .collect();
        assert_eq!(
            vector.nodes_to_repair(node, &NodeSet::full(21)).unwrap(),
            group
        );
        let chosen = merkle.nodes_to_repair(node, &NodeSet::full(21)).unwrap();
        // The last leaf has no neighbour, and the nearest four leaves stand in for one.
        let neighbour_is_outside = node < 20 && !group.contains(node ^ 1);
        assert!(group.is_subset(&chosen));
        assert_eq!(
            chosen.len(),
            2 + usize::from(neighbour_is_outside),
            "{node}"
        );
        let encoding = merkle.encode("a ledger");
        let repaired = merkle.repair(
            encoding.commitment(),
            node,
            &checked(&merkle, &encoding, &chosen),
        );
        assert_eq!(repaired.ok(), encoding.extract(node));
    }
    // Node 2 is a3, and its neighbour is b1.
    for (down, needed) in [(&[3][..], 4), (&[3, 4], 10)] {
        let at_hand = (0..21).filter(|node| !down.contains(node)).collect();
        assert_eq!(merkle.nodes_to_repair(2, &at_hand).unwrap().len(), needed);
    }
}

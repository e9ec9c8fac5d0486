//! Runs whose end is known.

use sim::gavid::mbf::quorum::QuorumSystem;
use sim::gavid::{FaultKind, Peer, Protocol};
use sim::{Adversary, Cheat, Outcome, Simulation};

use crate::{FOUR, STELLAR, all_completed, config, flat, planned, set, sound};

#[test]
fn stellar_completes_with_any_two_organisations_byzantine() {
    let stellar = config(STELLAR, Protocol::Lean);
    let pairs = (0..7).flat_map(|first| (0..first).map(move |second| [first, second]));
    for (seed, pair) in pairs.enumerate() {
        let faulty = || {
            (0..21)
                .filter(|server| pair.contains(&(server / 3)))
                .collect()
        };
        for (shift, &protocol) in Protocol::ALL.iter().enumerate() {
            let config = stellar.with_protocol(protocol);
            // Over the 21 pairs, each protocol meets each adversary at least twice.
            let in_turn = Adversary::ALL[(seed + shift) % Adversary::ALL.len()];
            for adversary in [Adversary::Equivocate, in_turn] {
                let simulation = Simulation::new(&config, 500).seed(seed as u64);
                let report = sound(&simulation.faulty(faulty(), adversary));
                assert_eq!(report.outcomes().count(), 15);
                assert!(all_completed(&report) && report.retrieved());
            }
        }
    }
}

#[test]
fn a_given_fail_prone_system_makes_sets_below_a_quorum_reliable() {
    // The paper's example: with one fault among ten, 6 are a quorum and 5 a kernel.
    let system = |quorum| {
        let (policy, honest) = (
            flat(quorum, 10).parse().unwrap(),
            flat(9, 10).parse().unwrap(),
        );
        QuorumSystem::with_honest(policy, honest).unwrap()
    };
    assert!(system(9).is_reliable(&(0..3).collect()));
    for quorum in [6, 9] {
        let lean = planned(system(quorum), Protocol::Lean);
        for &protocol in Protocol::ALL {
            let config = lean.with_protocol(protocol);
            for seed in 0..10 {
                let simulation = Simulation::new(&config, 100).seed(seed).restarts(1);
                let simulation = simulation.faulty(set(&config, &["n4"]), Adversary::Mixed);
                assert!(sound(&simulation).retrieved());
                sound(&simulation.cheat(Cheat::TwoFiles));
            }
        }
    }
}

#[test]
fn a_bad_encoding_aborts_the_servers_or_fails_every_reader() {
    for cheat in [Cheat::NoCodeword, Cheat::BadPadding] {
        for (protocol, outcome) in [
            (Protocol::Gavid, Outcome::Abort),
            (Protocol::GavidH, Outcome::Abort),
            (Protocol::Broadcast, Outcome::Abort),
            (Protocol::Lean, Outcome::Stored),
        ] {
            let report = sound(&Simulation::new(&config(FOUR, protocol), 101).cheat(cheat));
            assert!(
                report.outcomes().all(|(_, seen)| seen == outcome),
                "{protocol} {cheat:?}"
            );
            assert!(!report.retrieved());
            let blamed: Vec<_> = report
                .faults()
                .map(|fault| (fault.peer, fault.kind))
                .collect();
            let cheater = (Simulation::DISPERSER, FaultKind::NoCodeword);
            assert_eq!(blamed.contains(&cheater), outcome == Outcome::Abort);
        }
    }
}

#[test]
fn the_servers_that_lie_are_the_ones_named() {
    let config = config(STELLAR, Protocol::GavidH);
    let faulty = set(&config, &["a1", "a2", "c3"]);
    let report = sound(&Simulation::new(&config, 600).faulty(faulty.clone(), Adversary::Corrupt));
    let mut blamed: Vec<_> = report.faults().map(|fault| fault.peer).collect();
    blamed.dedup();
    assert_eq!(blamed, faulty.iter().map(Peer::Server).collect::<Vec<_>>());
}

#[test]
fn all_servers_may_crash_and_restart() {
    for &protocol in Protocol::ALL {
        let config = config(FOUR, protocol);
        for seed in 0..40 {
            let simulation = Simulation::new(&config, 50).seed(seed);
            let report = sound(&simulation.faulty((0..4).collect(), Adversary::Crash));
            assert!(report.restarts() >= 4 && report.retrieved());
        }
    }
}

#[test]
fn a_whole_value_needs_the_approval_of_a_quorum() {
    let config = config(FOUR, Protocol::Whole);
    let refused_by = |names| sound(&Simulation::new(&config, 40).refusing(set(&config, names)));
    let report = refused_by(&["b"]);
    assert!(all_completed(&report) && report.retrieved());
    let report = refused_by(&["b", "c"]);
    assert!(
        report
            .outcomes()
            .all(|(_, outcome)| outcome == Outcome::Pending)
    );
}

#[test]
fn one_server_and_no_data_are_enough() {
    for &protocol in Protocol::ALL {
        for (policy, size) in [("alone", 10), ("alone", 0), (FOUR, 0), ("a and b", 1)] {
            let report = sound(&Simulation::new(&config(policy, protocol), size).restarts(2));
            assert!(
                all_completed(&report) && report.retrieved(),
                "{protocol} {policy}"
            );
        }
    }
}

//! Exhaustive exploration of the real state machines with `stateright`.
//!
//! # Bounds
//!
//! One instance, and the commitments of two files of three bytes, of which the second may be no
//! codeword. A Byzantine server may send any peer, at any time and in any order, an ECHO, a READY
//! and an ANSWER for either, with its valid share. A Byzantine disperser may send any server the
//! SEND of either. Each message may be delayed without end and repeated at will, each honest server
//! may restart from its disk between any two steps, and any number of readers may start at any time.
//!
//! # Why it is small
//!
//! Most deliveries change a server without its saying anything, and the orders of those at
//! different servers would multiply into many millions of states. Since no other peer can tell them
//! apart, a state of the model holds for each server the *set* of all states in which it can be,
//! given what it has said so far. An action is one server saying something new. No behaviour is
//! lost or added, and nothing is assumed about the code under test but that it is deterministic.

mod dispersal;
mod machines;

use gavid::{Config, Flaw, Protocol};
use stateright::{Checker, Model};

use self::dispersal::{Dealer, Dispersal};
use crate::{FOUR, config, set};

/// No threshold: `a` is in every quorum, and a kernel alone.
const HUB: &str = "a and 2 of (b, c, d)";

/// The properties that the model breaks, and the situations that it reaches.
fn explore(config: &Config, byzantine: &[&str], dealer: Dealer) -> Vec<&'static str> {
    let model = Dispersal::new(config, set(config, byzantine), dealer);
    let checker = model.checker().spawn_bfs().join();
    println!(
        "{} {dealer:?}: {} states, from {} states of single servers",
        config.protocol(),
        checker.unique_state_count(),
        checker.model().server_state_count()
    );
    let mut found: Vec<_> = checker.discoveries().into_keys().collect();
    found.sort_unstable();
    found
}

fn assert_sound(policy: &str, protocol: Protocol) {
    let config = config(policy, protocol);
    assert_eq!(
        explore(&config, &["d"], Dealer::Honest),
        ["all complete", "data is read"]
    );
    assert_eq!(
        explore(&config, &["d"], Dealer::TwoFiles),
        ["all complete", "data is read"]
    );
    if protocol != Protocol::Whole {
        let found = explore(&config, &["d"], Dealer::FileAndNoCodeword);
        assert_eq!(found, ["all complete", "cheat is seen", "data is read"]);
    }
}

#[test]
fn three_of_four_is_sound() {
    for &protocol in Protocol::ALL {
        assert_sound(FOUR, protocol);
    }
}

#[test]
fn a_policy_that_is_no_threshold_is_sound() {
    for &protocol in Protocol::ALL {
        assert_sound(HUB, protocol);
    }
}

#[test]
fn each_deliberate_flaw_is_found() {
    for (flaw, protocol, dealer, broken) in [
        (
            Flaw::ElseIfStore,
            Protocol::Gavid,
            Dealer::TwoFiles,
            "agreement",
        ),
        (
            Flaw::SkipReencoding,
            Protocol::Lean,
            Dealer::FileAndNoCodeword,
            "correctness",
        ),
        (
            Flaw::SkipReencoding,
            Protocol::Broadcast,
            Dealer::FileAndNoCodeword,
            "correctness",
        ),
        (
            Flaw::AnswerEarly,
            Protocol::Lean,
            Dealer::TwoFiles,
            "correctness",
        ),
    ] {
        let flawed = config(FOUR, protocol).with_deliberate_flaw(flaw);
        assert!(
            explore(&flawed, &["d"], dealer).contains(&broken),
            "{flaw:?}"
        );
    }
}

#[test]
fn a_second_byzantine_server_breaks_every_guarantee() {
    let found = explore(&config(FOUR, Protocol::Lean), &["c", "d"], Dealer::Honest);
    for broken in ["termination", "agreement", "correctness"] {
        assert!(found.contains(&broken), "{found:?}");
    }
}

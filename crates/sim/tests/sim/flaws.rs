//! The simulator's checks can fail: each catches a protocol that is wrong on purpose.

use sim::gavid::{Config, Flaw, Protocol};
use sim::{Adversary, Cheat, Guarantee, Simulation};

use crate::{FOUR, STELLAR, config, set};

const SEEDS: u64 = 300;

fn is_caught(guarantee: Guarantee, simulation: &Simulation) -> bool {
    (0..SEEDS).any(|seed| {
        simulation
            .clone()
            .seed(seed)
            .run()
            .unwrap()
            .violates(guarantee)
    })
}

/// The flaw breaks the guarantee in a setting in which the real protocol keeps it.
#[track_caller]
fn assert_catches(
    flaw: Flaw,
    protocol: Protocol,
    guarantee: Guarantee,
    setting: impl Fn(&Config) -> Simulation,
) {
    let config = config(FOUR, protocol);
    assert!(
        is_caught(guarantee, &setting(&config.with_deliberate_flaw(flaw))),
        "{protocol}"
    );
    assert!(!is_caught(guarantee, &setting(&config)), "{protocol}");
}

#[test]
fn the_papers_else_if_breaks_agreement() {
    assert_catches(
        Flaw::ElseIfStore,
        Protocol::Gavid,
        Guarantee::Agreement,
        |config| {
            let simulation = Simulation::new(config, 20).cheat(Cheat::Partial);
            simulation.faulty(set(config, &["d"]), Adversary::Withhold)
        },
    );
}

#[test]
fn skipping_the_reencoding_breaks_correctness() {
    for protocol in [Protocol::GavidH, Protocol::Broadcast, Protocol::Lean] {
        for cheat in [Cheat::NoCodeword, Cheat::BadPadding] {
            assert_catches(
                Flaw::SkipReencoding,
                protocol,
                Guarantee::Correctness,
                |config| Simulation::new(config, 21).cheat(cheat),
            );
        }
    }
}

#[test]
fn a_lean_server_that_answers_early_gives_two_readers_two_files() {
    let two_files = |config: &Config| Simulation::new(config, 20).cheat(Cheat::TwoFiles);
    assert_catches(
        Flaw::AnswerEarly,
        Protocol::Lean,
        Guarantee::Correctness,
        two_files,
    );

    let flawed = two_files(&config(FOUR, Protocol::Lean).with_deliberate_flaw(Flaw::AnswerEarly));
    assert!((0..SEEDS).any(|seed| {
        let report = flawed.clone().seed(seed).run().unwrap();
        report
            .violations()
            .iter()
            .any(|violation| violation.detail.contains("different data"))
    }));
}

#[test]
fn faults_beyond_the_tolerated_sets_break_the_guarantees() {
    for &protocol in Protocol::ALL {
        let config = config(FOUR, protocol);
        let two =
            |adversary| Simulation::new(&config, 20).faulty(set(&config, &["c", "d"]), adversary);
        assert!(is_caught(Guarantee::Termination, &two(Adversary::Silent)));
        let split = two(Adversary::Equivocate).cheat(Cheat::TwoFiles);
        assert!(is_caught(Guarantee::Agreement, &split), "{protocol}");
        assert!(is_caught(Guarantee::Correctness, &split), "{protocol}");
        assert!(is_caught(Guarantee::Evidence, &split), "{protocol}");
    }
}

#[test]
fn a_kernel_of_liars_gets_a_value_past_the_gate() {
    let config = config(FOUR, Protocol::Whole);
    let simulation = Simulation::new(&config, 20).refusing(set(&config, &["a", "b"]));
    let simulation = simulation.faulty(set(&config, &["c", "d"]), Adversary::Equivocate);
    assert!(is_caught(Guarantee::Approval, &simulation));
}

#[test]
fn an_overlap_of_two_quorums_can_make_lean_data_unreadable() {
    // One node of each of five organisations is no kernel, and still not tolerated.
    let config = config(STELLAR, Protocol::Lean);
    let faulty = set(&config, &["a1", "b1", "c1", "d1", "e1"]);
    assert!(!config.quorums().is_kernel(&faulty) && !config.quorums().is_tolerated(&faulty));
    let simulation = Simulation::new(&config, 60).faulty(faulty, Adversary::Equivocate);
    assert!(is_caught(
        Guarantee::Availability,
        &simulation.cheat(Cheat::Partial)
    ));
}

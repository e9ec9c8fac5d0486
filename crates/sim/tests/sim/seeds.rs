//! Thousands of runs over random policies.

use std::collections::BTreeSet;

use sim::RandomPolicy;
use sim::gavid::{FaultKind, Kind};

use crate::sound;

const POLICIES: u64 = 200;
const RUNS: u64 = 25;

#[test]
fn every_guarantee_holds_in_runs_that_reach_every_outcome_and_fault() {
    let (mut outcomes, mut faults) = (BTreeSet::new(), BTreeSet::new());
    let (mut restarts, mut healed, mut retrieved) = (0, 0, 0);
    for seed in 0..POLICIES {
        let policy = RandomPolicy::new(seed);
        for run in 0..RUNS {
            let report = sound(&policy.simulation(seed * RUNS + run));
            outcomes.extend(report.outcomes().map(|(_, outcome)| outcome.name()));
            faults.extend(report.faults().map(|fault| fault.kind));
            restarts += report.restarts();
            healed += report.healed();
            retrieved += u64::from(report.retrieved());
        }
    }
    assert_eq!(
        outcomes,
        BTreeSet::from(["abort", "delivered", "pending", "stored"])
    );
    assert!(
        restarts > 1000 && healed > 100,
        "{restarts} restarts, {healed} healed"
    );
    assert!(retrieved > POLICIES * RUNS / 3, "{retrieved} retrieved");
    for fault in [
        FaultKind::Foreign,
        FaultKind::NoCodeword,
        FaultKind::WrongCommitment,
        FaultKind::Unexpected(Kind::Send),
        FaultKind::TooLong(Kind::Echo),
        FaultKind::BadFragment(Kind::Echo),
        FaultKind::BadFragment(Kind::Ready),
        FaultKind::BadFragment(Kind::Answer),
        FaultKind::Equivocation(Kind::Send),
        FaultKind::Equivocation(Kind::Echo),
        FaultKind::Equivocation(Kind::Ready),
        FaultKind::Equivocation(Kind::Answer),
    ] {
        assert!(faults.contains(&fault), "nobody {fault}");
    }
}

#[test]
fn the_policies_have_weights_repeats_nesting_and_nodes_that_store_nothing() {
    let mut counts = [0; 4];
    for seed in 0..50 {
        let random = RandomPolicy::new(seed);
        let (config, policy) = (random.config(), random.config().quorums().policy());
        let traits = [
            policy.gates().any(|gate| !gate.has_unit_weights()),
            !policy.is_partitioned(),
            policy.gates().len() > 1,
            config.layout().nodes().len() < config.servers().len(),
        ];
        for (count, has) in counts.iter_mut().zip(traits) {
            *count += usize::from(has);
        }
    }
    assert!(counts.iter().all(|&count| count >= 5), "{counts:?}");
}

#[test]
fn a_seed_repeats_its_run() {
    let run = |seed| RandomPolicy::new(3).simulation(seed).run().unwrap();
    for seed in 0..20 {
        assert_eq!(run(seed), run(seed));
    }
    assert_ne!(run(0), run(1));
}

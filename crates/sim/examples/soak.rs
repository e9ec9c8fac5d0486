//! Runs seeded simulations over random policies on all cores, and fails if one breaks a guarantee.
//!
//! `cargo xtask soak [POLICIES [FIRST]]` tries the policies from seed `FIRST` on, each in
//! [`RUNS`] runs.

use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use sim::RandomPolicy;

const RUNS: u64 = 100;
const DEFAULT_POLICIES: u64 = 5000;
/// Past the seeds that the tests use.
const DEFAULT_FIRST: u64 = 1000;

fn main() -> ExitCode {
    let Some((policies, first)) = arguments() else {
        eprintln!("usage: cargo xtask soak [POLICIES [FIRST]], where both are whole numbers");
        return ExitCode::from(2);
    };
    let (next, failures) = (AtomicU64::new(0), AtomicU64::new(0));
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indices.take_while(|&index| index < policies) {
            failures.fetch_add(try_policy(first.wrapping_add(index)), Ordering::Relaxed);
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let failures = failures.into_inner();
    println!(
        "{} runs over {policies} policies, {failures} failed",
        policies * RUNS
    );
    ExitCode::from(u8::from(failures > 0))
}

fn arguments() -> Option<(u64, u64)> {
    let numbers = std::env::args()
        .skip(1)
        .map(|argument| argument.parse().ok());
    match numbers.collect::<Option<Vec<u64>>>()?[..] {
        [] => Some((DEFAULT_POLICIES, DEFAULT_FIRST)),
        [policies] => Some((policies, DEFAULT_FIRST)),
        [policies, first] => Some((policies, first)),
        _ => None,
    }
}

/// The number of its runs that failed.
fn try_policy(seed: u64) -> u64 {
    let policy = RandomPolicy::new(seed);
    let mut failures = 0;
    for run in 0..RUNS {
        let simulation = policy.simulation(seed.wrapping_mul(RUNS).wrapping_add(run));
        let problem = match simulation.run() {
            Ok(report) => report.violations().first().map(ToString::to_string),
            Err(error) => Some(error.to_string()),
        };
        if let Some(problem) = problem {
            let text = policy.config().quorums().policy();
            println!(
                "{problem}\n  under {text}\n  {simulation:?}\n  repeat: cargo xtask soak 1 {seed}"
            );
            failures += 1;
        }
    }
    failures
}

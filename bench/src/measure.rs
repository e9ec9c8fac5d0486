//! Takes turns among the contenders, and checks what each wrote.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::case::{MIB, Op};
use crate::contender::{Contender, OURS};
use crate::report::Outcome;
use crate::workload::{Aligned, PATTERNS, Pattern, Workload};

/// How long each contender runs in one turn.
const TURN: Duration = Duration::from_millis(4);
/// After each trial turn, a setting goes on if it has reached this share of its coder's best.
const TRIALS: [f64; 2] = [0.3, 0.8];
/// The turns whose median is reported. A coder far behind the fastest peer gets fewer.
const FINAL_TURNS: usize = 15;
const FINAL_TURNS_IF_SLOW: usize = 3;
const SLOW: f64 = 0.4;

struct Runner {
    contender: Box<dyn Contender>,
    patterns: Vec<Pattern>,
    next_pattern: usize,
    /// In GB of input a second.
    speeds: Vec<f64>,
}

impl Runner {
    fn take_turn(&mut self, work: &mut Workload) -> Result<()> {
        let code = self.contender.code();
        work.prepare(code)?;
        // What fits the caches is timed warm.
        if work.case.bytes < 64 * MIB {
            self.lap(work)?;
        }
        // The median leaves out laps during which another process had the CPU.
        let (start, mut laps) = (Instant::now(), Vec::new());
        while laps.is_empty() || start.elapsed() < TURN {
            let (elapsed, runs) = self.lap(work)?;
            laps.push(gigabytes_a_second(runs * work.case.bytes, elapsed));
        }
        self.speeds.push(median(&laps));
        let last_pattern = &self.patterns[(self.next_pattern + PATTERNS - 1) % PATTERNS];
        let outcome = work.check(code, last_pattern);
        outcome.with_context(|| format!("{} failed {:?}", self.contender.name(), work.case))
    }

    /// Enough runs that reading the clock does not count. Returns their time and number.
    fn lap(&mut self, work: &mut Workload) -> Result<(Duration, usize)> {
        let runs = (MIB / work.case.bytes).max(1);
        if work.case.op == Op::Encode {
            return Ok((self.contender.encode(work, runs)?, runs));
        }
        let patterns = &self.patterns[self.next_pattern..][..runs.min(PATTERNS)];
        self.next_pattern = (self.next_pattern + patterns.len()) % PATTERNS;
        Ok((self.contender.decode(work, patterns)?, patterns.len()))
    }
}

/// The median speed of each coder at its best setting.
pub fn race(work: &mut Workload, contenders: Vec<Box<dyn Contender>>) -> Result<Outcome> {
    let start = |contender: Box<dyn Contender>| Runner {
        patterns: work.patterns(contender.code()),
        contender,
        next_pattern: 0,
        speeds: Vec::new(),
    };
    let mut runners: Vec<_> = contenders.into_iter().map(start).collect();
    let mut trial = BTreeMap::new();
    for share in TRIALS {
        runners
            .iter_mut()
            .try_for_each(|runner| runner.take_turn(work))?;
        trial = best_of_each(&runners, highest);
        runners.retain(|runner| highest(&runner.speeds) >= share * trial[runner.contender.name()]);
    }
    runners.iter_mut().for_each(|runner| runner.speeds.clear());

    trial.remove(OURS);
    let fastest_peer = trial.values().copied().fold(0.0, f64::max);
    for turn in 0..FINAL_TURNS {
        for runner in &mut runners {
            let is_slow = trial
                .get(runner.contender.name())
                .is_some_and(|&speed| speed < SLOW * fastest_peer);
            if turn < FINAL_TURNS_IF_SLOW || !is_slow {
                runner.take_turn(work)?;
            }
        }
    }
    let mut peers = best_of_each(&runners, median);
    let ours = peers.remove(OURS).context("we did not run")?;
    Ok(Outcome {
        case: work.case,
        ours,
        peers,
    })
}

/// The speed of copying 64 MiB, in GB a second.
pub fn copy_speed() -> f64 {
    let (source, mut target) = (Aligned::new(64 * MIB), Aligned::new(64 * MIB));
    let copy = |_| {
        let start = Instant::now();
        black_box(&mut *target).copy_from_slice(black_box(&source));
        gigabytes_a_second(source.len(), start.elapsed())
    };
    median(&(0..FINAL_TURNS).map(copy).collect::<Vec<_>>())
}

fn best_of_each(runners: &[Runner], summary: fn(&[f64]) -> f64) -> BTreeMap<&'static str, f64> {
    let mut best = BTreeMap::new();
    for runner in runners {
        let speed = best.entry(runner.contender.name()).or_insert(0.0);
        *speed = summary(&runner.speeds).max(*speed);
    }
    best
}

fn gigabytes_a_second(bytes: usize, elapsed: Duration) -> f64 {
    bytes as f64 / elapsed.as_secs_f64() / 1e9
}

fn highest(speeds: &[f64]) -> f64 {
    speeds.iter().copied().fold(0.0, f64::max)
}

fn median(speeds: &[f64]) -> f64 {
    let mut speeds = speeds.to_vec();
    speeds.sort_by(f64::total_cmp);
    speeds[speeds.len() / 2]
}

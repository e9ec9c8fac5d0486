//! Takes turns among the contenders, and checks what each wrote.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::case::{Case, KIB, MIB, SIZES};
use crate::contender::{Contender, OURS};
use crate::memory::Buffer;
use crate::report::Outcome;
use crate::workload::{Pattern, Workload};

/// How long each contender runs in one turn.
const TURN: Duration = Duration::from_millis(4);
/// A coder with less than this share of the fastest peer's speed gets few turns.
const SLOW: f64 = 0.4;

/// How many turns a race takes.
struct Schedule {
    /// After each trial turn, a setting goes on if it has reached this share of its coder's best.
    trials: &'static [f64],
    /// The turns that count.
    turns: usize,
    turns_if_slow: usize,
}

impl Schedule {
    fn of(case: Case) -> Self {
        let (trials, turns, turns_if_slow): (&[f64], _, _) = match case {
            _ if case.op.is_padded() => (&[0.3, 0.8], 15, 3),
            _ if case.is_cached() => (&[0.5, 0.85], 11, 0),
            _ => (&[0.85], 5, 0),
        };
        Self {
            trials,
            turns,
            turns_if_slow,
        }
    }
}

struct Runner {
    contender: Box<dyn Contender>,
    /// Which workload is its own.
    work: usize,
    patterns: Vec<Pattern>,
    next_pattern: usize,
    /// In GB of input a second.
    speeds: Vec<f64>,
}

impl Runner {
    fn take_turn(&mut self, works: &mut [Workload]) -> Result<()> {
        let (code, work) = (self.contender.code(), &mut works[self.work]);
        work.prepare(code)?;
        if work.case.is_cached() {
            self.lap(work)?;
        }
        // The median leaves out laps during which another process had the CPU.
        let (start, mut laps) = (Instant::now(), Vec::new());
        while laps.is_empty() || start.elapsed() < TURN {
            let (elapsed, runs) = self.lap(work)?;
            laps.push(gigabytes_a_second(runs * work.case.bytes, elapsed));
        }
        self.speeds.push(median(&laps));
        let count = self.patterns.len();
        let outcome = work.check(
            code,
            &self.patterns[(self.next_pattern + count - 1) % count],
        );
        outcome.with_context(|| format!("{} failed {:?}", self.contender.name(), work.case))
    }

    /// Enough runs that reading the clock does not count. Returns their time and number.
    fn lap(&mut self, work: &mut Workload) -> Result<(Duration, usize)> {
        let runs = (MIB / work.case.bytes).max(1);
        if work.case.op.encodes() {
            return Ok((self.contender.encode(work, runs)?, runs));
        }
        if work.case.op.is_steady() {
            return Ok((
                self.contender
                    .decode_steady(work, &self.patterns[0], runs)?,
                runs,
            ));
        }
        let patterns = &self.patterns[self.next_pattern..];
        let patterns = &patterns[..runs.min(patterns.len())];
        self.next_pattern = (self.next_pattern + patterns.len()) % self.patterns.len();
        Ok((self.contender.decode(work, patterns)?, patterns.len()))
    }
}

/// The speed of each coder at its best setting. The first workload is ours, and the last the
/// peers'.
pub fn race(works: &mut [Workload], contenders: Vec<Box<dyn Contender>>) -> Result<Outcome> {
    let (case, schedule) = (works[0].case, Schedule::of(works[0].case));
    let start = |contender: Box<dyn Contender>| Runner {
        work: if contender.name() == OURS {
            0
        } else {
            works.len() - 1
        },
        patterns: works[0].patterns(contender.code()),
        contender,
        next_pattern: 0,
        speeds: Vec::new(),
    };
    let mut runners: Vec<_> = contenders.into_iter().map(start).collect();
    let mut trial = BTreeMap::new();
    for share in schedule.trials {
        runners
            .iter_mut()
            .try_for_each(|runner| runner.take_turn(works))?;
        trial = best_of_each(&runners, highest);
        runners.retain(|runner| highest(&runner.speeds) >= share * trial[runner.contender.name()]);
    }
    runners.iter_mut().for_each(|runner| runner.speeds.clear());

    trial.remove(OURS);
    let fastest_peer = trial.values().copied().fold(0.0, f64::max);
    for turn in 0..schedule.turns {
        for runner in &mut runners {
            let speed = trial.get(runner.contender.name());
            if turn < schedule.turns_if_slow
                || speed.is_none_or(|&speed| speed >= SLOW * fastest_peer)
            {
                runner.take_turn(works)?;
            }
        }
    }
    runners.retain(|runner| !runner.speeds.is_empty());
    let mut peers = trial;
    // A shared core has a fast and a slow state, and a median lands in either by chance.
    let summary = if case.op.is_padded() { median } else { highest };
    peers.extend(best_of_each(&runners, summary));
    let ours = peers.remove(OURS).context("we did not run")?;
    Ok(Outcome { case, ours, peers })
}

/// The best speed of copying the largest size, in GB a second. The C library copies a long run past
/// the caches and a short one through them, and either may be the faster.
pub fn copy_speed() -> f64 {
    let len = SIZES[SIZES.len() - 1];
    let (source, mut target) = (Buffer::aligned(len), Buffer::aligned(len));
    let copy = |&run: &usize| {
        let start = Instant::now();
        for (target, source) in target.chunks_mut(run).zip(source.chunks(run)) {
            black_box(target).copy_from_slice(black_box(source));
        }
        gigabytes_a_second(len, start.elapsed())
    };
    let runs = [KIB, 64 * KIB, len].repeat(15);
    highest(&runs.iter().map(copy).collect::<Vec<_>>())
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

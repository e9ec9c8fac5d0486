//! Random histories of a few names, with the promises of `docs/versions.md` checked at each step.
//!
//! `MEC_MODEL_SEEDS=3000` runs more of them, and `MEC_MODEL_SEEDS=17..18` one. A seed fixes the
//! events, but neither the headers' random bytes nor the order of racing threads.

mod checks;
mod jobs;
mod mishaps;
mod races;
mod world;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use world::World;

const SEEDS: u64 = 60;
const EVENTS: usize = 24;

/// What a run must have met, lest it prove nothing.
const EXPECTED: &[&str] = &[
    "stored",
    "stored in format 1",
    "stored with a clock behind",
    "stored with a node missing",
    "stored what another name has",
    "replaced under another policy",
    "encode refused",
    "encode killed at Flush",
    "encode killed at Rename",
    "encode killed at Remove",
    "kill left the old",
    "kill left the new",
    "kill left a doubt",
    "repair wrote",
    "repair_node wrote",
    "repair killed",
    "removed",
    "remove killed",
    "damaged",
    "site lost a file",
    "old fragment returned",
    "forged",
    "forged for others",
    "replayed",
    "covered up",
    "format 1 refused",
    "threads raced",
    "encode overtaken",
    "repair overtaken",
    "remove overtaken",
    "decoded",
    "decoded despite damage",
    "decoded beside an old version",
    "in doubt",
    "newest lost",
    "intact",
    "not intact",
];

fn live(world: &mut World) {
    for _ in 0..EVENTS {
        let name = world.pick_name();
        let before = world.outcomes();
        match world.rng.usize(..21) {
            _ if world.editions_of(name).next().is_none() => world.encode(name),
            0..5 => world.encode(name),
            5..8 => world.killed_encode(name),
            8..11 => world.repair(name),
            11 => world.remove(name),
            12..15 => world.damage(name),
            15 => world.bring_back(name),
            16 | 17 => world.lie(name),
            18 => world.cover_up(name),
            _ => world.race(name),
        }
        world.check(name, &before);
    }
}

#[test]
fn no_history_gives_a_wrong_or_superseded_file() {
    let seeds = std::env::var("MEC_MODEL_SEEDS").unwrap_or(SEEDS.to_string());
    let (start, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let seeds = start.parse().unwrap()..end.parse::<u64>().unwrap();
    let (mut met, mut failed) = (BTreeMap::<String, usize>::new(), Vec::new());
    for seed in seeds.clone() {
        let mut world = World::new(seed);
        if catch_unwind(AssertUnwindSafe(|| live(&mut world))).is_err() {
            println!("seed {seed}:\n  {}", world.log.join("\n  "));
            failed.push(seed);
        }
        for what in world.met {
            *met.entry(what).or_default() += 1;
        }
    }
    println!("{met:?}");
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    for what in EXPECTED.iter().filter(|_| seeds.end - seeds.start >= SEEDS) {
        assert!(met.contains_key(*what), "never met: {what}");
    }
}

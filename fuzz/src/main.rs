//! Every fuzz target in one libFuzzer program, which `cargo xtask fuzz` builds and drives.
//!
//! `FUZZ_TARGET` names the target; without it the program lists them. If `FUZZ_SEEDS` names a
//! folder, the target's seeds are written there first.

#![no_main]

mod archives;
mod files;
mod frames;
mod layouts;
mod messages;
mod policies;

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs, process};

/// A parser, and what must hold whatever it is given.
struct Target {
    name: &'static str,
    /// Panics if a promise is broken.
    check: fn(&[u8]),
    /// Valid inputs to start from.
    seeds: fn() -> Vec<Vec<u8>>,
}

const TARGETS: &[Target] = &[
    policies::LANGUAGE,
    policies::STELLAR_NODES,
    policies::STELLAR_CONFIG,
    policies::STAKE_TABLE,
    policies::STAKE_JSON,
    policies::SELECT,
    layouts::LAYOUT,
    files::MANIFEST,
    files::FRAGMENT_FILE,
    archives::FRAGMENT_FILE,
    archives::PLACEMENT,
    archives::TAR,
    messages::MESSAGES,
    messages::VOTES,
    frames::FRAMES,
];

static CHOSEN: LazyLock<&Target> = LazyLock::new(|| {
    let Ok(name) = env::var("FUZZ_TARGET") else {
        TARGETS
            .iter()
            .for_each(|target| println!("{}", target.name));
        process::exit(0);
    };
    let target = TARGETS.iter().find(|target| target.name == name);
    target.expect("FUZZ_TARGET names a target")
});

/// The values of a golden file in which each line ends in one value's hex digits.
fn golden(listing: &str) -> Vec<Vec<u8>> {
    let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
    let values = listing
        .lines()
        .filter_map(|line| line.split_whitespace().last());
    values
        .map(|hex| hex.as_bytes().chunks(2).map(byte).collect())
        .collect()
}

fn write_seeds(target: &Target) {
    let Some(folder) = env::var_os("FUZZ_SEEDS") else {
        return;
    };
    for (index, seed) in (target.seeds)().iter().enumerate() {
        let path = Path::new(&folder).join(format!("seed-{index}"));
        fs::write(path, seed).expect("the seed is written");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(&CHOSEN), |input: &[u8]| (CHOSEN.check)(input));

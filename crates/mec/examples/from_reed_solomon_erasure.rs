//! Moves a program from `reed-solomon-erasure` to `mec`, and keeps the shards that it has stored.
//!
//! Run it with `cargo run -p monotone-mec --example from_reed_solomon_erasure`.

use std::error::Error;

use mec::{Coder, Formula, Layout};
use reed_solomon_erasure::galois_8::ReedSolomon;

const DATA_SHARDS: usize = 4;
const ALL_SHARDS: usize = 6;
const SHARD_LEN: usize = 16;

/// What the old program did: pad the data to whole shards, and add parity.
fn old_encode(data: &[u8]) -> Result<Vec<Vec<u8>>, Box<dyn Error>> {
    let mut padded = data.to_vec();
    padded.resize(ALL_SHARDS * SHARD_LEN, 0);
    let mut shards: Vec<_> = padded.chunks(SHARD_LEN).map(<[u8]>::to_vec).collect();
    ReedSolomon::new(DATA_SHARDS, ALL_SHARDS - DATA_SHARDS)?.encode(&mut shards)?;
    Ok(shards)
}

fn main() -> Result<(), Box<dyn Error>> {
    let data = b"Shards that were written years ago stay valid.";
    let stored = old_encode(data)?;

    // Shard `i` is the fragment of the `i`th node. The names are yours to choose.
    let disks = (0..ALL_SHARDS).map(|disk| format!("disk{disk}"));
    let mut coder = Coder::new(&Layout::new(&Formula::threshold(DATA_SHARDS, disks)?)?);

    // To `mec` the data is all the data shards, with whatever padding the old program added.
    let padded_len = DATA_SHARDS * SHARD_LEN;
    let mut shards: Vec<_> = stored.iter().map(Some).collect();
    shards[1] = None;
    shards[5] = None;

    // In place of `reconstruct_data`, `reconstruct` and `encode`:
    let padded = coder.decode(padded_len, &shards)?;
    assert_eq!(&padded[..data.len()], data);
    assert_eq!(coder.repair(padded_len, &shards, 5)?, stored[5]);
    assert_eq!(coder.encode(&padded), stored);

    println!("{} reads and writes the old shards", coder.layout());
    Ok(())
}

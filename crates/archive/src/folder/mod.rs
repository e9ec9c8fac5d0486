//! Folders as tar streams.
//!
//! The `tar` crate serves only for the fields of a header. Its reader takes long names of any
//! length, cuts pax records at newlines and mistakes pax sparse files for plain ones, and its
//! builder ends a stream cleanly when it is dropped.

mod blocks;
mod entries;
mod merge;
mod pack;
mod paths;
mod pax;
mod sparse;
mod staging;
mod system;
#[cfg(test)]
mod tests;
mod tree;
mod unpack;

pub(crate) use pack::pack;
pub(crate) use unpack::Unpacking;

/// Headers have this length, and contents are padded to a multiple of it.
const BLOCK: u64 = 512;
const BUFFER_LEN: usize = 128 << 10;

/// How many bytes fill up the last block of `len` bytes.
fn padding(len: u64) -> u64 {
    len.wrapping_neg() % BLOCK
}

//! Verifiable shards against brute force, `reed-solomon-erasure` and the `commit` crate.

mod check;
mod decode;
mod encode;
mod repair;
mod support;

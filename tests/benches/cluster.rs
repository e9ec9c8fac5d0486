//! `cargo xtask bench cluster`.

fn main() {}

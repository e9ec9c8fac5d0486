//! `cargo xtask bench files`.

fn main() {}

//! Quorum systems, against their definitions and on policies too large for those.

mod definitions;
mod examples;
mod random;

use mbf::Formula;

fn parse(text: &str) -> Formula {
    text.parse().unwrap()
}

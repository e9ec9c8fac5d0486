//! The searches over access sets, against brute force and on formulas too large for it.

mod brute_force;
mod examples;

use mbf::Formula;

#[track_caller]
fn parse(text: &str) -> Formula {
    text.parse().unwrap_or_else(|e| panic!("{text}: {e}"))
}

fn gate(threshold: impl std::fmt::Display, children: impl IntoIterator<Item = String>) -> String {
    let children: Vec<_> = children.into_iter().collect();
    format!("{threshold} of ({})", children.join(", "))
}

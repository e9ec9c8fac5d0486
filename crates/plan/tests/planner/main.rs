//! The planner, through the public API.

mod backends;
mod brute_force;
mod by_stake;
mod checker;
mod limits;
mod methods;
mod objectives;
mod scale;

use std::fmt::Display;

use mbf::{BigRational, Formula};
use plan::{Plan, Planner};

/// The policy of sections 3.2 and 6.1 of the paper.
const FIVE_NODES: &str = "((a or b) and (c and d and e)) or ((a and b) and (c or d or e))";

#[track_caller]
fn parse(text: &str) -> Formula {
    text.parse().unwrap_or_else(|e| panic!("{text}: {e}"))
}

fn ratio(text: &str) -> BigRational {
    text.parse().unwrap()
}

fn gate(threshold: impl Display, children: impl IntoIterator<Item = String>) -> String {
    let children: Vec<_> = children.into_iter().collect();
    format!("{threshold} of ({})", children.join(", "))
}

fn stellar() -> String {
    gate(5, (0..7).map(|o| format!("2 of (a{o}, b{o}, c{o})")))
}

/// More than a third of stakes with a long tail.
fn stake(nodes: u64) -> String {
    let mut random = fastrand::Rng::with_seed(nodes);
    let node = |n| format!("n{n}: {}", (1 << 50) / (n + 8) + random.u64(..1 << 30));
    gate(">1/3", (0..nodes).map(node))
}

/// `lines` whole rows and as many whole columns of a square.
fn grid(side: usize, lines: usize) -> String {
    let half = |name: fn(usize, usize) -> String| {
        gate(
            lines,
            (0..side).map(|a| gate(side, (0..side).map(|b| name(a, b)))),
        )
    };
    let rows = half(|row, column| format!("r{row}c{column}"));
    let columns = half(|column, row| format!("r{row}c{column}"));
    format!("{rows} and {columns}")
}

#[track_caller]
fn planned(planner: &Planner, policy: &str) -> Plan {
    planner
        .plan(&parse(policy))
        .unwrap_or_else(|e| panic!("{policy}: {e}"))
}

#[track_caller]
fn layout(planner: &Planner, policy: &str) -> String {
    planned(planner, policy).layout().to_string()
}

#[track_caller]
fn refusal(planner: &Planner, policy: &str) -> String {
    planner.plan(&parse(policy)).unwrap_err().to_string()
}

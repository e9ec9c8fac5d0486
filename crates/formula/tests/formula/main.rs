//! The policy language and the formula type, through the public API.

mod errors;
mod language;
mod limits;
mod properties;

use formula::Formula;

#[track_caller]
fn parse(text: &str) -> Formula {
    text.parse().unwrap_or_else(|e| panic!("{text}: {e}"))
}

#[track_caller]
fn refusal(text: &str) -> String {
    text.parse::<Formula>().unwrap_err().to_string()
}

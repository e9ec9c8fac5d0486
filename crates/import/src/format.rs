//! The formats, and the marks by which they are told apart.

use std::fmt;

use crate::stake::{SEPARATORS, is_stake_heading};

/// The lines in which a broken policy is told from a table.
const OPENING_LINES: usize = 200;

/// A kind of input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The policy language of [`mbf`].
    Policy,
    /// A JSON list of Stellar nodes, each with its quorum set.
    StellarNodes,
    /// A stellar-core configuration file.
    StellarConfig,
    /// CSV, TSV or one amount a line.
    StakeTable,
    /// Validators in JSON, as Solana and CometBFT list them.
    StakeJson,
    /// Threshold formulas in JSON: `select` and `out-of`, `and`, `or`.
    Select,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Policy => "a written policy",
            Self::StellarNodes => "a Stellar node list",
            Self::StellarConfig => "a stellar-core config",
            Self::StakeTable => "a stake table",
            Self::StakeJson => "a JSON stake list",
            Self::Select => "a JSON threshold formula",
        })
    }
}

pub(crate) fn looks_like_json(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim_start);
    // JSON has no comments, but its parser is the one to say so.
    let Some(first) = lines.find(|line| !line.is_empty() && !line.starts_with("//")) else {
        return false;
    };
    match first.strip_prefix('[') {
        // `[QUORUM_SET]`, `[[VALIDATORS]]` and a table's `[title]` are not arrays.
        Some(rest) => !rest
            .trim_start_matches(['[', ' '])
            .starts_with(char::is_alphabetic),
        None => first.starts_with('{'),
    }
}

pub(crate) fn looks_like_config(text: &str) -> bool {
    const TABLES: [&str; 3] = ["QUORUM_SET", "VALIDATORS", "HOME_DOMAINS"];
    const SETTINGS: [&str; 4] = [
        "NODE_SEED",
        "NODE_IS_VALIDATOR",
        "NETWORK_PASSPHRASE",
        "HTTP_PORT",
    ];
    let is_among = |keys: &[&str], key: &str| {
        keys.iter()
            .any(|known| key.trim().eq_ignore_ascii_case(known))
    };
    text.lines().map(str::trim).any(|line| {
        let table = line.strip_prefix('[').and_then(|header| {
            let (name, _) = header.trim_start_matches('[').split_once([']', '.'])?;
            Some(name)
        });
        table.is_some_and(|name| is_among(&TABLES, name))
            || line
                .split_once('=')
                .is_some_and(|(key, _)| is_among(&SETTINGS, key))
    })
}

/// Whether text that does not parse was still meant for a policy. A broken policy can hold lines
/// such as `a, 1`, and must get its syntax error rather than pass for a table.
pub(crate) fn looks_like_policy(text: &str) -> bool {
    let code = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim());
    let code = code.filter(|line| !line.is_empty()).take(OPENING_LINES);
    let code = code.collect::<Vec<_>>().join("\n").to_ascii_lowercase();
    let first = code.lines().next().unwrap_or_default();
    let is_header = first.contains(SEPARATORS) && first.split(SEPARATORS).any(is_stake_heading);
    opens_policy(first, first == code) || holds_gate(if is_header { first } else { &code })
}

/// Whether the last line is like `alice 100`, in a text with no other sign of a policy.
pub(crate) fn looks_like_spaced_table(text: &str) -> bool {
    let last = text.trim_end().lines().next_back().unwrap_or_default();
    let amount = last.trim_start().rsplit_once(' ').map(|(_, amount)| amount);
    amount.is_some_and(|amount| amount.parse::<mbf::Amount>().is_ok()) && !looks_like_policy(text)
}

fn opens_policy(line: &str, is_only_line: bool) -> bool {
    let defines_group = line.split_once('=').is_some_and(|(name, _)| {
        let name = name.trim_matches(['"', ' ']);
        name != "sep" && !name.contains(SEPARATORS) && !name.contains(' ')
    });
    let mut words = line.split_whitespace();
    let has_operator = match (words.next(), words.next(), words.next()) {
        (Some(threshold), Some("of"), _) => ends_in_threshold(threshold),
        (_, Some("and" | "or"), next) => next.is_none() || is_only_line || line.contains('('),
        _ => false,
    };
    defines_group || has_operator || line.starts_with(['(', '>'])
}

/// Whether the text holds a threshold, `of` and an opening bracket.
fn holds_gate(code: &str) -> bool {
    code.match_indices(" of").any(|(at, word)| {
        code[at + word.len()..].trim_start().starts_with('(') && ends_in_threshold(&code[..at])
    })
}

fn ends_in_threshold(text: &str) -> bool {
    let text = text.trim_end();
    text.ends_with(|c: char| c.is_ascii_digit() || c == '%')
        || ["all", "any", "majority"]
            .iter()
            .any(|word| text.ends_with(word))
}

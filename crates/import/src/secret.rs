//! Keeps secret seeds out of every result and message.
//!
//! Seeds are overwritten before any parser runs, so none can repeat one, whichever format the
//! text is taken for.

use std::ops::{Range, RangeInclusive};

use mbf::Formula;

use crate::lines;

/// The characters in a Stellar seed.
pub(crate) const SEED_LEN: usize = 56;

/// A mistyped seed gives nearly all of the real one away. At 58, Algorand's addresses begin.
const SEED_LIKE_LEN: RangeInclusive<usize> = 48..=57;

/// The shortest run of stars that [`mask`] leaves.
const MASK: &str = "********";

/// `text` with stars in place of every Stellar seed, for showing what a user typed.
///
/// ```
/// let seed = format!("S{}", "A".repeat(55));
/// assert_eq!(import::redact(&format!("no file {seed}")), format!("no file {}", "*".repeat(56)));
/// ```
#[must_use]
pub fn redact(text: &str) -> String {
    mask(text).unwrap_or_else(|| text.to_owned())
}

/// A copy with a star for each byte of each seed, if there is any seed.
pub(crate) fn mask(text: &str) -> Option<String> {
    let mut masked = None;
    for (start, line) in lines::with_offsets(text) {
        // Capitals alone find a seed that is glued to a word, as after the `n` of `\n`.
        let capitals = seed_shaped_words(line, |c| c.is_ascii_uppercase() || c.is_ascii_digit());
        let any_case = seed_shaped_words(line, u8::is_ascii_alphanumeric);
        for seed in capitals.chain(any_case).chain(seed_setting(line)) {
            let stars = "*".repeat(seed.len());
            masked
                .get_or_insert_with(|| text.to_owned())
                .replace_range(start + seed.start..start + seed.end, &stars);
        }
    }
    masked
}

/// Where a seed stood that has become a name of the formula, if one has.
pub(crate) fn used_as_name(formula: &Formula, masked: &str) -> Option<usize> {
    let labels = formula.gates().filter_map(mbf::Gate::label);
    let mut names = formula.nodes().iter().map(String::as_str).chain(labels);
    let name = names.find(|name| is_masked(name))?;
    Some(masked.find(name).or(masked.find(MASK)).unwrap_or(0))
}

/// Whether [`mask`] may have changed this piece of text.
fn is_masked(text: &str) -> bool {
    text.contains(MASK)
}

/// Whether a line of masked text must not be shown. Configs hold database passwords too.
pub(crate) fn is_sensitive(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    is_masked(&line) || line.contains("node_seed") || line.contains("password")
}

fn seed_shaped_words(line: &str, in_word: fn(&u8) -> bool) -> impl Iterator<Item = Range<usize>> {
    let words = line.as_bytes().split(move |byte| !in_word(byte));
    words
        .scan(0, |next, word| {
            let start = *next;
            *next += word.len() + 1;
            Some((start, word))
        })
        .filter(|(_, word)| is_seed_shaped(word))
        .map(|(start, word)| start..start + word.len())
}

fn is_seed_shaped(word: &[u8]) -> bool {
    let is_base32 = |byte: &u8| byte.is_ascii_alphabetic() || (b'2'..=b'7').contains(byte);
    SEED_LIKE_LEN.contains(&word.len())
        && word[0].eq_ignore_ascii_case(&b's')
        && word.iter().all(is_base32)
}

/// The first word of the value of `NODE_SEED`, whatever its shape.
fn seed_setting(line: &str) -> Option<Range<usize>> {
    let (key, value) = line.split_once('=')?;
    if !key.to_ascii_lowercase().contains("node_seed") {
        return None;
    }
    let is_edge = |c: char| c.is_whitespace() || c == '"' || c == '\'';
    let value = value.trim_start_matches(is_edge);
    let start = line.len() - value.len();
    let len = value.find(is_edge).unwrap_or(value.len());
    (len >= MASK.len()).then_some(start..start + len)
}

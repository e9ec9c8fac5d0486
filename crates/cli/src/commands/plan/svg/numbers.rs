//! Numbers as a picture shows them. Rounding is fine here: `--json` has the exact ones.

use monotone_erasure::mbf::BigRational;
use num_traits::ToPrimitive;

pub(super) fn float(number: &BigRational) -> f64 {
    number.to_f64().unwrap_or(0.0)
}

/// `42,920`
pub(super) fn whole(number: usize) -> String {
    indicatif::HumanCount(number as u64).to_string()
}

/// `1 node`, `42,920 nodes`
pub(super) fn count(number: usize, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", whole(number))
}

/// `33.3%`, `0.024%`
pub(super) fn percent(share: f64) -> String {
    let percent = 100.0 * share;
    let decimals = (1..6).find(|&decimals| percent * 10_f64.powi(decimals) >= 10.0);
    format!("{}%", rounded(percent, decimals.unwrap_or(6) as usize))
}

/// `2.1×`, `2,044×`
pub(super) fn times(factor: f64) -> String {
    if factor >= 100.0 {
        return format!("{}×", whole(factor.round() as usize));
    }
    format!("{}×", rounded(factor, 2))
}

/// As [`times`], but rounded down, so that a lower bound stays true.
pub(super) fn times_at_most(factor: &BigRational) -> String {
    let scale = BigRational::from_integer(if float(factor) >= 100.0 { 1 } else { 100 }.into());
    times(float(&((factor * &scale).floor() / scale)))
}

fn rounded(number: f64, decimals: usize) -> String {
    let text = format!("{number:.decimals$}");
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

//! Exact numbers as people read them. `--json` has them in full.

use monotone_erasure::mbf::BigRational;
use num_traits::ToPrimitive;

/// `16.67% (1/6)`
pub(crate) fn share(share: &BigRational) -> String {
    let percent = percent(float(share));
    match short_fraction(share).filter(|_| !share.is_integer()) {
        Some(fraction) => format!("{percent} ({fraction})"),
        None => percent,
    }
}

/// `16.67%`
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", significant(share * 100.0))
}

/// `3`, `2.1 (21/10)` or `about 1.615`
pub(crate) fn exact(number: &BigRational) -> String {
    match short_fraction(number) {
        Some(whole) if number.is_integer() => whole,
        Some(fraction) => format!("{} ({fraction})", decimal(number)),
        None => format!("about {}", decimal(number)),
    }
}

/// Never above the number, so that a lower bound stays true.
pub(crate) fn at_most(number: &BigRational) -> String {
    let scale = BigRational::from_integer(10.into()).pow(decimals(float(number)) as i32);
    match number < &BigRational::from_integer(1_000_000_000.into()) {
        true => decimal(&((number * &scale).floor() / scale)),
        false => number.floor().to_string(),
    }
}

pub(crate) fn decimal(number: &BigRational) -> String {
    significant(float(number))
}

/// To four significant digits, without trailing zeros.
pub(crate) fn significant(number: f64) -> String {
    if number != 0.0 && !(1e-6..1e15).contains(&number) {
        return format!("{number:.3e}");
    }
    let decimals = decimals(number);
    let text = format!("{number:.decimals$}");
    match decimals {
        0 => text,
        _ => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
    }
}

fn decimals(number: f64) -> usize {
    (3.0 - number.log10().floor()).clamp(0.0, 9.0) as usize
}

/// The fraction, if it can be taken in at a glance.
fn short_fraction(number: &BigRational) -> Option<String> {
    (number.numer().bits() <= 20 && number.denom().bits() <= 20).then(|| number.to_string())
}

pub(crate) fn float(number: &BigRational) -> f64 {
    number.to_f64().unwrap_or(f64::INFINITY)
}

#[cfg(test)]
mod tests {
    use super::{at_most, exact};

    #[test]
    fn a_rounded_number_does_not_pass_for_exact_and_a_bound_rounds_down() {
        let nearly_two = "19999999/10000000".parse().unwrap();
        assert_eq!(exact(&nearly_two), "about 2");
        assert_eq!(at_most(&nearly_two), "1.999");
        assert_eq!(at_most(&"7/5".parse().unwrap()), "1.4");
        assert_eq!(at_most(&"0".parse().unwrap()), "0");
    }
}

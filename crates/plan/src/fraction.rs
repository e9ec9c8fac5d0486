//! Exact arithmetic on numbers that are never negative.
//!
//! `num-rational` reduces every result with a gcd that works bit by bit. A large tree needs
//! hundreds of thousands of results, nearly all small, so the hot paths reduce them here.

use mbf::{BigRational, BigUint};
use num_integer::Integer;
use num_rational::Ratio;
use num_traits::{One, ToPrimitive, Zero};

pub(crate) type Fraction = Ratio<BigUint>;

pub(crate) fn gcd(a: &BigUint, b: &BigUint) -> BigUint {
    match (a.to_u64(), b.to_u64()) {
        (Some(a), Some(b)) => a.gcd(&b).into(),
        _ if a.is_zero() || b.is_zero() => a + b,
        _ if a.bits() > b.bits() + 32 => gcd(&(a % b), b),
        _ if b.bits() > a.bits() + 32 || a == b => gcd(a, &(b % a)),
        _ => a.gcd(b),
    }
}

/// The least common multiple of numbers above 0.
pub(crate) fn lcm<'a>(numbers: impl IntoIterator<Item = &'a BigUint>) -> BigUint {
    let mut multiple = BigUint::one();
    for number in numbers {
        if !number.is_one() && *number != multiple {
            multiple *= number / gcd(&(&multiple % number), number);
        }
    }
    multiple
}

pub(crate) fn fraction(numer: BigUint, denom: BigUint) -> Fraction {
    let divisor = gcd(&numer, &denom);
    match divisor.is_one() {
        true => Ratio::new_raw(numer, denom),
        false => Ratio::new_raw(numer / &divisor, denom / &divisor),
    }
}

/// `value * times / over`.
pub(crate) fn scale(value: &Fraction, times: &BigUint, over: &BigUint) -> Fraction {
    fraction(value.numer() * times, value.denom() * over)
}

/// The numerators of `values` over their least common denominator, and that denominator.
pub(crate) fn over_common_denominator<'a>(
    values: impl Iterator<Item = &'a Fraction> + Clone,
) -> (Vec<BigUint>, BigUint) {
    let common = lcm(values.clone().map(Ratio::denom));
    let numer = |value: &Fraction| match *value.denom() == common {
        true => value.numer().clone(),
        false => &common / value.denom() * value.numer(),
    };
    (values.map(numer).collect(), common)
}

/// The nearest float, for proposals and never for decisions.
pub(crate) fn approximate(numer: &BigUint, denom: &BigUint) -> f64 {
    let excess = numer.bits().max(denom.bits()).saturating_sub(1000);
    let float = |number: &BigUint| (number >> excess).to_f64().unwrap_or(f64::MAX);
    (float(numer) / float(denom)).min(f64::MAX)
}

/// Each value as a float, in proportion to the largest.
pub(crate) fn in_proportion(values: &[BigUint]) -> Vec<f64> {
    let most = values.iter().max().filter(|most| !most.is_zero());
    let part = |value| most.map_or(0.0, |most| approximate(value, most));
    values.iter().map(part).collect()
}

pub(crate) fn to_rational(value: Fraction) -> BigRational {
    let (numer, denom) = value.into_raw();
    Ratio::new_raw(numer.into(), denom.into())
}

/// `None` if it is negative.
pub(crate) fn from_rational(value: &BigRational) -> Option<Fraction> {
    let (numer, denom) = value.reduced().into_raw();
    Some(Ratio::new_raw(numer.to_biguint()?, denom.to_biguint()?))
}

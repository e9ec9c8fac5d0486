//! Exact decimal numbers.

use std::fmt::{self, Display};
use std::str::FromStr;

use num_bigint::BigUint;
use num_rational::BigRational;
use num_traits::Zero;

use crate::Error;
use crate::limits::{MAX_WEIGHT_BITS, digits};

const MAX_DIGITS: usize = digits(MAX_WEIGHT_BITS);

/// An exact decimal number that is 0 or more, such as a stake: `40`, `2.5` or `1.0349e+17`.
///
/// ```
/// let stake: formula::Amount = "1.0349e+17".parse()?;
/// assert_eq!(stake.to_string(), "103490000000000000");
/// assert!("1e999999999".parse::<formula::Amount>().is_err());
/// # Ok::<(), formula::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Amount {
    /// The value times `10^decimals`. With decimals, it does not end in 0.
    units: BigUint,
    decimals: u32,
}

impl Amount {
    /// Whether it is 0.
    #[must_use]
    pub fn is_zero(&self) -> bool {
        self.units.is_zero()
    }

    /// Its value as a fraction.
    #[must_use]
    pub fn to_rational(&self) -> BigRational {
        BigRational::new(self.units.clone().into(), ten_to(self.decimals).into())
    }

    pub(crate) fn decimals(&self) -> u32 {
        self.decimals
    }

    pub(crate) fn is_below_one(&self) -> bool {
        self.units < ten_to(self.decimals)
    }

    /// An upper bound on its digits before the point and after it.
    pub(crate) fn digits(&self) -> usize {
        digits(self.units.bits())
    }

    /// Its value times `10^decimals`, which must be whole.
    pub(crate) fn scaled(self, decimals: u32) -> BigUint {
        match decimals - self.decimals {
            0 => self.units,
            shift => self.units * ten_to(shift),
        }
    }
}

pub(crate) fn ten_to(exponent: u32) -> BigUint {
    BigUint::from(10u32).pow(exponent)
}

impl From<BigUint> for Amount {
    fn from(units: BigUint) -> Self {
        Self { units, decimals: 0 }
    }
}

impl From<u64> for Amount {
    fn from(units: u64) -> Self {
        BigUint::from(units).into()
    }
}

impl FromStr for Amount {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let written = [whole, fraction].concat();
        let magnitude = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if !is_digits(&written) || !is_digits(magnitude) {
            return Err(Error::InvalidAmount);
        }
        let without_trailing = written.trim_end_matches('0');
        let significant = without_trailing.trim_start_matches('0');
        if significant.is_empty() {
            return Ok(0.into());
        }
        let exponent: i32 = exponent.parse().map_err(|_| Error::WeightTooLarge)?;
        let trailing_zeros = written.len() - without_trailing.len();
        let shift = i64::from(exponent) + trailing_zeros as i64 - fraction.len() as i64;
        let (zeros, decimals) = (shift.max(0), (-shift).max(0));
        if decimals.max(significant.len() as i64 + zeros) > MAX_DIGITS as i64 {
            return Err(Error::WeightTooLarge);
        }
        let units: BigUint = significant.parse().map_err(|_| Error::InvalidAmount)?;
        Ok(Self {
            units: units * ten_to(zeros as u32),
            decimals: decimals as u32,
        })
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = self.decimals as usize;
        let mut text = format!("{:01$}", self.units, decimals + 1);
        if decimals > 0 {
            text.insert(text.len() - decimals, '.');
        }
        f.pad(&text)
    }
}

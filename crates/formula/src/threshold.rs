//! Thresholds as people write them.

use std::fmt::{self, Display};
use std::str::FromStr;

use num_bigint::BigUint;
use num_integer::Integer;

use crate::amount::ten_to;
use crate::{Amount, Error};

/// What a gate asks of its children: a weight (`51`), a share of their total (`>2/3`, `>=67%`), or
/// `majority`, `all` or `any`. A share without a sign means "at least".
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Threshold(Rule);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Rule {
    All,
    Any,
    Majority,
    Bound {
        strict: bool,
        amount: Amount,
        unit: Unit,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Unit {
    Weight,
    Percent,
    Over(Amount),
}

impl Threshold {
    /// Whether it is a plain weight, and so depends on the unit that weights are given in.
    #[must_use]
    pub fn is_absolute(&self) -> bool {
        matches!(&self.0, Rule::Bound { unit, .. } if *unit == Unit::Weight)
    }

    /// Whether it is a weight between 0 and 1 while most of `weights` are 1 or more.
    pub(crate) fn looks_like_a_share<'a>(&self, weights: impl Iterator<Item = &'a Amount>) -> bool {
        let is_fraction = |amount: &Amount| !amount.is_zero() && amount.is_below_one();
        if !self.is_absolute()
            || !matches!(&self.0, Rule::Bound { amount, .. } if is_fraction(amount))
        {
            return false;
        }
        let positive = weights.filter(|weight| !weight.is_zero());
        positive
            .map(|weight| if weight.is_below_one() { -1 } else { 1 })
            .sum::<i64>()
            > 0
    }

    /// The least whole weight that meets it, where weights were multiplied by `10^decimals` and
    /// then add up to `total`.
    pub(crate) fn resolve(&self, total: &BigUint, decimals: u32) -> BigUint {
        let (strict, amount, unit) = match &self.0 {
            Rule::All => return total.clone(),
            Rule::Any => return 1u32.into(),
            Rule::Majority => return total / 2u32 + 1u32,
            Rule::Bound {
                strict,
                amount,
                unit,
            } => (*strict, amount.clone(), unit),
        };
        let (times, over) = match unit {
            Unit::Weight => (ten_to(decimals), 1.into()),
            Unit::Percent => (total.clone(), 100.into()),
            Unit::Over(denominator) => (total.clone(), denominator.clone()),
        };
        let common = amount.decimals().max(over.decimals());
        let (numerator, denominator) = (amount.scaled(common) * times, over.scaled(common));
        if strict {
            numerator / denominator + 1u32
        } else {
            numerator.div_ceil(&denominator)
        }
    }
}

impl From<Amount> for Threshold {
    fn from(amount: Amount) -> Self {
        Self(Rule::Bound {
            strict: false,
            amount,
            unit: Unit::Weight,
        })
    }
}

impl FromStr for Threshold {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let words = [
            ("all", Rule::All),
            ("any", Rule::Any),
            ("majority", Rule::Majority),
        ];
        for (word, rule) in words {
            if text.eq_ignore_ascii_case(word) {
                return Ok(Self(rule));
            }
        }
        let (strict, text) = match text.strip_prefix(">=").or(text.strip_prefix('≥')) {
            Some(rest) => (false, rest),
            None => text.strip_prefix('>').map_or((false, text), |r| (true, r)),
        };
        let (amount, unit) = if let Some(percent) = text.strip_suffix('%') {
            (percent, Unit::Percent)
        } else if let Some((numerator, denominator)) = text.split_once('/') {
            (numerator, Unit::Over(number(denominator)?))
        } else {
            (text, Unit::Weight)
        };
        if matches!(&unit, Unit::Over(denominator) if denominator.is_zero()) {
            return Err(Error::InvalidThreshold);
        }
        Ok(Self(Rule::Bound {
            strict,
            amount: number(amount)?,
            unit,
        }))
    }
}

fn number(text: &str) -> Result<Amount, Error> {
    text.trim().parse().map_err(|error| match error {
        Error::InvalidAmount => Error::InvalidThreshold,
        other => other,
    })
}

impl Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rule::All => f.write_str("all"),
            Rule::Any => f.write_str("any"),
            Rule::Majority => f.write_str("majority"),
            Rule::Bound {
                strict,
                amount,
                unit,
            } => {
                let sign = if *strict { ">" } else { ">=" };
                match unit {
                    Unit::Weight if !strict => write!(f, "{amount}"),
                    Unit::Weight => write!(f, "{sign}{amount}"),
                    Unit::Percent => write!(f, "{sign}{amount}%"),
                    Unit::Over(denominator) => write!(f, "{sign}{amount}/{denominator}"),
                }
            }
        }
    }
}

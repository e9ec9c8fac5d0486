//! Prime powers, and polynomials written as numbers in the prime's base.

use super::{Element, MAX_ORDER};

/// The smallest prime power that is `bound` or more, if there is one up to [`MAX_ORDER`].
#[must_use]
pub fn prime_power_at_least(bound: u32) -> Option<u32> {
    (bound..=MAX_ORDER).find(|&order| PrimePower::of(order).is_some())
}

/// `value` is `prime` to the power `exponent`, and at most [`MAX_ORDER`].
#[derive(Clone, Copy)]
pub(super) struct PrimePower {
    pub(super) value: u32,
    pub(super) prime: u32,
    pub(super) exponent: u32,
}

impl PrimePower {
    pub(super) fn of(value: u32) -> Option<Self> {
        let prime = (2..=value).find(|&divisor| value.is_multiple_of(divisor))?;
        let exponent = value.ilog(prime);
        (prime.pow(exponent) == value).then_some(Self {
            value,
            prime,
            exponent,
        })
    }

    /// `a + factor * b`, coefficient by coefficient, for a `factor` below the prime.
    pub(super) fn add_multiple(self, mut a: u32, factor: u32, mut b: u32) -> Element {
        if self.prime == 2 {
            return (a ^ (factor * b)) as Element;
        }
        let (mut sum, mut place) = (0, 1);
        for _ in 0..self.exponent {
            sum += (a % self.prime + factor * (b % self.prime)) % self.prime * place;
            (a, b, place) = (a / self.prime, b / self.prime, place * self.prime);
        }
        sum as Element
    }

    /// 1, x, x^2, ... modulo a monic polynomial, if they are all the elements but zero.
    pub(super) fn powers_of_x(self, modulus: u32) -> Option<Vec<Element>> {
        // Without a constant term, x divides the modulus and its powers never return to 1.
        if modulus.is_multiple_of(self.prime) {
            return None;
        }
        let times_x = |&power: &Element| {
            let shifted = u32::from(power) * self.prime;
            let minus_lead = (self.prime - shifted / self.value) % self.prime;
            let next = self.add_multiple(shifted % self.value, minus_lead, modulus % self.value);
            (next != 1).then_some(next)
        };
        let powers: Vec<_> = std::iter::successors(Some(1), times_x).collect();
        (powers.len() + 1 == self.value as usize).then_some(powers)
    }
}

//! Any finite field GF(p^e) with up to 2^16 elements, one element at a time.
//!
//! This is the arithmetic of explicit generator matrices. Bulk coding goes through the kernels.
//!
//! ```
//! use gf::field::Field;
//!
//! let field = Field::at_least(7 + 1)?;
//! assert_eq!(field.to_string(), "GF(2^3)");
//! assert_eq!(field.mul(2, 4), 3); // x * x^2 = x + 1
//! # Ok::<(), gf::field::Error>(())
//! ```

mod order;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;

use order::PrimePower;
pub use order::prime_power_at_least;

/// The most elements that a [`Field`] may have.
pub const MAX_ORDER: u32 = 1 << 16;

/// An element of GF(p^e): a polynomial whose coefficients are the number's digits in base p.
pub type Element = u16;

/// Why there is no such field.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// Finite fields have a prime power of elements.
    NotAPrimePower(u32),
    /// The field would have more than [`MAX_ORDER`] elements.
    TooLarge(u32),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAPrimePower(order) => write!(
                f,
                "no field has {order} elements, since that is no power of a prime"
            ),
            Self::TooLarge(order) => write!(
                f,
                "a field of {order} elements or more is past the limit of {MAX_ORDER}"
            ),
        }
    }
}

impl std::error::Error for Error {}

/// A finite field. Clones share their tables.
///
/// Polynomials are taken modulo the primitive one that is least as a number in base p, which for
/// GF(2^8) is the 0x11D of the kernels. So two fields of one order are equal.
///
/// The arithmetic expects elements below [`order`](Self::order), and may panic on others.
#[derive(Clone)]
pub struct Field {
    size: PrimePower,
    modulus: u32,
    /// The powers of x, twice over, so that a sum of two logarithms needs no reduction.
    powers: Arc<[Element]>,
    logarithms: Arc<[u16]>,
}

impl Field {
    /// The field with `order` elements.
    ///
    /// # Errors
    /// If `order` is no prime power, or is above [`MAX_ORDER`].
    pub fn new(order: u32) -> Result<Self, Error> {
        if order > MAX_ORDER {
            return Err(Error::TooLarge(order));
        }
        let size = PrimePower::of(order).ok_or(Error::NotAPrimePower(order))?;
        let (modulus, powers) = (order..2 * order)
            .find_map(|modulus| Some((modulus, size.powers_of_x(modulus)?)))
            .expect("every finite field has a primitive polynomial");
        let mut logarithms = vec![0; order as usize];
        for (logarithm, &power) in (0..=u16::MAX).zip(&powers) {
            logarithms[usize::from(power)] = logarithm;
        }
        Ok(Self {
            size,
            modulus,
            powers: powers.repeat(2).into(),
            logarithms: logarithms.into(),
        })
    }

    /// The smallest field with at least `bound` elements.
    ///
    /// # Errors
    /// If `bound` is above [`MAX_ORDER`].
    pub fn at_least(bound: u32) -> Result<Self, Error> {
        Self::new(prime_power_at_least(bound).ok_or(Error::TooLarge(bound))?)
    }

    /// The number of elements, p^e.
    #[must_use]
    pub fn order(&self) -> u32 {
        self.size.value
    }

    /// The prime p.
    #[must_use]
    pub fn characteristic(&self) -> u32 {
        self.size.prime
    }

    /// The exponent e.
    #[must_use]
    pub fn degree(&self) -> u32 {
        self.size.exponent
    }

    /// The polynomial that products are reduced by, as a number in base p.
    #[must_use]
    pub fn modulus(&self) -> u32 {
        self.modulus
    }

    /// Whether the number stands for an element of this field.
    #[must_use]
    pub fn contains(&self, a: Element) -> bool {
        u32::from(a) < self.order()
    }

    /// `a + b`.
    #[must_use]
    pub fn add(&self, a: Element, b: Element) -> Element {
        self.size.add_multiple(a.into(), 1, b.into())
    }

    /// `a - b`.
    #[must_use]
    pub fn sub(&self, a: Element, b: Element) -> Element {
        let minus_one = self.size.prime - 1;
        self.size.add_multiple(a.into(), minus_one, b.into())
    }

    /// `a * b`.
    #[must_use]
    pub fn mul(&self, a: Element, b: Element) -> Element {
        if a == 0 || b == 0 {
            return 0;
        }
        self.powers[self.logarithm(a) + self.logarithm(b)]
    }

    /// `1 / a`, which zero does not have.
    #[must_use]
    pub fn inverse(&self, a: Element) -> Option<Element> {
        (a != 0).then(|| self.powers[self.units() - self.logarithm(a)])
    }

    /// `a` to the power `exponent`, where 0^0 is 1.
    #[must_use]
    pub fn pow(&self, a: Element, exponent: usize) -> Element {
        if a == 0 {
            return Element::from(exponent == 0);
        }
        self.powers[self.logarithm(a) * (exponent % self.units()) % self.units()]
    }

    fn logarithm(&self, a: Element) -> usize {
        self.logarithms[usize::from(a)].into()
    }

    /// The number of elements other than zero.
    fn units(&self) -> usize {
        self.logarithms.len() - 1
    }
}

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        self.order() == other.order()
    }
}

impl Eq for Field {}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.degree() {
            1 => write!(f, "GF({})", self.order()),
            degree => write!(f, "GF({}^{degree})", self.characteristic()),
        }
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

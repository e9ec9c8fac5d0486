//! What the generic loops need of an instruction set.
//!
//! Every method here is unsafe because it needs that instruction set. Those that take a pointer also
//! need it to be valid for [`Vector::BYTES`] bytes.

use std::marker::PhantomData;

use crate::byte::NIBBLE_PRODUCTS;
use crate::tiles::Term;

/// The bytes of a cache line, and of the widest vector.
pub(super) const LINE: usize = 64;

/// A SIMD register of bytes.
pub(super) trait Vector: Copy {
    const BYTES: usize;

    unsafe fn zero() -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn load(source: *const u8) -> Self;
    unsafe fn store(self, target: *mut u8);

    #[inline(always)]
    unsafe fn xor3(self, a: Self, b: Self) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { self.xor(a.xor(b)) }
    }

    /// Stores past the caches. `target` is aligned, and [`fence`](Self::fence) comes before any
    /// other access to it.
    #[inline(always)]
    unsafe fn stream(self, target: *mut u8) {
        // SAFETY: the caller's duties include those of `store`.
        unsafe { self.store(target) }
    }

    #[inline(always)]
    unsafe fn put(self, target: *mut u8, streams: bool) {
        // SAFETY: the caller has the duties of the one that it chooses.
        unsafe {
            if streams {
                self.stream(target)
            } else {
                self.store(target)
            }
        }
    }

    #[inline(always)]
    unsafe fn fence() {}

    /// A hint, for which the address need not be valid.
    #[inline(always)]
    unsafe fn prefetch(_address: *const u8) {}

    /// Loads the front of `source`, and zeros where it is too short.
    #[inline(always)]
    unsafe fn load_front(source: &[u8]) -> Self {
        // SAFETY: either slice holds a vector.
        unsafe {
            match source.len() >= Self::BYTES {
                true => Self::load(source.as_ptr()),
                false => Self::load(pad(source).as_ptr()),
            }
        }
    }

    /// Stores as many bytes as `target` holds.
    #[inline(always)]
    unsafe fn store_front(self, target: &mut [u8]) {
        if target.len() >= Self::BYTES {
            // SAFETY: `target` holds a vector.
            return unsafe { self.store(target.as_mut_ptr()) };
        }
        let mut padded = [0; LINE];
        // SAFETY: `padded` holds a vector.
        unsafe { self.store(padded.as_mut_ptr()) };
        target.copy_from_slice(&padded[..target.len()]);
    }
}

#[cold]
fn pad(short: &[u8]) -> [u8; LINE] {
    let mut padded = [0; LINE];
    padded[..short.len()].copy_from_slice(short);
    padded
}

/// A way to multiply each byte of a vector by one field element.
pub(super) trait Multiplier {
    type Vector: Vector;
    /// A vector, made ready for many multiplications.
    type Operand: Copy;
    /// A field element, made ready likewise.
    type Factor: Copy;
    /// Whether products are best added in pairs, with [`Vector::xor3`].
    const ADDS_PAIRS: bool = false;

    unsafe fn operand(vector: Self::Vector) -> Self::Operand;
    unsafe fn factor(term: &Term, row: usize) -> Self::Factor;
    unsafe fn element(element: u8) -> Self::Factor;
    unsafe fn multiply(operand: Self::Operand, factor: Self::Factor) -> Self::Vector;

    #[inline(always)]
    unsafe fn times(vector: Self::Vector, factor: Self::Factor) -> Self::Vector {
        // SAFETY: the caller has the instruction set.
        unsafe { Self::multiply(Self::operand(vector), factor) }
    }
}

/// A vector whose bytes can index a table of 16.
pub(super) trait Lookup: Vector {
    unsafe fn table(entries: &[u8; 16]) -> Self;
    unsafe fn look_up(self, indices: Self) -> Self;
    /// The low and the high four bits of each byte.
    unsafe fn nibbles(self) -> [Self; 2];
}

/// Multiplies by looking up each half of a byte: `c * x = c * (x & 0x0F) + c * (x & 0xF0)`.
pub(super) struct Shuffle<V>(PhantomData<V>);

impl<V: Lookup> Multiplier for Shuffle<V> {
    type Vector = V;
    type Operand = [V; 2];
    type Factor = [V; 2];

    #[inline(always)]
    unsafe fn operand(vector: V) -> [V; 2] {
        // SAFETY: the caller has the instruction set.
        unsafe { vector.nibbles() }
    }

    #[inline(always)]
    unsafe fn factor(term: &Term, row: usize) -> [V; 2] {
        let [low, high] = &term.tables[row].0;
        // SAFETY: the caller has the instruction set.
        unsafe { [V::table(low), V::table(high)] }
    }

    #[inline(always)]
    unsafe fn element(element: u8) -> [V; 2] {
        let [low, high] = &NIBBLE_PRODUCTS[usize::from(element)].0;
        // SAFETY: the caller has the instruction set.
        unsafe { [V::table(low), V::table(high)] }
    }

    #[inline(always)]
    unsafe fn multiply([low, high]: [V; 2], tables: [V; 2]) -> V {
        // SAFETY: the caller has the instruction set.
        unsafe { tables[0].look_up(low).xor(tables[1].look_up(high)) }
    }
}

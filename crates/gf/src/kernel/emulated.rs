//! Vectors of 64 bytes in plain Rust, so that any CPU tests the loops as AVX-512 with GFNI runs them.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "each method is under its trait's contract"
)]

use std::cell::Cell;

use reed_solomon_simd::engine::NoSimd;

use super::vector::{LINE, Multiplier, Vector};
use super::{Kernel, kernel};
use crate::byte::BIT_MATRICES;
use crate::tiles::Term;

thread_local! {
    /// How many vectors this thread has streamed, and how many of them a fence has followed.
    pub(super) static STREAMED: Cell<usize> = const { Cell::new(0) };
    pub(super) static FENCED: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn kernel() -> Option<Kernel> {
    #[cfg(target_arch = "x86_64")]
    return kernel!("emulated", Line, width: 4, wide: NoSimd, is_x86_feature_detected["sse2"]);
    #[cfg(target_arch = "aarch64")]
    return kernel!("emulated", Line, width: 4, wide: NoSimd, is_aarch64_feature_detected["neon"]);
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([u64; LINE / 8]);

impl Vector for Line {
    const BYTES: usize = LINE;

    unsafe fn zero() -> Self {
        Self([0; _])
    }

    #[inline(never)]
    unsafe fn xor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] ^ other.0[word]))
    }

    unsafe fn load(source: *const u8) -> Self {
        source.cast::<Self>().read_unaligned()
    }

    unsafe fn store(self, target: *mut u8) {
        target.cast::<Self>().write_unaligned(self);
    }

    #[inline(never)]
    unsafe fn stream(self, target: *mut u8) {
        assert!(target.addr().is_multiple_of(LINE), "the CPU would fault");
        STREAMED.set(STREAMED.get() + 1);
        self.store(target);
    }

    unsafe fn fence() {
        FENCED.set(STREAMED.get());
    }
}

impl Multiplier for Line {
    type Vector = Self;
    type Operand = Self;
    type Factor = u64;
    const ADDS_PAIRS: bool = true;

    unsafe fn operand(vector: Self) -> Self {
        vector
    }

    unsafe fn factor(term: &Term, row: usize) -> u64 {
        term.bit_matrices[row]
    }

    unsafe fn element(element: u8) -> u64 {
        BIT_MATRICES[usize::from(element)]
    }

    /// As `gf2p8affine`: bit `i` of a result is the parity of its byte under byte `7 - i` of the matrix.
    #[inline(never)]
    unsafe fn multiply(operand: Self, matrix: u64) -> Self {
        const ONES: u64 = u64::from_ne_bytes([1; 8]);
        let mut product = Self::zero();
        for (bit, mask) in matrix.to_be_bytes().into_iter().enumerate() {
            for (sum, word) in product.0.iter_mut().zip(operand.0) {
                let folded = [4, 2, 1]
                    .iter()
                    .fold(word & (ONES * u64::from(mask)), |bits, by| {
                        bits ^ bits >> by
                    });
                *sum |= (folded & ONES) << bit;
            }
        }
        product
    }
}

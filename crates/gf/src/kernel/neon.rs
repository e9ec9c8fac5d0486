//! The vector instructions of 64-bit ARM.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "each method is a few intrinsics under its trait's contract"
)]

use std::arch::aarch64::*;

use reed_solomon_simd::engine::Neon;

use super::vector::{Lookup, Shuffle, Vector};
use super::{Kernel, kernel};

/// The kernels that this CPU can run.
pub(crate) fn detect() -> impl Iterator<Item = Kernel> {
    let neon = kernel!("neon", Shuffle<uint8x16_t>, width: 4, wide: Neon,
        is_aarch64_feature_detected["neon"]);
    neon.into_iter()
}

impl Vector for uint8x16_t {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn zero() -> Self {
        vdupq_n_u8(0)
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        veorq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn load(source: *const u8) -> Self {
        vld1q_u8(source)
    }

    #[inline(always)]
    unsafe fn store(self, target: *mut u8) {
        vst1q_u8(target, self);
    }
}

impl Lookup for uint8x16_t {
    #[inline(always)]
    unsafe fn table(entries: &[u8; 16]) -> Self {
        vld1q_u8(entries.as_ptr())
    }

    #[inline(always)]
    unsafe fn look_up(self, indices: Self) -> Self {
        vqtbl1q_u8(self, indices)
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        [vandq_u8(self, vdupq_n_u8(0x0F)), vshrq_n_u8::<4>(self)]
    }
}

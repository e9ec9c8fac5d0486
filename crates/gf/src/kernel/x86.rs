//! The instruction sets of x86-64.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "each method is a few intrinsics under its trait's contract"
)]

use std::arch::x86_64::*;
use std::marker::PhantomData;

use reed_solomon_simd::engine::{Avx2, Ssse3};

use super::vector::{Lookup, Multiplier, Shuffle, Vector};
use super::wide::{GfniAvx2, GfniAvx512};
use super::{Kernel, kernel};
use crate::byte::BIT_MATRICES;
use crate::tiles::Term;

/// The kernels that this CPU can run, the fastest first.
pub(crate) fn detect() -> impl Iterator<Item = Kernel> {
    let kernels = [
        kernel!("gfni-avx512", Gfni<__m512i>, width: 4, wide: GfniAvx512,
            is_x86_feature_detected["gfni", "avx512bw"]),
        kernel!("gfni-avx2", Gfni<__m256i>, width: 2, wide: GfniAvx2,
            is_x86_feature_detected["gfni", "avx2"]),
        kernel!("avx512", Shuffle<__m512i>, width: 4, wide: Avx2,
            is_x86_feature_detected["avx2", "avx512bw"]),
        kernel!("avx2", Shuffle<__m256i>, width: 2, wide: Avx2,
            is_x86_feature_detected["avx2"]),
        kernel!("ssse3", Shuffle<__m128i>, width: 2, wide: Ssse3,
            is_x86_feature_detected["ssse3"]),
    ];
    kernels.into_iter().flatten()
}

/// The methods of [`Vector`] that differ between widths only in the name of the intrinsic.
macro_rules! plain_methods {
    ($zero:ident, $xor:ident, $load:ident, $store:ident, $stream:ident) => {
        const BYTES: usize = size_of::<Self>();

        #[inline(always)]
        unsafe fn zero() -> Self {
            $zero()
        }

        #[inline(always)]
        unsafe fn xor(self, other: Self) -> Self {
            $xor(self, other)
        }

        #[inline(always)]
        unsafe fn load(source: *const u8) -> Self {
            $load(source.cast())
        }

        #[inline(always)]
        unsafe fn store(self, target: *mut u8) {
            $store(target.cast(), self);
        }

        #[inline(always)]
        unsafe fn stream(self, target: *mut u8) {
            $stream(target.cast(), self);
        }

        #[inline(always)]
        unsafe fn fence() {
            _mm_sfence();
        }

        #[inline(always)]
        unsafe fn prefetch(address: *const u8) {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        }
    };
}

impl Vector for __m128i {
    plain_methods!(
        _mm_setzero_si128,
        _mm_xor_si128,
        _mm_loadu_si128,
        _mm_storeu_si128,
        _mm_stream_si128
    );
}

impl Vector for __m256i {
    plain_methods!(
        _mm256_setzero_si256,
        _mm256_xor_si256,
        _mm256_loadu_si256,
        _mm256_storeu_si256,
        _mm256_stream_si256
    );
}

impl Vector for __m512i {
    plain_methods!(
        _mm512_setzero_si512,
        _mm512_xor_si512,
        _mm512_loadu_si512,
        _mm512_storeu_si512,
        _mm512_stream_si512
    );

    /// With the intrinsic, LLVM overwrites a product instead, and then moves every sum back.
    #[inline]
    #[target_feature(enable = "avx512f")]
    unsafe fn xor3(mut self, a: Self, b: Self) -> Self {
        std::arch::asm!(
            "vpternlogq {}, {}, {}, 0x96",
            inout(zmm_reg) self,
            in(zmm_reg) a,
            in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
        self
    }

    #[inline(always)]
    unsafe fn load_front(source: &[u8]) -> Self {
        match source.len() {
            // The pointer of an empty slice may be unmapped, which is slow even under a mask.
            0 => Self::zero(),
            len => _mm512_maskz_loadu_epi8(front_mask(len), source.as_ptr().cast()),
        }
    }

    #[inline(always)]
    unsafe fn store_front(self, target: &mut [u8]) {
        if !target.is_empty() {
            _mm512_mask_storeu_epi8(target.as_mut_ptr().cast(), front_mask(target.len()), self);
        }
    }
}

/// A bit for each of the first `len` bytes of a vector. `len` is not 0.
#[inline(always)]
fn front_mask(len: usize) -> u64 {
    u64::MAX >> 64usize.saturating_sub(len)
}

macro_rules! lookup {
    ($vector:ty, $broadcast:expr, $shuffle:ident, $splat:ident, $and:ident, $shift:ident) => {
        impl Lookup for $vector {
            #[inline(always)]
            unsafe fn table(entries: &[u8; 16]) -> Self {
                $broadcast(__m128i::load(entries.as_ptr()))
            }

            #[inline(always)]
            unsafe fn look_up(self, indices: Self) -> Self {
                $shuffle(self, indices)
            }

            #[inline(always)]
            unsafe fn nibbles(self) -> [Self; 2] {
                [
                    $and(self, $splat(0x0F)),
                    $and($shift::<4>(self), $splat(0x0F)),
                ]
            }
        }
    };
}

lookup!(
    __m128i,
    std::convert::identity,
    _mm_shuffle_epi8,
    _mm_set1_epi8,
    _mm_and_si128,
    _mm_srli_epi16
);
lookup!(
    __m256i,
    _mm256_broadcastsi128_si256,
    _mm256_shuffle_epi8,
    _mm256_set1_epi8,
    _mm256_and_si256,
    _mm256_srli_epi16
);
lookup!(
    __m512i,
    _mm512_broadcast_i32x4,
    _mm512_shuffle_epi8,
    _mm512_set1_epi8,
    _mm512_and_si512,
    _mm512_srli_epi16
);

/// Multiplies with one instruction: a product with a constant is linear in the bits of a byte, and
/// `gf2p8affine` applies any 8 by 8 matrix of bits.
pub(super) struct Gfni<V>(PhantomData<V>);

macro_rules! gfni {
    ($vector:ty, $splat:ident, $affine:ident) => {
        impl Multiplier for Gfni<$vector> {
            type Vector = $vector;
            type Operand = $vector;
            type Factor = $vector;
            const ADDS_PAIRS: bool = <$vector>::BYTES == 64;

            #[inline(always)]
            unsafe fn operand(vector: $vector) -> $vector {
                vector
            }

            #[inline(always)]
            unsafe fn factor(term: &Term, row: usize) -> $vector {
                $splat(term.bit_matrices[row].cast_signed())
            }

            #[inline(always)]
            unsafe fn element(element: u8) -> $vector {
                $splat(BIT_MATRICES[usize::from(element)].cast_signed())
            }

            #[inline(always)]
            unsafe fn multiply(operand: $vector, factor: $vector) -> $vector {
                $affine::<0>(operand, factor)
            }
        }
    };
}

gfni!(__m256i, _mm256_set1_epi64x, _mm256_gf2p8affine_epi64_epi8);
gfni!(__m512i, _mm512_set1_epi64, _mm512_gf2p8affine_epi64_epi8);

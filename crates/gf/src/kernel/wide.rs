//! A GFNI engine for `reed-solomon-simd`, with the same output as the library's own.
//!
//! A product with a constant of GF(2^16) is a 16 by 16 matrix of bits, and so four 8 by 8 blocks
//! that `gf2p8affine` can apply. The transforms take two layers of butterflies at a time, and go
//! depth first so that all but the outer layers stay in cache.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "every unsafe function here only needs its CPU features"
)]

use std::arch::x86_64::*;
use std::array;

use reed_solomon_simd::engine::tables::{self, Exp, Skew};
use reed_solomon_simd::engine::{Engine, GF_MODULUS, GfElement, ShardsRefMut};

use super::vector::Vector;
use crate::byte::bit_matrix;

/// The blocks that take low bytes to low, high to high, high to low, and low to high.
type Blocks = [u64; 4];

/// 32 elements in registers: their low bytes, then their high bytes.
trait Run: Copy {
    type Factor: Copy;

    unsafe fn read(run: &[u8; 64]) -> Self;
    unsafe fn write(self, run: &mut [u8; 64]);
    unsafe fn plus(self, other: Self) -> Self;
    unsafe fn factor(blocks: Blocks) -> Self::Factor;
    unsafe fn times(self, factor: Self::Factor) -> Self;
}

impl Run for __m512i {
    type Factor = [Self; 2];

    #[inline(always)]
    unsafe fn read(run: &[u8; 64]) -> Self {
        Self::load(run.as_ptr())
    }

    #[inline(always)]
    unsafe fn write(self, run: &mut [u8; 64]) {
        self.store(run.as_mut_ptr());
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        self.xor(other)
    }

    #[inline(always)]
    unsafe fn factor(blocks: Blocks) -> [Self; 2] {
        let [a, b, c, d] = blocks.map(u64::cast_signed);
        [
            _mm512_setr_epi64(a, a, a, a, b, b, b, b),
            _mm512_setr_epi64(c, c, c, c, d, d, d, d),
        ]
    }

    #[inline(always)]
    unsafe fn times(self, [straight, crossed]: [Self; 2]) -> Self {
        let swapped = _mm512_shuffle_i64x2::<0b01_00_11_10>(self, self);
        _mm512_gf2p8affine_epi64_epi8::<0>(self, straight)
            .xor(_mm512_gf2p8affine_epi64_epi8::<0>(swapped, crossed))
    }
}

impl Run for [__m256i; 2] {
    type Factor = Blocks;

    #[inline(always)]
    unsafe fn read(run: &[u8; 64]) -> Self {
        [
            __m256i::load(run.as_ptr()),
            __m256i::load(run[32..].as_ptr()),
        ]
    }

    #[inline(always)]
    unsafe fn write(self, run: &mut [u8; 64]) {
        self[0].store(run.as_mut_ptr());
        self[1].store(run[32..].as_mut_ptr());
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        [self[0].xor(other[0]), self[1].xor(other[1])]
    }

    #[inline(always)]
    unsafe fn factor(blocks: Blocks) -> Blocks {
        blocks
    }

    #[inline(always)]
    unsafe fn times(self, [a, b, c, d]: Blocks) -> Self {
        #[inline(always)]
        unsafe fn apply(block: u64, bytes: __m256i) -> __m256i {
            _mm256_gf2p8affine_epi64_epi8::<0>(bytes, _mm256_set1_epi64x(block.cast_signed()))
        }
        let [low, high] = self;
        [
            apply(a, low).xor(apply(c, high)),
            apply(b, high).xor(apply(d, low)),
        ]
    }
}

struct Tables {
    exp: &'static Exp,
    skew: &'static Skew,
    /// For each value of a constant's low byte, and of its high byte. Blocks add as constants do.
    blocks: [[Blocks; 256]; 2],
}

/// The shards `start..start + size` of one transform.
#[derive(Clone, Copy)]
struct Span {
    start: usize,
    size: usize,
    /// The index in the skew table that goes with `start`.
    skew: usize,
}

impl Tables {
    fn new() -> Self {
        let field = tables::get_exp_log();
        let blocks_of = |constant: u16| {
            let image = |bit: usize| match constant {
                0 => [0; 2],
                _ => tables::mul(
                    1 << bit,
                    field.log[usize::from(constant)],
                    &field.exp,
                    &field.log,
                )
                .to_le_bytes(),
            };
            let block = |(from, to): (usize, usize)| {
                bit_matrix(array::from_fn(|bit| image(8 * from + bit)[to]))
            };
            [(0, 0), (1, 1), (1, 0), (0, 1)].map(block)
        };
        let blocks = [0, 8].map(|shift| array::from_fn(|byte| blocks_of((byte as u16) << shift)));
        Self {
            exp: &field.exp,
            skew: tables::get_skew(),
            blocks,
        }
    }

    #[inline(always)]
    unsafe fn factor<R: Run>(&self, constant: GfElement) -> R::Factor {
        let [low, high] = constant.to_le_bytes().map(usize::from);
        R::factor(array::from_fn(|block| {
            self.blocks[0][low][block] ^ self.blocks[1][high][block]
        }))
    }

    /// The factor of the butterflies whose upper half starts `offset` shards into `span`.
    #[inline(always)]
    unsafe fn twiddle<R: Run>(&self, span: Span, offset: usize) -> R::Factor {
        self.factor::<R>(match self.skew[span.skew + offset - 1] {
            GF_MODULUS => 0,
            log => self.exp[usize::from(log)],
        })
    }

    #[inline(always)]
    unsafe fn scale<R: Run>(&self, shard: &mut [[u8; 64]], log: GfElement) {
        let factor = self.factor::<R>(self.exp[usize::from(log)]);
        for run in shard {
            R::read(run).times(factor).write(run);
        }
    }

    /// Only the first `used` shards matter: as the output, or as the inverse's input before zeros.
    #[inline(always)]
    unsafe fn transform<R: Run, const INVERSE: bool>(
        &self,
        data: &mut ShardsRefMut,
        whole: Span,
        used: usize,
    ) {
        let levels = whole.size.ilog2().div_ceil(2);
        for offset in (0..used).step_by(4) {
            for turn in 0..levels {
                // Forward, a span comes before its first part; in the inverse, after its last.
                let size = whole
                    .size
                    .min(4 << (2 * if INVERSE { turn } else { levels - 1 - turn }));
                let first = offset & !(size - 1);
                if if INVERSE {
                    offset + 4 >= used.min(first + size)
                } else {
                    offset == first
                } {
                    let span = Span {
                        start: whole.start + first,
                        size,
                        skew: whole.skew + first,
                    };
                    match size.ilog2() % 2 {
                        0 => self.two_layers::<R, INVERSE>(data, span),
                        _ => self.one_layer::<R, INVERSE>(data, span),
                    }
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn one_layer<R: Run, const INVERSE: bool>(&self, data: &mut ShardsRefMut, span: Span) {
        let half = span.size / 2;
        let factor = self.twiddle::<R>(span, half);
        for shard in span.start..span.start + half {
            let (a, b) = data.dist2_mut(shard, half);
            for (a, b) in a.iter_mut().zip(b) {
                let (mut x, mut y) = (R::read(a), R::read(b));
                butterfly::<R, INVERSE>(&mut x, &mut y, factor);
                x.write(a);
                y.write(b);
            }
        }
    }

    #[inline(always)]
    unsafe fn two_layers<R: Run, const INVERSE: bool>(&self, data: &mut ShardsRefMut, span: Span) {
        let quarter = span.size / 4;
        let lower = self.twiddle::<R>(span, quarter);
        let outer = self.twiddle::<R>(span, 2 * quarter);
        let upper = self.twiddle::<R>(span, 3 * quarter);
        for shard in span.start..span.start + quarter {
            let (a, b, c, d) = data.dist4_mut(shard, quarter);
            for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
                let [w, x, y, z] = &mut [R::read(a), R::read(b), R::read(c), R::read(d)];
                for is_outer in [!INVERSE, INVERSE] {
                    if is_outer {
                        butterfly::<R, INVERSE>(w, y, outer);
                        butterfly::<R, INVERSE>(x, z, outer);
                    } else {
                        butterfly::<R, INVERSE>(w, x, lower);
                        butterfly::<R, INVERSE>(y, z, upper);
                    }
                }
                w.write(a);
                x.write(b);
                y.write(c);
                z.write(d);
            }
        }
    }
}

#[inline(always)]
unsafe fn butterfly<R: Run, const INVERSE: bool>(x: &mut R, y: &mut R, factor: R::Factor) {
    if INVERSE {
        *y = y.plus(*x);
    }
    *x = x.plus(y.times(factor));
    if !INVERSE {
        *y = y.plus(*x);
    }
}

macro_rules! engine {
    ($name:ident, $run:ty, $features:literal) => {
        /// Only the kernel with the same CPU features makes one.
        pub(super) struct $name(Tables);

        impl $name {
            pub(super) fn new() -> Self {
                Self(Tables::new())
            }

            #[target_feature(enable = $features)]
            unsafe fn transform<const INVERSE: bool>(
                &self,
                data: &mut ShardsRefMut,
                whole: Span,
                used: usize,
            ) {
                self.0.transform::<$run, INVERSE>(data, whole, used);
            }

            #[target_feature(enable = $features)]
            unsafe fn scale(&self, shard: &mut [[u8; 64]], log: GfElement) {
                self.0.scale::<$run>(shard, log);
            }
        }

        impl Engine for $name {
            fn fft(
                &self,
                data: &mut ShardsRefMut,
                start: usize,
                size: usize,
                used: usize,
                skew: usize,
            ) {
                // SAFETY: the engine exists, so the CPU has its features.
                unsafe { self.transform::<false>(data, Span { start, size, skew }, used) }
            }

            fn ifft(
                &self,
                data: &mut ShardsRefMut,
                start: usize,
                size: usize,
                used: usize,
                skew: usize,
            ) {
                // SAFETY: as above.
                unsafe { self.transform::<true>(data, Span { start, size, skew }, used) }
            }

            fn mul(&self, shard: &mut [[u8; 64]], log: GfElement) {
                // SAFETY: as above.
                unsafe { self.scale(shard, log) }
            }
        }
    };
}

engine!(GfniAvx512, __m512i, "gfni,avx512bw");
engine!(GfniAvx2, [__m256i; 2], "gfni,avx2");

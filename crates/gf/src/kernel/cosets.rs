//! Carries out a [`Plan`] of FFTs on cosets of 16 points.
//!
//! An FFT is two passes of two layers each. A pass takes four points at a time, a *quad*, along a
//! strip of columns, so that the points and their twiddles fit 16 registers.
//!
//! ```text
//! for each strip of columns                           (its scratch fits the first-level cache)
//!     for each source
//!         for each quad of neighbours:    scratch = inverse layers of the scaled inputs       gather
//!         for each quad that is 4 apart:  scratch = inverse layers of scratch                 finish
//!     for each target
//!         for each quad that is 4 apart:  staging = layers of the sum over the sources        mix
//!         for each quad of neighbours:    outputs = scaled layers of staging                  scatter
//! ```
//!
//! Only four of the caller's slices are in use at a time, so they do not evict each other from the
//! cache when they lie a power of two apart.
//!
//! # Safety
//!
//! Every function here needs the instruction set of its multiplier. A pointer to [`Points`] is valid
//! for one for each vector of the strip. A plan has at most [`COSETS`] sources, and its terms name
//! only those and points within them. No closure touches a vector, as in [`sweep`](super::sweep).

#![expect(unsafe_op_in_unsafe_fn, reason = "the module has one contract")]
#![expect(clippy::needless_range_loop, reason = "adapters slow the build")]

use std::mem::MaybeUninit;

use super::cache::{self, Hints};
use super::vector::{LINE, Multiplier, Vector};
use crate::Product;
use crate::fft::TWIDDLES;
use crate::fft::cosets::{COSETS, Coset, POINTS, Plan, QUAD, Quad, Target};

/// The bytes of each slice in a strip. Shorter runs are slow to fetch.
const SHORTEST_STRIP: usize = 4 * LINE;
const LONGEST_STRIP: usize = 16 * LINE;
/// How much scratch a strip that is not the shortest may use.
const CACHED_SCRATCH: usize = 28 << 10;

/// One vector for each point of a coset.
type Points<M> = [<M as Multiplier>::Vector; POINTS];

/// Room for the shortest strip of every source, and for the staging.
#[repr(align(64))]
struct Scratch([u8; (COSETS + 1) * POINTS * SHORTEST_STRIP]);

const _: () = assert!(CACHED_SCRATCH <= size_of::<Scratch>());

/// Stands in for the slices of a quad that end before the strip does.
type Spare = [[MaybeUninit<u8>; LONGEST_STRIP]; QUAD];

/// Some columns. They hold a vector, and the last vector may overlap the one before.
#[derive(Clone, Copy)]
struct Strip {
    start: usize,
    len: usize,
    vectors: usize,
    hints: Hints,
}

/// Computes every output that is not one of the plan's copies. If it streams, a fence must follow.
#[inline(always)]
pub(super) unsafe fn run<M: Multiplier>(plan: &Plan, product: &mut Product<'_, '_>, hints: Hints) {
    let (bytes, (_, len)) = (M::Vector::BYTES, product.extent());
    let aligned = cache::first_line(product, hints);
    let (_, inputs, outputs) = product.parts();
    let width = CACHED_SCRATCH / (POINTS * (plan.sources.len() + 1)) / LINE * LINE;
    let width = width.clamp(SHORTEST_STRIP, LONGEST_STRIP);
    let mut scratch = MaybeUninit::<Scratch>::uninit();
    let scratch = (&raw mut (*scratch.as_mut_ptr()).0).cast::<Points<M>>();
    let spare: &mut Spare = &mut [[MaybeUninit::uninit(); _]; _];

    let mut done = 0;
    while done < len {
        let end = len.min(if done < aligned {
            aligned
        } else {
            done + width
        });
        let start = done.min(end.saturating_sub(bytes));
        let len = bytes.max(end - start);
        let streams = hints.streams && (end - done).is_multiple_of(LINE);
        if hints.streams && start < done {
            M::Vector::fence();
        }
        let strip = Strip {
            start,
            len,
            vectors: len.div_ceil(bytes),
            hints: Hints { streams, ..hints },
        };
        let mut free = scratch;
        for source in &plan.sources {
            strip.gather::<M>(source, inputs, free, spare);
            strip.finish::<M>(source, inputs, free);
            free = free.add(strip.vectors);
        }
        for target in &plan.targets {
            strip.mix::<M>(target, scratch, free, outputs);
            strip.scatter::<M>(&target.coset, free, outputs, spare);
        }
        done = end;
    }
}

impl Strip {
    #[inline(always)]
    unsafe fn gather<M: Multiplier>(
        self,
        source: &Coset,
        inputs: &[&[u8]],
        scratch: *mut Points<M>,
        spare: &mut Spare,
    ) {
        for (first, quad) in (0..POINTS).step_by(QUAD).zip(&source.quads) {
            let mut target = scratch
                .cast::<M::Vector>()
                .add(first)
                .cast::<[M::Vector; QUAD]>();
            if quad.is_empty {
                for vector in 0..self.vectors {
                    *target.add(QUAD * vector) = [M::Vector::zero(); QUAD];
                }
                continue;
            }
            let rows = self.input_rows(quad, inputs, spare);
            let twiddles = twiddles::<M>(source.start + first, 1);
            for vector in 0..self.vectors {
                let (column, mut points) = (self.column::<M>(vector), [M::Vector::zero(); QUAD]);
                for point in 0..QUAD {
                    points[point] = M::Vector::load(rows[point].add(column));
                }
                scale::<M>(&mut points, quad);
                *target = inverse::<M>(points, twiddles);
                target = target.add(QUAD);
            }
        }
    }

    #[inline(always)]
    unsafe fn finish<M: Multiplier>(
        self,
        source: &Coset,
        inputs: &[&[u8]],
        scratch: *mut Points<M>,
    ) {
        let twiddles = twiddles::<M>(source.start, QUAD);
        for first in 0..QUAD {
            if self.hints.prefetches {
                self.prefetch::<M::Vector>(&source.quads[first], inputs, self.len, false);
            }
            for vector in 0..self.vectors {
                let place = scratch.add(vector).cast::<M::Vector>().add(first);
                write_apart(place, inverse::<M>(read_apart(place), twiddles));
            }
        }
    }

    #[inline(always)]
    unsafe fn mix<M: Multiplier>(
        self,
        target: &Target,
        sources: *const Points<M>,
        staging: *mut Points<M>,
        outputs: &[&mut [u8]],
    ) {
        let twiddles = twiddles::<M>(target.coset.start, QUAD);
        for first in 0..QUAD {
            if self.hints.prefetches {
                self.prefetch::<M::Vector>(
                    &target.coset.quads[first],
                    outputs,
                    0,
                    self.hints.streams,
                );
            }
            let terms = target.terms(first);
            for vector in 0..self.vectors {
                let base = sources.add(vector).cast::<M::Vector>().add(first);
                let source = |source: u8| base.add(usize::from(source) * self.vectors * POINTS);
                let mut sums = [M::Vector::zero(); QUAD];
                if let Some((own, [near, far])) = target.derivative {
                    let ([_, b, c, d], near, far) =
                        (read_apart(source(own)), M::element(near), M::element(far));
                    sums[0] = M::times(b, near).xor(M::times(c, far));
                    (sums[1], sums[2]) = (M::times(d, far), M::times(d, near));
                }
                for term in terms {
                    let points = read_apart(source(term.source).add(term.shift.into()));
                    let factor = M::element(term.factor);
                    for point in 0..QUAD {
                        sums[point] = sums[point].xor(M::times(points[point], factor));
                    }
                }
                write_apart(
                    staging.add(vector).cast::<M::Vector>().add(first),
                    forward::<M>(sums, twiddles),
                );
            }
        }
    }

    #[inline(always)]
    unsafe fn scatter<M: Multiplier>(
        self,
        target: &Coset,
        staging: *const Points<M>,
        outputs: &mut [&mut [u8]],
        spare: &mut Spare,
    ) {
        for (first, quad) in (0..POINTS).step_by(QUAD).zip(&target.quads) {
            if quad.is_empty {
                continue;
            }
            let source = staging
                .cast::<M::Vector>()
                .add(first)
                .cast::<[M::Vector; QUAD]>();
            let (rows, streamed, has_short) = self.output_rows(quad, outputs, spare);
            let twiddles = twiddles::<M>(target.start + first, 1);
            for vector in 0..self.vectors {
                let mut points = forward::<M>(*source.add(QUAD * vector), twiddles);
                scale::<M>(&mut points, quad);
                for point in 0..QUAD {
                    points[point].put(rows[point].add(self.column::<M>(vector)), streamed[point]);
                }
            }
            if has_short {
                self.copy_short(quad, spare, outputs);
            }
        }
    }

    #[inline(always)]
    fn column<M: Multiplier>(self, vector: usize) -> usize {
        (vector * M::Vector::BYTES).min(self.len - M::Vector::BYTES)
    }

    /// Where each point's part of the strip can be read.
    #[inline(always)]
    fn input_rows(self, quad: &Quad, inputs: &[&[u8]], spare: &mut Spare) -> [*const u8; QUAD] {
        static ZEROS: [u8; LONGEST_STRIP] = [0; _];
        let mut rows = [ZEROS.as_ptr(); QUAD];
        for point in 0..QUAD {
            if let Some(slice) = quad.slices[point] {
                let input = inputs[usize::from(slice)];
                rows[point] = match input.len() >= self.start + self.len {
                    true => input.as_ptr().wrapping_add(self.start),
                    false => self.pad(input, &mut spare[point]),
                };
            }
        }
        rows
    }

    #[cold]
    fn pad(self, input: &[u8], spare: &mut [MaybeUninit<u8>]) -> *const u8 {
        let rest = input.get(self.start..).unwrap_or_default();
        spare[..rest.len()].write_copy_of_slice(rest);
        spare[rest.len()..self.len].fill(MaybeUninit::new(0));
        spare.as_ptr().cast()
    }

    /// Where each point's part can be written, which of them are streamed to, and whether an output
    /// is short.
    #[inline(always)]
    fn output_rows(
        self,
        quad: &Quad,
        outputs: &mut [&mut [u8]],
        spare: &mut Spare,
    ) -> ([*mut u8; QUAD], [bool; QUAD], bool) {
        let (mut rows, mut streamed, mut has_short) =
            ([std::ptr::null_mut(); QUAD], [false; QUAD], false);
        for point in 0..QUAD {
            rows[point] = spare[point].as_mut_ptr().cast::<u8>();
            if let Some(slice) = quad.slices[point] {
                let output = &mut outputs[usize::from(slice)];
                if output.len() >= self.start + self.len {
                    rows[point] = output.as_mut_ptr().wrapping_add(self.start);
                    streamed[point] = self.hints.streams_to(rows[point]);
                } else {
                    has_short = true;
                }
            }
        }
        (rows, streamed, has_short)
    }

    /// Follows a scatter, which has filled the spare of each short output.
    #[cold]
    unsafe fn copy_short(self, quad: &Quad, spare: &Spare, outputs: &mut [&mut [u8]]) {
        for (slice, spare) in quad.slices.iter().zip(spare) {
            if let Some(slice) = *slice
                && let Some(rest) = outputs[usize::from(slice)].get_mut(self.start..)
                && rest.len() < self.len
            {
                rest.copy_from_slice(spare[..rest.len()].assume_init_ref());
            }
        }
    }

    /// Prefetches the columns `ahead` of the strip, but for those of slices that are streamed to.
    #[inline(never)]
    unsafe fn prefetch<V: Vector>(
        self,
        quad: &Quad,
        slices: &[impl AsRef<[u8]>],
        ahead: usize,
        streams: bool,
    ) {
        for &slice in quad.slices.iter().flatten() {
            let first = slices[usize::from(slice)]
                .as_ref()
                .as_ptr()
                .wrapping_add(self.start + ahead);
            if !(streams && self.hints.streams_to(first)) {
                for line in 0..self.len / LINE {
                    V::prefetch(first.wrapping_add((line + 1) * LINE - 1));
                }
            }
        }
    }
}

#[inline(always)]
unsafe fn read_apart<V: Vector>(first: *const V) -> [V; QUAD] {
    [
        *first,
        *first.add(QUAD),
        *first.add(2 * QUAD),
        *first.add(3 * QUAD),
    ]
}

#[inline(always)]
unsafe fn write_apart<V: Vector>(first: *mut V, points: [V; QUAD]) {
    [
        *first,
        *first.add(QUAD),
        *first.add(2 * QUAD),
        *first.add(3 * QUAD),
    ] = points;
}

#[inline(always)]
unsafe fn scale<M: Multiplier>(points: &mut [M::Vector; QUAD], quad: &Quad) {
    if quad.factors != [1; QUAD] {
        for point in 0..QUAD {
            points[point] = M::times(points[point], M::element(quad.factors[point]));
        }
    }
}

/// The twiddles of a quad's lower pair, of its two halves, and of its upper pair.
#[inline(always)]
unsafe fn twiddles<M: Multiplier>(first: usize, step: usize) -> [M::Factor; 3] {
    let twiddle = |middle: usize| TWIDDLES[(first + middle * step) % 256];
    [
        M::element(twiddle(1)),
        M::element(twiddle(2)),
        M::element(twiddle(3)),
    ]
}

#[inline(always)]
unsafe fn forward<M: Multiplier>(
    [a, b, c, d]: [M::Vector; QUAD],
    [lower, halves, upper]: [M::Factor; 3],
) -> [M::Vector; QUAD] {
    let (a, b) = (a.xor(M::times(c, halves)), b.xor(M::times(d, halves)));
    let (c, d) = (c.xor(a), d.xor(b));
    let (a, c) = (a.xor(M::times(b, lower)), c.xor(M::times(d, upper)));
    [a, b.xor(a), c, d.xor(c)]
}

#[inline(always)]
unsafe fn inverse<M: Multiplier>(
    [a, b, c, d]: [M::Vector; QUAD],
    [lower, halves, upper]: [M::Factor; 3],
) -> [M::Vector; QUAD] {
    let (b, d) = (b.xor(a), d.xor(c));
    let (a, c) = (a.xor(M::times(b, lower)), c.xor(M::times(d, upper)));
    let (c, d) = (c.xor(a), d.xor(b));
    [a.xor(M::times(c, halves)), b.xor(M::times(d, halves)), c, d]
}

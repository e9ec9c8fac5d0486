//! Interpolation between any points, by FFTs of 16.
//!
//! With `V` the polynomial that vanishes at the known points, Lagrange's formula is
//!
//! ```text
//! p(x) = V(x) * sum over known i of u[i] / (x + i)        where u[i] = p(i) / V'(i)
//! ```
//!
//! The field falls into 16 *cosets* of 16 consecutive points. Let `U` be the polynomial of degree
//! below 16 that has the values `u` on one coset, and zero at its unknown points. That coset's part
//! of the sum is then `U(x)` times a constant on each other coset, and `U'(x)` on itself. So:
//!
//! ```text
//! for each coset with a known point              (a source)
//!     U[source] = inverse FFT of its scaled inputs
//! for each coset with a wanted point             (a target)
//!     sum = the derivative of U[target], if it is a source too
//!     for each other source: sum += factor[target][source] * U[source]
//!     outputs = scaled FFT of sum
//! ```
//!
//! An FFT of 16 points takes 32 products. Any points will do, so this both encodes and decodes.

use std::array;

use super::VANISHING;
use crate::byte::{EXP, GROUP_ORDER, LOG, divide, multiply};

/// The points in a coset.
pub(crate) const POINTS: usize = 16;
pub(crate) const COSETS: usize = 256 / POINTS;
/// The points that a kernel holds at once.
pub(crate) const QUAD: usize = 4;
/// The layers of butterflies in a coset's FFT.
const LAYERS: usize = POINTS.ilog2() as usize;

/// The cost model's prices, in products of the matrix kernel: a coset's FFT, adding one source to
/// one target, and scaling one slice.
const FFT_COST: usize = 60;
const TERM_COST: usize = 22;
const SLICE_COST: usize = 1;

/// The derivative of each of the [`VANISHING`] polynomials, which is a constant.
const SLOPES: [u8; LAYERS + 1] = {
    let mut slopes = [1; LAYERS + 1];
    let mut layer = 0;
    while layer < LAYERS {
        slopes[layer + 1] = multiply(slopes[layer], VANISHING[layer][1 << layer]);
        layer += 1;
    }
    slopes
};

#[derive(Debug, Clone, Default)]
pub(crate) struct Plan {
    pub(crate) sources: Vec<Coset>,
    pub(crate) targets: Vec<Target>,
    /// The input and the output of each point that is both known and wanted.
    pub(crate) copies: Vec<(usize, usize)>,
}

#[derive(Debug, Clone)]
pub(crate) struct Coset {
    /// Its first point.
    pub(crate) start: usize,
    pub(crate) quads: [Quad; POINTS / QUAD],
    /// What was taken out of the quads' factors. On a whole coset that often leaves them all 1.
    common: u8,
}

/// Four neighbouring points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quad {
    /// The slice that holds each point's values, and the factor between those and the FFT's.
    pub(crate) slices: [Option<u8>; QUAD],
    pub(crate) factors: [u8; QUAD],
    pub(crate) is_empty: bool,
}

/// A coset with wanted points.
///
/// If it is a source too, its sum holds that source's derivative. By the product rule, each
/// coefficient gains a multiple of the one `1 << layer` above it, for each layer whose bit it lacks.
#[derive(Debug, Clone)]
pub(crate) struct Target {
    pub(crate) coset: Coset,
    /// One for each other source, between those for the derivative's layers 0 and 1.
    terms: [Term; COSETS + 1],
    term_count: usize,
    /// Which source this coset is, and the factors of the derivative's layers 2 and 3.
    pub(crate) derivative: Option<(u8, [u8; 2])>,
}

/// Adds to each coefficient a multiple of the one that lies `shift` above it in a source.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Term {
    pub(crate) source: u8,
    pub(crate) shift: u8,
    pub(crate) factor: u8,
}

/// For each point, its slice and its factor.
type Rows = [Option<(u8, u8)>; 256];

impl Plan {
    /// Whether it beats the matrix kernel, given distinct `known` points.
    pub(crate) fn pays(known: &[u8], wanted: &[u8]) -> bool {
        if known.len() * wanted.len() <= 2 * FFT_COST {
            return false;
        }
        let (inputs, outputs) = (point_set(known), point_set(wanted));
        let computed: [_; COSETS] = array::from_fn(|coset| outputs[coset] & !inputs[coset]);
        let cosets = |set: [u16; COSETS]| set.iter().filter(|&&points| points != 0).count();
        let points =
            |set: [u16; COSETS]| set.iter().map(|p| p.count_ones() as usize).sum::<usize>();
        let (sources, targets) = (cosets(inputs), cosets(computed));
        let cost = FFT_COST * (sources + targets)
            + TERM_COST * sources * targets
            + SLICE_COST * (known.len() + points(computed));
        // When it encodes, the matrix kernel's twins save a quarter of its products.
        let encodes = known.iter().all(|&point| usize::from(point) < known.len());
        let matrix_cost = known.len() * points(computed) * if encodes { 3 } else { 4 } / 4;
        points(outputs) == wanted.len() && cost < matrix_cost
    }

    /// Plans for distinct `known` and distinct `wanted` points. `log_gaps(x)` is the logarithm of
    /// `V(x)`, or of `V'(x)` if `x` is known.
    pub(crate) fn set(&mut self, known: &[u8], wanted: &[u8], log_gaps: impl Fn(u8) -> usize) {
        let (mut inputs, mut outputs): (Rows, Rows) = ([None; _], [None; _]);
        for (slice, &point) in (0..=u8::MAX).zip(known) {
            inputs[usize::from(point)] = Some((slice, EXP[GROUP_ORDER - log_gaps(point)]));
        }
        self.copies.clear();
        for (slice, &point) in (0..=u8::MAX).zip(wanted) {
            match inputs[usize::from(point)] {
                Some((input, _)) => self.copies.push((input.into(), slice.into())),
                None => outputs[usize::from(point)] = Some((slice, EXP[log_gaps(point)])),
            }
        }
        self.sources.clear();
        self.targets.clear();
        for start in (0..256).step_by(POINTS) {
            self.sources.extend(Coset::new(start, &inputs));
        }
        for start in (0..256).step_by(POINTS) {
            let coset = Coset::new(start, &outputs);
            self.targets
                .extend(coset.map(|coset| Target::new(coset, &self.sources)));
        }
    }
}

impl Coset {
    /// `None` if none of its points has a slice.
    fn new(start: usize, rows: &Rows) -> Option<Self> {
        let rows = &rows[start..start + POINTS];
        let (_, common) = *rows.iter().flatten().next()?;
        let mut quads = [Quad {
            slices: [None; QUAD],
            factors: [1; QUAD],
            is_empty: true,
        }; _];
        for (point, row) in rows.iter().enumerate() {
            if let Some((slice, factor)) = *row {
                let quad = &mut quads[point / QUAD];
                quad.slices[point % QUAD] = Some(slice);
                quad.factors[point % QUAD] = divide(factor, common);
                quad.is_empty = false;
            }
        }
        Some(Self {
            start,
            quads,
            common,
        })
    }
}

impl Target {
    fn new(coset: Coset, sources: &[Coset]) -> Self {
        let log = |element: u8| usize::from(LOG[usize::from(element)]);
        let term = |source: usize, layer: usize, x: usize| {
            let ratio = divide(SLOPES[layer], VANISHING[layer][x]);
            let factor = EXP[log(sources[source].common) + log(coset.common) + log(ratio)];
            Term {
                source: source as u8,
                shift: (x % POINTS) as u8,
                factor,
            }
        };
        let own = sources
            .iter()
            .position(|source| source.start == coset.start);
        let layer = |layer: usize| own.map(|own| term(own, layer, 1 << layer));
        let others = (0..sources.len()).filter(|&source| Some(source) != own);
        let others = others.map(|source| term(source, LAYERS, sources[source].start ^ coset.start));

        let (mut terms, mut term_count) = ([Term::default(); _], 0);
        for term in layer(0).into_iter().chain(others).chain(layer(1)) {
            terms[term_count] = term;
            term_count += 1;
        }
        let derivative = layer(2)
            .zip(layer(3))
            .map(|(near, far)| (near.source, [near.factor, far.factor]));
        Self {
            coset,
            terms,
            term_count,
            derivative,
        }
    }

    /// The terms of the coefficients `first`, `first + 4`, `first + 8` and `first + 12`.
    #[inline]
    pub(crate) fn terms(&self, first: usize) -> &[Term] {
        let bits = if self.derivative.is_some() { first } else { 0 };
        &self.terms[bits % 2..self.term_count - bits / 2]
    }
}

/// For each coset, a bit for each of these points.
fn point_set(points: &[u8]) -> [u16; COSETS] {
    let mut set = [0; COSETS];
    for &point in points {
        set[usize::from(point) / POINTS] |= 1 << (usize::from(point) % POINTS);
    }
    set
}

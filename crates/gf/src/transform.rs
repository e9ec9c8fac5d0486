//! Matrices over GF(2^8), arranged for multiplying byte slices.

use std::ops::Range;

use crate::byte::{EXP, GROUP_ORDER, LOG};
use crate::{Backend, Product, ShapeError};

/// A matrix over GF(2^8) modulo 0x11D that turns input slices into output slices, byte by byte:
/// `output[r][i]` is the sum over `c` of `row(r)[c] * input[c][i]`.
///
/// Zero coefficients cost nothing. Setting a transform anew reuses its memory.
#[derive(Debug, Clone, Default)]
pub struct Transform {
    inputs: usize,
    outputs: usize,
    /// Row after row.
    dense: Vec<u8>,
    /// Every row with the inputs that it reads, sorted so that like rows are neighbours.
    order: Vec<(InputSet, usize)>,
    bands: Vec<BandRanges>,
    band_rows: Vec<usize>,
    band_inputs: Vec<u8>,
    band_factors: Vec<u8>,
}

type InputSet = [u64; Transform::MAX_INPUTS / 64];

#[derive(Debug, Clone)]
struct BandRanges {
    rows: Range<usize>,
    inputs: Range<usize>,
    factors: Range<usize>,
}

/// Rows that read the same inputs: a dense block, whose rows can share each load.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Band<'a> {
    /// Each is below [`Transform::outputs`], and in no other band.
    pub(crate) rows: &'a [usize],
    /// Each is below [`Transform::inputs`].
    pub(crate) inputs: &'a [u8],
    /// For each input in turn, its factor in each row.
    pub(crate) factors: &'a [u8],
}

impl Transform {
    /// The most inputs that a transform takes: as many as the field has points.
    pub const MAX_INPUTS: usize = 256;

    /// Makes this the matrix with the given coefficients, row after row.
    ///
    /// # Errors
    ///
    /// `inputs` is 0 or above [`MAX_INPUTS`](Self::MAX_INPUTS), or the last row is incomplete.
    pub fn set_rows(&mut self, inputs: usize, coefficients: &[u8]) -> Result<(), ShapeError> {
        check_inputs(inputs)?;
        if !coefficients.len().is_multiple_of(inputs) {
            let coefficients = coefficients.len();
            return Err(ShapeError::PartialRow {
                coefficients,
                inputs,
            });
        }
        self.dense.clear();
        self.dense.extend_from_slice(coefficients);
        self.arrange(inputs, coefficients.len() / inputs);
        Ok(())
    }

    /// Makes this the matrix that takes a polynomial's values at the `known` points to its values
    /// at the `wanted` ones, the degree being below `known.len()`.
    ///
    /// This is both the encoder and the decoder of a Reed-Solomon code. Lagrange's formula gives it
    /// in quadratic time, with no matrix to invert.
    ///
    /// # Errors
    ///
    /// `known` is empty or repeats a point.
    pub fn set_interpolation(&mut self, known: &[u8], wanted: &[u8]) -> Result<(), ShapeError> {
        check_inputs(known.len())?;
        let mut is_known = [false; 256];
        for &point in known {
            if std::mem::replace(&mut is_known[usize::from(point)], true) {
                return Err(ShapeError::Position(point.into()));
            }
        }
        let log_gap = |a: u8, b: u8| usize::from(LOG[usize::from(a ^ b)]);
        let log_gaps = |x: u8| known.iter().map(|&k| log_gap(x, k)).sum::<usize>() % GROUP_ORDER;
        let mut log_weights = [0; Self::MAX_INPUTS];
        for (weight, &point) in log_weights.iter_mut().zip(known) {
            *weight = (GROUP_ORDER - log_gaps(point)) as u8;
        }

        self.dense.clear();
        for &x in wanted {
            if is_known[usize::from(x)] {
                self.dense.extend(known.iter().map(|&k| u8::from(k == x)));
                continue;
            }
            let numerator = log_gaps(x) + GROUP_ORDER;
            let basis = |(&k, weight)| EXP[numerator + usize::from(weight) - log_gap(x, k)];
            self.dense
                .extend(known.iter().zip(log_weights.iter().copied()).map(basis));
        }
        self.arrange(known.len(), wanted.len());
        Ok(())
    }

    /// The number of input slices: the matrix's columns.
    #[must_use]
    #[inline]
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of output slices: the matrix's rows.
    #[must_use]
    #[inline]
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The coefficients, one row for each output.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.dense.chunks_exact(self.inputs.max(1))
    }

    /// Overwrites every output. The slices may differ in length: an input counts as zeros past its
    /// end, and each output gets as many bytes as it holds.
    ///
    /// # Errors
    ///
    /// The number of inputs or outputs is not the matrix's.
    #[inline]
    pub fn apply(
        &self,
        backend: &dyn Backend,
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), ShapeError> {
        backend.multiply(Product::new(self, inputs, outputs)?);
        Ok(())
    }

    #[inline]
    pub(crate) fn bands(&self) -> impl ExactSizeIterator<Item = Band<'_>> {
        self.bands.iter().map(|band| Band {
            rows: &self.band_rows[band.rows.clone()],
            inputs: &self.band_inputs[band.inputs.clone()],
            factors: &self.band_factors[band.factors.clone()],
        })
    }

    /// Sorts the rows of `dense` into bands.
    fn arrange(&mut self, inputs: usize, outputs: usize) {
        (self.inputs, self.outputs) = (inputs, outputs);
        self.order.clear();
        let rows = self.dense.chunks_exact(inputs).take(outputs);
        self.order.extend(rows.map(inputs_read).zip(0..));
        self.order.sort_unstable();

        self.bands.clear();
        self.band_rows.clear();
        self.band_inputs.clear();
        self.band_factors.clear();
        for band in self.order.chunk_by(|a, b| a.0 == b.0) {
            let first_row = self.band_rows.len();
            let (first_input, first_factor) = (self.band_inputs.len(), self.band_factors.len());
            self.band_rows.extend(band.iter().map(|&(_, row)| row));
            for input in (0..inputs).filter(|input| band[0].0[input / 64] >> (input % 64) & 1 == 1)
            {
                self.band_inputs.push(input as u8);
                let factors = band
                    .iter()
                    .map(|&(_, row)| self.dense[row * inputs + input]);
                self.band_factors.extend(factors);
            }
            self.bands.push(BandRanges {
                rows: first_row..self.band_rows.len(),
                inputs: first_input..self.band_inputs.len(),
                factors: first_factor..self.band_factors.len(),
            });
        }
    }
}

fn check_inputs(inputs: usize) -> Result<(), ShapeError> {
    match inputs {
        1..=Transform::MAX_INPUTS => Ok(()),
        _ => Err(ShapeError::InputCount(inputs)),
    }
}

fn inputs_read(row: &[u8]) -> InputSet {
    let mut set = InputSet::default();
    for (word, factors) in set.iter_mut().zip(row.chunks(64)) {
        let bits = factors.iter().rev().map(|&factor| u64::from(factor != 0));
        *word = bits.fold(0, |word, bit| word << 1 | bit);
    }
    set
}

//! Matrices over GF(2^8), arranged for multiplying byte slices.

use crate::byte::{EXP, GROUP_ORDER, LOG};
use crate::fft::cosets::Plan;
use crate::fft::programs::{self, Choice};
use crate::tiles::Tiles;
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
    /// The SIMD kernels follow `plan` if so, and otherwise `tiles`. The other is stale.
    has_plan: bool,
    plan: Plan,
    /// A program that they prefer to `tiles`.
    program: Option<Choice>,
    tiles: Tiles,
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
        (self.inputs, self.outputs) = (inputs, coefficients.len() / inputs);
        (self.has_plan, self.program) = (false, None);
        self.tiles.set(inputs, &self.dense);
        Ok(())
    }

    /// Makes this the matrix that takes a polynomial's values at the `known` points to its values
    /// at the `wanted` ones, the degree being below `known.len()`.
    ///
    /// This is both the encoder and the decoder of a Reed-Solomon code. Lagrange's formula gives it
    /// in quadratic time, with no matrix to invert. Where that is cheaper, the SIMD backends apply it
    /// by additive FFTs, which they cannot do for the same matrix from [`set_rows`](Self::set_rows).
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
        (self.inputs, self.outputs) = (known.len(), wanted.len());
        self.program = programs::choose(known, wanted);
        self.has_plan = self.program.is_none() && Plan::pays(known, wanted);
        match self.has_plan {
            true => self.plan.set(known, wanted, log_gaps),
            false => self.tiles.set(self.inputs, &self.dense),
        }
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
    pub(crate) fn tiles(&self) -> &Tiles {
        &self.tiles
    }

    #[inline]
    pub(crate) fn plan(&self) -> Option<&Plan> {
        self.has_plan.then_some(&self.plan)
    }

    #[inline]
    pub(crate) fn program(&self) -> Option<Choice> {
        self.program
    }
}

fn check_inputs(inputs: usize) -> Result<(), ShapeError> {
    match inputs {
        1..=Transform::MAX_INPUTS => Ok(()),
        _ => Err(ShapeError::InputCount(inputs)),
    }
}

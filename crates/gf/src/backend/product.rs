//! The job that a backend is handed.

use crate::{ShapeError, Transform};

/// Bytes of each slice that [`Product::accumulate`] finishes before it moves on, to stay in cache.
const BLOCK: usize = 4096;

/// A matrix with as many input slices as it has columns and as many outputs as it has rows.
#[derive(Debug)]
pub struct Product<'a, 'b> {
    transform: &'a Transform,
    inputs: &'a [&'a [u8]],
    outputs: &'a mut [&'b mut [u8]],
    /// The length of the shortest slice.
    shortest: usize,
    /// The length of the longest output.
    longest: usize,
}

impl<'a, 'b> Product<'a, 'b> {
    #[inline]
    pub(crate) fn new(
        transform: &'a Transform,
        inputs: &'a [&'a [u8]],
        outputs: &'a mut [&'b mut [u8]],
    ) -> Result<Self, ShapeError> {
        ShapeError::check_count("input", transform.inputs(), inputs.len())?;
        ShapeError::check_count("output", transform.outputs(), outputs.len())?;
        let (mut shortest, mut longest) = (usize::MAX, 0);
        for output in &*outputs {
            (shortest, longest) = (shortest.min(output.len()), longest.max(output.len()));
        }
        let shortest = inputs
            .iter()
            .fold(shortest.min(longest), |len, input| len.min(input.len()));
        Ok(Self {
            transform,
            inputs,
            outputs,
            shortest,
            longest,
        })
    }

    /// How many columns every slice has, and how many are to be computed. Without outputs, none.
    #[inline]
    pub(crate) fn extent(&self) -> (usize, usize) {
        (self.shortest, self.longest)
    }

    /// As [`into_parts`](Self::into_parts), without the move, which stalls a short call.
    #[inline]
    pub(crate) fn parts(&mut self) -> (&'a Transform, &'a [&'a [u8]], &mut [&'b mut [u8]]) {
        (self.transform, self.inputs, self.outputs)
    }

    /// The matrix, the inputs and the outputs. The slices may differ in length.
    #[must_use]
    #[inline]
    pub fn into_parts(self) -> (&'a Transform, &'a [&'a [u8]], &'a mut [&'b mut [u8]]) {
        (self.transform, self.inputs, self.outputs)
    }

    /// Computes the product with `add_scaled(factor, input, output)`, which must add `factor` times
    /// each byte of `input` to that of `output`. The two are of one length, and `factor` is never 0.
    pub fn accumulate(self, mut add_scaled: impl FnMut(u8, &[u8], &mut [u8])) {
        let (_, len) = self.extent();
        for start in (0..len).step_by(BLOCK) {
            let block = |len: usize| start.min(len)..(start + BLOCK).min(len);
            for (row, output) in self.transform.rows().zip(&mut *self.outputs) {
                let range = block(output.len());
                output[range].fill(0);
                for (&factor, input) in row.iter().zip(self.inputs) {
                    let range = block(input.len().min(output.len()));
                    if factor != 0 && !range.is_empty() {
                        add_scaled(factor, &input[range.clone()], &mut output[range]);
                    }
                }
            }
        }
    }
}

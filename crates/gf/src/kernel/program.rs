//! Runs one of the [`PROGRAMS`], unrolled so that its values are registers.
//!
//! ```text
//! for each vector of the columns
//!     copy the inputs, if they are wanted too
//!     for each step: load an input, add a product, or store an output
//!         stop after the last output
//! ```
//!
//! # Safety
//!
//! As for [`sweep`](super::sweep) on columns that are not ragged. The product's transform
//! has chosen the program.

#![expect(unsafe_op_in_unsafe_fn, reason = "the module has one contract")]

use std::mem::MaybeUninit;
use std::ops::Range;

use super::cache::Hints;
use super::vector::{LINE, Multiplier, Vector};
use crate::Product;
use crate::fft::programs::{PROGRAMS, STEPS, Step, VALUES};

/// Expands its body for each of the [`STEPS`], with that number as a constant.
macro_rules! for_each_step {
    ($index:ident, $body:block) => {
        const { assert!(STEPS == 7 * 16) };
        for_each_step!($index, $body, rows: 0 1 2 3 4 5 6)
    };
    ($index:ident, $body:block, rows: $($row:literal)+) => {
        $(for_each_step!($index, $body, $row, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);)+
    };
    ($index:ident, $body:block, $row:literal, $($column:literal)+) => {
        $({
            const $index: usize = 16 * $row + $column;
            $body
        })+
    };
}

#[inline(always)]
pub(super) unsafe fn run<M: Multiplier, const PROGRAM: usize>(
    product: &mut Product<'_, '_>,
    columns: Range<usize>,
    hints: Hints,
) {
    let (transform, inputs, outputs) = product.parts();
    let has_copies = transform.program().is_some_and(|choice| choice.copies);
    let (copies, outputs) = outputs.split_at_mut(if has_copies { inputs.len() } else { 0 });
    let streams = M::Vector::BYTES == LINE && hints.streams;
    let (mut next, last) = (columns.start, columns.end - M::Vector::BYTES);
    while next < columns.end {
        let mut values = [MaybeUninit::uninit(); VALUES];
        values[0] = MaybeUninit::new(M::Vector::zero());
        let column = next.min(last);
        next += M::Vector::BYTES;
        for (copy, input) in copies.iter_mut().zip(inputs) {
            put(
                M::Vector::load(input.as_ptr().add(column)),
                copy,
                column,
                streams,
            );
        }
        for_each_step!(INDEX, {
            if const { PROGRAMS[PROGRAM].steps[INDEX].is_some() }
                && take::<M>(
                    const { PROGRAMS[PROGRAM].steps[INDEX] },
                    &mut values,
                    inputs,
                    outputs,
                    column,
                    streams,
                )
            {
                continue;
            }
        });
    }
}

/// Takes a step, and says whether it was the last.
#[inline(always)]
unsafe fn take<M: Multiplier>(
    step: Option<Step>,
    values: &mut [MaybeUninit<M::Vector>; VALUES],
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
    column: usize,
    streams: bool,
) -> bool {
    match step {
        Some(Step::Load { result, input }) => {
            let source = (*inputs.as_ptr().add(input as usize)).as_ptr().add(column);
            values[result as usize] = MaybeUninit::new(M::Vector::load(source));
        }
        Some(Step::Add {
            result,
            sum,
            factor,
            term,
        }) => {
            let mut term = values[term as usize].assume_init();
            if factor != 1 {
                term = M::times(term, M::element(factor));
            }
            values[result as usize] =
                MaybeUninit::new(values[sum as usize].assume_init().xor(term));
        }
        Some(Step::Store { output, value }) => {
            let target = &mut *outputs.as_mut_ptr().add(output as usize);
            put(
                values[value as usize].assume_init(),
                target,
                column,
                streams,
            );
            return output as usize + 1 == outputs.len();
        }
        None => {}
    }
    false
}

#[inline(always)]
unsafe fn put<V: Vector>(value: V, output: &mut [u8], column: usize, streams: bool) {
    let target = output.as_mut_ptr().add(column);
    value.put(target, streams && target.addr().is_multiple_of(V::BYTES));
}

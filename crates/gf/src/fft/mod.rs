//! Reed-Solomon codes by additive FFTs, which give the bytes of the matrix with far fewer products.
//!
//! Polynomials are held in the basis of Lin, Chung and Han. The points 0, 1, 2, ... fill the
//! subspaces of the field in order, so one layer of *butterflies* splits a block of points in two:
//!
//! ```text
//! for each coefficient `low` of the lower half, and `high` of the upper half
//!     low += twiddle * high
//!     high += low
//! ```
//!
//! [`cosets`] plans for any points at run time. [`programs`] holds whole encoders for small codes.

pub(crate) mod cosets;
pub(crate) mod programs;

use crate::byte::{divide, multiply};

/// The layers of butterflies that the tables serve.
const LAYERS: usize = 5;

/// `VANISHING[layer][x]` is the value at `x` of the polynomial whose roots are the points below
/// `1 << layer`. It is linear: its value at a sum is the sum of its values.
static VANISHING: [[u8; 256]; LAYERS] = {
    let mut table = [[0; 256]; LAYERS];
    let mut entry = 0;
    while entry < LAYERS * 256 {
        let (layer, x) = (entry / 256, entry % 256);
        table[layer][x] = match layer {
            0 => x as u8,
            _ => multiply(
                table[layer - 1][x],
                table[layer - 1][x ^ (1 << (layer - 1))],
            ),
        };
        entry += 1;
    }
    table
};

/// The twiddle of the butterflies whose upper half starts at each point.
pub(crate) static TWIDDLES: [u8; 256] = {
    let mut table = [0; 256];
    let mut middle: usize = 1;
    while middle < 256 {
        let layer = middle.trailing_zeros() as usize;
        if layer < LAYERS {
            let (values, half) = (&VANISHING[layer], 1 << layer);
            table[middle] = divide(values[middle - half], values[half]);
        }
        middle += 1;
    }
    table
};

//! The arrangement of a matrix that the SIMD kernels walk.
//!
//! Zeros are left out, and rows that read the same inputs are grouped so that they share each load.
//!
//! One more saving comes from Reed-Solomon's structure. In characteristic 2, `p(x) + p(x + 1)` has
//! half the degree of `p`, and depends only on the sums of neighbouring inputs. So once the row for
//! `x` is summed, its *twin*, the row for `x + 1`, takes half as many products. Twins are recognised
//! by their coefficients, so this is right for any matrix.

use std::array;
use std::ops::Range;

use crate::Transform;
use crate::byte::{self, Nibbles};

/// The most rows that a kernel sums at once. Four fit the registers of every instruction set.
pub(crate) const TILE_ROWS: usize = 4;

/// With fewer inputs a twin saves less than it costs to start.
const MIN_TWIN_INPUTS: usize = 4;

#[derive(Debug, Clone, Default)]
pub(crate) struct Tiles {
    /// Each row of the matrix is in exactly one, as a row or as a twin.
    pub(crate) tiles: Vec<Tile>,
    pub(crate) terms: Vec<Term>,
    /// The inputs that any row reads.
    pub(crate) inputs_read: Vec<u8>,
    /// Every row with the inputs that it reads, sorted so that like rows are neighbours.
    order: Vec<(InputSet, usize)>,
    /// The rows of one band, each with its twin or else with itself.
    couples: Vec<(usize, usize)>,
}

/// Rows that read the same inputs.
#[derive(Debug, Clone)]
pub(crate) struct Tile {
    /// From 1 to [`TILE_ROWS`]: how many of the rows count.
    pub(crate) height: usize,
    pub(crate) rows: [usize; TILE_ROWS],
    /// The part of [`Tiles::terms`] that sums to the rows.
    pub(crate) terms: Range<usize>,
    /// The first so many rows have a twin.
    pub(crate) twin_count: usize,
    pub(crate) twins: [usize; TILE_ROWS],
    /// The part that takes the rows on to their twins.
    pub(crate) twin_terms: Range<usize>,
}

/// An input with its factor in each row of a tile. It holds all that a kernel needs, since looking
/// a factor up costs a tenth of the speed. GFNI reads only its first cache line.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Term {
    /// The factors as [`byte::BIT_MATRICES`].
    pub(crate) bit_matrices: [u64; TILE_ROWS],
    /// Where the input is in a list of slices, in bytes.
    pub(crate) input: usize,
    /// In a twin's term, a second input to add to the first.
    pub(crate) neighbour: usize,
    /// The factors as [`byte::NIBBLE_PRODUCTS`].
    pub(crate) tables: [Nibbles; TILE_ROWS],
}

impl Term {
    fn new(input: u8, neighbour: u8, factors: [u8; TILE_ROWS]) -> Self {
        Self {
            bit_matrices: factors.map(|factor| byte::BIT_MATRICES[usize::from(factor)]),
            input: usize::from(input) * size_of::<&[u8]>(),
            neighbour: usize::from(neighbour) * size_of::<&[u8]>(),
            tables: factors.map(|factor| byte::NIBBLE_PRODUCTS[usize::from(factor)]),
        }
    }
}

type InputSet = [u64; Transform::MAX_INPUTS / 64];

impl Tiles {
    /// Arranges a matrix of `width` columns that is given row after row.
    pub(crate) fn set(&mut self, width: usize, matrix: &[u8]) {
        let mut order = std::mem::take(&mut self.order);
        order.clear();
        order.extend(matrix.chunks_exact(width).map(nonzero).zip(0..));
        order.sort_unstable();

        self.tiles.clear();
        self.terms.clear();
        let mut all_read = InputSet::default();
        for band in order.chunk_by(|a, b| a.0 == b.0) {
            all_read = array::from_fn(|word| all_read[word] | band[0].0[word]);
            self.list_inputs(band[0].0);
            let entry = |row: usize, input: u8| matrix[row * width + usize::from(input)];
            self.find_twins(band, entry);
            self.add_tiles(entry);
        }
        self.list_inputs(all_read);
        self.order = order;
    }

    fn list_inputs(&mut self, set: InputSet) {
        self.inputs_read.clear();
        for (first, mut word) in (0..).step_by(64).zip(set) {
            while word != 0 {
                self.inputs_read.push((first + word.trailing_zeros()) as u8);
                word &= word - 1;
            }
        }
    }

    /// Fills `couples` from a band that reads `inputs_read`, with those that have a twin first.
    fn find_twins(&mut self, mut band: &[(InputSet, usize)], entry: impl Fn(usize, u8) -> u8) {
        // Rows that fit one tile share all their loads, which twins would have to repeat.
        let pays = band.len() > TILE_ROWS && self.inputs_read.len() >= MIN_TWIN_INPUTS;
        let are_twins = |a: usize, b: usize| {
            let gap = |&input: &u8| entry(a, input) ^ entry(b, input);
            let is_even = |pair: &[u8]| gap(&pair[0]) == pair.get(1).map_or(0, gap);
            pays && self.inputs_read.chunks(2).all(is_even)
        };
        self.couples.clear();
        while let Some(&(_, row)) = band.split_off_first() {
            let twin = match band.first() {
                Some(&(_, next)) if are_twins(row, next) => {
                    band.split_off_first().map_or(row, |_| next)
                }
                _ => row,
            };
            self.couples.push((row, twin));
        }
        self.couples
            .sort_unstable_by_key(|&(row, twin)| (row == twin, row));
    }

    /// Cuts `couples` into tiles of even heights, since a thin tile wastes loads.
    fn add_tiles(&mut self, entry: impl Fn(usize, u8) -> u8) {
        let mut rest = &self.couples[..];
        while !rest.is_empty() {
            let height = rest.len().div_ceil(rest.len().div_ceil(TILE_ROWS));
            let couples: [_; TILE_ROWS] = array::from_fn(|row| rest[row.min(height - 1)]);
            let twin_count = couples[..height].partition_point(|(row, twin)| row != twin);
            rest = &rest[height..];

            let start = self.terms.len();
            let term =
                |&input: &u8| Term::new(input, input, couples.map(|(row, _)| entry(row, input)));
            self.terms.extend(self.inputs_read.iter().map(term));
            let middle = self.terms.len();
            if twin_count > 0 {
                let gaps =
                    |input| couples.map(|(row, twin)| entry(row, input) ^ entry(twin, input));
                let pairs = self.inputs_read.as_chunks().0.iter();
                self.terms.extend(
                    pairs.map(|&[input, neighbour]| Term::new(input, neighbour, gaps(input))),
                );
            }
            self.tiles.push(Tile {
                height,
                rows: couples.map(|(row, _)| row),
                terms: start..middle,
                twin_count,
                twins: couples.map(|(_, twin)| twin),
                twin_terms: middle..self.terms.len(),
            });
        }
    }
}

fn nonzero(row: &[u8]) -> InputSet {
    let mut set = InputSet::default();
    for (word, factors) in set.iter_mut().zip(row.chunks(64)) {
        let bits = factors.iter().rev().map(|&factor| u64::from(factor != 0));
        *word = bits.fold(0, |word, bit| word << 1 | bit);
    }
    set
}

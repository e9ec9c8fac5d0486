//! Gauss-Jordan elimination, and what follows from it.

use super::{Error, Matrix, same_length};
use crate::field::Element;

impl Matrix {
    /// The number of linearly independent rows, or columns.
    #[must_use]
    pub fn rank(&self) -> usize {
        let mut nothing = Self {
            field: self.field.clone(),
            rows: self.rows,
            columns: 0,
            entries: Vec::new(),
        };
        self.clone().eliminate(&mut nothing)
    }

    /// The inverse.
    ///
    /// # Errors
    /// If the matrix is not square, or is singular.
    pub fn inverse(&self) -> Result<Self, Error> {
        same_length(self.rows, self.columns)?;
        self.solve(&Self::identity(&self.field, self.rows)?)
    }

    /// The one `x` with `self * x = right`. There may be more equations than unknowns.
    ///
    /// # Errors
    /// If the fields or the shapes do not fit, or there is not exactly one solution.
    pub fn solve(&self, right: &Self) -> Result<Self, Error> {
        self.same_field(right)?;
        same_length(self.rows, right.rows)?;
        let mut solution = right.clone();
        if self.clone().eliminate(&mut solution) < self.columns {
            return Err(Error::Singular);
        }
        let surplus = solution.entries.split_off(self.columns * right.columns);
        if surplus.iter().any(|&entry| entry != 0) {
            return Err(Error::Inconsistent);
        }
        solution.rows = self.columns;
        Ok(solution)
    }

    /// Reaches reduced row echelon form, does the same to the rows of `right`, and gives the rank.
    fn eliminate(&mut self, right: &mut Self) -> usize {
        let mut rank = 0;
        for column in 0..self.columns {
            let pivot = (rank..self.rows)
                .find_map(|row| Some((row, self.field.inverse(self[(row, column)])?)));
            let Some((pivot, scale)) = pivot else {
                continue;
            };
            let left_row = self.raise_row(pivot, rank, scale);
            let right_row = right.raise_row(pivot, rank, scale);
            for row in (0..self.rows).filter(|&row| row != rank) {
                let factor = self.field.sub(0, self[(row, column)]);
                self.add_to_row(row, factor, &left_row);
                right.add_to_row(row, factor, &right_row);
            }
            rank += 1;
        }
        rank
    }

    /// Exchanges two rows, scales the one that arrives at `to`, and gives a copy of it.
    fn raise_row(&mut self, from: usize, to: usize, scale: Element) -> Vec<Element> {
        for column in 0..self.columns {
            let place = to * self.columns + column;
            self.entries.swap(from * self.columns + column, place);
            self.entries[place] = self.field.mul(scale, self.entries[place]);
        }
        self.row(to).to_vec()
    }
}

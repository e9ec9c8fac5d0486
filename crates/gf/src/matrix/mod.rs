//! Dense matrices over a [`Field`].
//!
//! ```
//! use gf::{field::Field, matrix::Matrix};
//!
//! let field = Field::new(3)?;
//! let matrix = Matrix::vandermonde(&field, 3, 3)?;
//! assert_eq!(matrix.to_string(), "1 1 1\n0 1 2\n0 1 1\n");
//! assert_eq!(matrix.mul(&matrix.inverse()?)?, Matrix::identity(&field, 3)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod elimination;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::Index;

use crate::field::{Element, Field};

/// The most rows, columns or entries that a [`Matrix`] may have: 32 MiB of them.
pub const MAX_ENTRIES: usize = 1 << 24;

/// Why there is no such matrix.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The rows and columns given make more than [`MAX_ENTRIES`] entries.
    TooLarge(usize, usize),
    /// An entry is outside the field.
    NotAnElement(Element, Field),
    /// A Vandermonde matrix needs a different point for each column.
    TooFewPoints(usize, Field),
    /// The operands are over different fields.
    DifferentFields(Field, Field),
    /// Two lengths that must agree do not: the one expected, and the one found.
    Shape(usize, usize),
    /// The matrix has no inverse, or the equations have several solutions.
    Singular,
    /// The equations have no solution.
    Inconsistent,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge(rows, columns) => write!(
                f,
                "a {rows} x {columns} matrix is past the limit of {MAX_ENTRIES} entries"
            ),
            Self::NotAnElement(entry, field) => write!(f, "{entry} is no element of {field}"),
            Self::TooFewPoints(columns, field) => write!(
                f,
                "{field} has too few elements for a Vandermonde matrix of {columns} columns"
            ),
            Self::DifferentFields(left, right) => {
                write!(f, "one matrix is over {left} and the other over {right}")
            }
            Self::Shape(expected, found) => write!(
                f,
                "expected a row or column of {expected} entries, but found {found}"
            ),
            Self::Singular => f.write_str("the columns of the matrix are linearly dependent"),
            Self::Inconsistent => f.write_str("the equations contradict each other"),
        }
    }
}

impl std::error::Error for Error {}

/// A matrix, indexed by `(row, column)` from zero.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Matrix {
    field: Field,
    rows: usize,
    columns: usize,
    /// Row after row.
    entries: Vec<Element>,
}

impl Matrix {
    /// The matrix that holds `entry(row, column)`.
    ///
    /// # Errors
    /// If it is too large, or an entry is outside the field.
    pub fn from_fn(
        field: &Field,
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> Element,
    ) -> Result<Self, Error> {
        if rows.max(1).saturating_mul(columns.max(1)) > MAX_ENTRIES {
            return Err(Error::TooLarge(rows, columns));
        }
        let mut entries = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            entries.extend((0..columns).map(|column| entry(row, column)));
        }
        if let Some(&stray) = entries.iter().find(|&&entry| !field.contains(entry)) {
            return Err(Error::NotAnElement(stray, field.clone()));
        }
        Ok(Self {
            field: field.clone(),
            rows,
            columns,
            entries,
        })
    }

    /// The matrix with these rows.
    ///
    /// # Errors
    /// If the rows differ in length, and as [`from_fn`](Self::from_fn).
    pub fn from_rows(field: &Field, rows: &[impl AsRef<[Element]>]) -> Result<Self, Error> {
        let columns = rows.first().map_or(0, |row| row.as_ref().len());
        for row in rows {
            same_length(columns, row.as_ref().len())?;
        }
        Self::from_fn(field, rows.len(), columns, |i, j| rows[i].as_ref()[j])
    }

    /// The identity matrix.
    ///
    /// # Errors
    /// If it is too large.
    pub fn identity(field: &Field, size: usize) -> Result<Self, Error> {
        Self::from_fn(field, size, size, |i, j| Element::from(i == j))
    }

    /// The matrix whose column `j` holds the powers of the element `j`, so that any `rows` of its
    /// columns are independent.
    ///
    /// # Errors
    /// If it is too large, or has several rows and more columns than the field has elements.
    pub fn vandermonde(field: &Field, rows: usize, columns: usize) -> Result<Self, Error> {
        if rows == 1 {
            return Self::from_fn(field, rows, columns, |_, _| 1);
        }
        if columns > field.order() as usize {
            return Err(Error::TooFewPoints(columns, field.clone()));
        }
        Self::from_fn(field, rows, columns, |i, j| field.pow(j as Element, i))
    }

    /// The field of the entries.
    #[must_use]
    pub fn field(&self) -> &Field {
        &self.field
    }

    /// The number of rows.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[must_use]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row. Panics if there is no such row.
    #[must_use]
    pub fn row(&self, row: usize) -> &[Element] {
        &self.entries[row * self.columns..][..self.columns]
    }

    /// The matrix with rows and columns exchanged.
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self::from_fn(&self.field, self.columns, self.rows, |i, j| self[(j, i)])
            .expect("the size and the entries are those of a valid matrix")
    }

    /// The matrix of these columns, in this order. Panics if there is no such column.
    ///
    /// # Errors
    /// If repeats make it too large.
    pub fn select_columns(&self, columns: &[usize]) -> Result<Self, Error> {
        let entry = |i, j: usize| self[(i, columns[j])];
        Self::from_fn(&self.field, self.rows, columns.len(), entry)
    }

    /// The product `self * other`.
    ///
    /// # Errors
    /// If the fields or the shapes do not fit, or the product is too large.
    pub fn mul(&self, other: &Self) -> Result<Self, Error> {
        self.same_field(other)?;
        same_length(self.columns, other.rows)?;
        let mut product = Self::from_fn(&self.field, self.rows, other.columns, |_, _| 0)?;
        for i in 0..self.rows {
            for (j, &factor) in self.row(i).iter().enumerate() {
                product.add_to_row(i, factor, other.row(j));
            }
        }
        Ok(product)
    }

    /// The Kronecker product: each entry of `self` becomes that multiple of `other`.
    ///
    /// # Errors
    /// If the fields differ, or the product is too large.
    pub fn kronecker(&self, other: &Self) -> Result<Self, Error> {
        self.same_field(other)?;
        let rows = self.rows.saturating_mul(other.rows);
        let columns = self.columns.saturating_mul(other.columns);
        Self::from_fn(&self.field, rows, columns, |i, j| {
            let outer = self[(i / other.rows, j / other.columns)];
            let inner = other[(i % other.rows, j % other.columns)];
            self.field.mul(outer, inner)
        })
    }

    fn add_to_row(&mut self, row: usize, factor: Element, source: &[Element]) {
        if factor == 0 {
            return;
        }
        let target = &mut self.entries[row * self.columns..][..self.columns];
        for (entry, &term) in target.iter_mut().zip(source) {
            *entry = self.field.add(*entry, self.field.mul(factor, term));
        }
    }

    fn same_field(&self, other: &Self) -> Result<(), Error> {
        if self.field == other.field {
            return Ok(());
        }
        Err(Error::DifferentFields(
            self.field.clone(),
            other.field.clone(),
        ))
    }
}

fn same_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Shape(expected, found))
}

impl Index<(usize, usize)> for Matrix {
    type Output = Element;

    fn index(&self, (row, column): (usize, usize)) -> &Element {
        &self.row(row)[column]
    }
}

/// One line for each row, with the columns aligned.
impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let largest = self.entries.iter().max().unwrap_or(&0);
        let width = largest.to_string().len();
        for row in 0..self.rows {
            for (column, entry) in self.row(row).iter().enumerate() {
                let gap = if column == 0 { "" } else { " " };
                write!(f, "{gap}{entry:width$}")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

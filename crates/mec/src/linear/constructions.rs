//! The paper's linear codes, and the one that the engine computes.

use formula::{Builder, Formula};
use gf::field::Field;
use gf::matrix::Matrix;

use super::nested::{GateCode, Nest};
use super::{Error, LinearCode};
use crate::Layout;

/// The order of the engine's field, and so the most symbols that it codes over that field.
const ENGINE_ORDER: u32 = 256;

impl LinearCode {
    /// The code of section 5 of the paper, over the smallest field that it allows: a Vandermonde
    /// matrix at each gate, joined by Kronecker products.
    ///
    /// A child of weight `w` takes `w` columns of its gate's matrix. Nodes keep their indices.
    ///
    /// # Errors
    /// If the matrix or the field would be too large.
    pub fn kronecker(formula: &Formula) -> Result<Self, Error> {
        let nest = Nest::measure(formula.root())?;
        let points = u32::try_from(nest.points_needed()).unwrap_or(u32::MAX);
        Self::nested(formula, &nest, &Field::at_least(points)?, vandermonde)
    }

    /// As [`kronecker`](Self::kronecker), over a field of one's choice.
    ///
    /// # Errors
    /// If the matrix would be too large, or the field is too small for a gate.
    pub fn kronecker_over(formula: &Formula, field: &Field) -> Result<Self, Error> {
        Self::nested(formula, &Nest::measure(formula.root())?, field, vandermonde)
    }

    /// The code of section 6 of the paper: an MDS base code of dimension `k`, whose columns are
    /// dealt out in order, to each node as many as its share says.
    ///
    /// The base code is Reed-Solomon over the smallest field that it allows. For another, give its
    /// matrix to [`new`](Self::new).
    ///
    /// # Errors
    /// If `k` is 0 or more than the sum of the shares, or the matrix or field would be too large.
    pub fn from_mds(
        k: usize,
        shares: impl IntoIterator<Item = (impl AsRef<str>, usize)>,
    ) -> Result<Self, Error> {
        let mut builder = Builder::new();
        let mut children = Vec::new();
        for (name, share) in shares {
            children.push((builder.node(name.as_ref())?, share));
        }
        let gate = builder.gate(k, children)?;
        Self::kronecker(&builder.finish(gate)?)
    }

    /// The code that the engine computes under `layout`, over GF(2^8). Nodes keep their indices.
    ///
    /// Cut data that needs no padding into `k` equal runs, and each fragment into runs of the same
    /// length. The bytes at any one offset in these runs are then a file and its fragments.
    ///
    /// # Errors
    /// If the matrix would be too large, or a gate is too wide for GF(2^8).
    pub fn of_layout(layout: &Layout) -> Result<Self, Error> {
        let formula = layout.formula();
        let nest = Nest::measure(formula.root())?;
        Self::nested(formula, &nest, &Field::new(ENGINE_ORDER)?, systematic)
    }

    fn nested(
        formula: &Formula,
        nest: &Nest,
        field: &Field,
        code: GateCode,
    ) -> Result<Self, Error> {
        let (generator, labels) = nest.build(field, code)?;
        Ok(Self {
            generator,
            nodes: formula.nodes().to_vec(),
            labels,
        })
    }
}

fn vandermonde(field: &Field, threshold: usize, total: usize) -> Result<Matrix, Error> {
    Ok(Matrix::vandermonde(field, threshold, total)?)
}

/// The Vandermonde matrix, with its first columns made the identity.
fn systematic(field: &Field, threshold: usize, total: usize) -> Result<Matrix, Error> {
    if threshold == total {
        return Ok(Matrix::identity(field, total)?);
    }
    if threshold > 1 && total > field.order() as usize {
        return Err(Error::WideGate(total));
    }
    let first_columns = vandermonde(field, threshold, threshold)?;
    Ok(first_columns.solve(&vandermonde(field, threshold, total)?)?)
}

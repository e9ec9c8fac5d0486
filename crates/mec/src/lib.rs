//! Monotone erasure codes: encode, decode and repair under any layout.
//!
//! A [`Layout`] is a formula read as a recipe. It turns data into one fragment for each node, and
//! any set of nodes that satisfies the formula can rebuild the data.
//!
//! ```
//! let layout = mec::Layout::new(&"2 of (vault, 2 of (a, b, c), 2 of (x, y, z))".parse()?)?;
//! let data = b"any two of three sites";
//! let mut fragments: Vec<_> = mec::encode(&layout, data).into_iter().map(Some).collect();
//!
//! for lost in layout.formula().set_of(["vault", "a", "z"])?.iter() {
//!     fragments[lost] = None;
//! }
//! assert_eq!(mec::decode(&layout, data.len(), &fragments)?, data);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! There are three levels, each built on the next:
//!
//! 1. [`encode`], [`decode`] and [`repair`] are one call each.
//! 2. A [`Coder`] writes into the caller's buffers, and stops allocating once it is warm.
//! 3. [`Coder::with_backend`] chooses the arithmetic, from [`backend`] or of your own.
//!
//! For plain data and parity shards, [`ReedSolomon`] needs no layout and no names.
//! [`PositionCoder`] computes single symbols of one gate.
//!
//! Fragments carry no checksum, so a damaged one gives wrong data: verify them first, for example
//! with `monotone-commit`. Nor are they secret: a set that cannot decode may still learn much.
//!
//! [`linear`] has the same codes as explicit generator matrices.

pub mod linear;

mod coder;
mod error;
mod layout;
mod positions;
mod reed_solomon;
mod slot;

pub use formula::{Formula, NodeSet};
pub use gf::backend;

pub use coder::{Coder, SharedCoder};
pub use error::Error;
pub use layout::Layout;
pub use positions::{PositionCode, PositionCoder};
pub use reed_solomon::{ReedSolomon, ShardError};
pub use slot::Slot;

/// Encodes `data` into one fragment for each of [`Layout::nodes`].
#[must_use]
pub fn encode(layout: &Layout, data: &[u8]) -> Vec<Vec<u8>> {
    Coder::new(layout).encode(data)
}

/// Rebuilds data of `data_len` bytes. `fragments` has an entry for each of [`Layout::nodes`], which
/// is `None` where the fragment is lost.
///
/// # Errors
///
/// [`Error::Insufficient`] names nodes that would complete the set. The others are for a wrong
/// number or length of fragments.
pub fn decode(
    layout: &Layout,
    data_len: usize,
    fragments: &[Option<impl AsRef<[u8]>>],
) -> Result<Vec<u8>, Error> {
    Coder::new(layout).decode(data_len, fragments)
}

/// Rebuilds the fragment of `node` from the smallest subtree that suffices. Its own entry in
/// `fragments` is ignored.
///
/// # Errors
///
/// As for [`decode`], and [`Error::Irreplaceable`] if no set of other nodes would do.
pub fn repair(
    layout: &Layout,
    data_len: usize,
    fragments: &[Option<impl AsRef<[u8]>>],
    node: usize,
) -> Result<Vec<u8>, Error> {
    Coder::new(layout).repair(data_len, fragments, node)
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

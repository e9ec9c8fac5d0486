//! Finite fields, matrices and SIMD kernels for erasure coding.
//!
//! The fast path multiplies a [`Transform`], a matrix over GF(2^8), by a list of byte slices. A
//! [`Backend`] does the arithmetic, and [`backend::best`] picks the fastest for the CPU at run time.
//!
//! ```
//! use gf::{Transform, backend};
//!
//! let backend = backend::best();
//! let (left, right) = (*b"eras", *b"ure!");
//!
//! // The two slices are a line's values at the points 0 and 1. Extend it to the point 2.
//! let mut parity = [0; 4];
//! let mut transform = Transform::default();
//! transform.set_interpolation(&[0, 1], &[2])?;
//! transform.apply(&*backend, &[&left, &right], &mut [&mut parity])?;
//!
//! // Any two values give the third.
//! let mut restored = [0; 4];
//! transform.set_interpolation(&[1, 2], &[0])?;
//! transform.apply(&*backend, &[&right, &parity], &mut [&mut restored])?;
//! assert_eq!(restored, left);
//! # Ok::<(), gf::ShapeError>(())
//! ```
//!
//! [`wide`] codes more than 256 symbols. [`field`] and [`matrix`] work in any small field, one
//! element at a time.

pub mod backend;
pub mod field;
pub mod matrix;
pub mod wide;

mod byte;
mod error;
#[cfg_attr(
    not(any(target_arch = "x86_64", target_arch = "aarch64")),
    expect(dead_code, reason = "only the kernels read it")
)]
mod fft;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod kernel;
#[cfg_attr(
    not(target_arch = "x86_64"),
    allow(dead_code, reason = "only some kernels read it all")
)]
mod tiles;
mod transform;

pub use backend::{Backend, Product};
pub use error::ShapeError;
pub use transform::Transform;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

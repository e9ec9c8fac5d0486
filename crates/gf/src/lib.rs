//! Finite fields, matrices and SIMD kernels for erasure coding.

pub mod field;
pub mod matrix;

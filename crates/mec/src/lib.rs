//! Monotone erasure codes: encode, decode and repair under any layout.

pub mod linear;

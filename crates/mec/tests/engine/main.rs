//! The coder, through its public interface.

mod linear;
mod round_trip;
mod support;

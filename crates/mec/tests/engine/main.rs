//! The coder, through its public interface.

mod round_trip;
mod support;

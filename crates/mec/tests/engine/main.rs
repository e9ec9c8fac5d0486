//! The coder, through its public interface.

mod buffers;
mod compatible;
mod linear;
mod round_trip;
mod select;
mod stored;
mod support;
mod threads;

//! The coder, through its public interface.

mod buffers;
mod compatible;
mod in_place;
mod linear;
mod reed_solomon;
mod round_trip;
mod select;
mod stored;
mod support;
mod threads;

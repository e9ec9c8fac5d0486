//! Authenticated QUIC connections, and the frames on their streams.

pub(crate) mod endpoint;
mod frame;
mod link;
mod stream;
mod tls;

pub(crate) use frame::{Frame, Packet, Reason, Refusal, one_line};
pub(crate) use link::{Dialler, Link, LinkState};
#[cfg(test)]
pub(crate) use stream::preamble;
pub(crate) use stream::{
    Close, StreamError, accept_preamble, read_body, read_frame, read_len, write,
};
pub(crate) use tls::peer_key;

#![doc = include_str!("../README.md")]

mod code;
mod decode;
mod encode;
mod error;
mod repair;
mod share;

pub use bytes::Bytes;
pub use {commit, mbf, mec};

pub use code::Code;
pub use encode::{Encoding, Proofs};
pub use error::Error;
pub use share::{Checked, Commitment, Share};
